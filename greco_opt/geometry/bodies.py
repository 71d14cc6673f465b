"""The simple bodies that stand in a wave's way, and their meshes. Lengths are in metres."""

import itertools
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.geometry.frames import axes_around
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.rims.rim import unit_circle

# A polygon of this many sides keeps within 0.02 % of its circle.
_SIDES = 128


class Disk(NamedTuple):
    """A thin plate, normal to z."""

    center: Floats
    diameter: float


class Cylinder(NamedTuple):
    """A round solid between the centres (3,) of its two flat ends."""

    start: Floats
    end: Floats
    diameter: float

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))

    def distances(self, points: Floats) -> Floats:
        """Metres (point,) from its wall to `points` (point, 3), as if its ends were rounded."""
        axis = self.end - self.start
        feet = self.start + np.clip((points - self.start) @ axis / (axis @ axis), 0, 1)[:, None] * axis
        return np.linalg.norm(points - feet, axis=1) - self.diameter / 2

    def along(self, count: int) -> Floats:
        """(count, 3): the middles of so many equal lengths of its axis."""
        return self.start + (np.arange(count)[:, None] + 0.5) / count * (self.end - self.start)


def disk_mesh(center: Floats, diameter: float) -> TriangleMesh:
    """A disk normal to z, as a polygon of the same area."""
    step = 2 * np.pi / _SIDES
    return _cap(center, 0.5 * diameter * np.sqrt(step / np.sin(step)), np.eye(3))


def cylinder_mesh(start: Floats, end: Floats, diameter: float) -> TriangleMesh:
    """A closed cylinder, as a prism of the same mean width."""
    axes = axes_around(end - start)
    radius = 0.5 * diameter / np.sinc(1 / _SIDES)
    outward = unit_circle(_SIDES) @ axes[:2]
    here = np.arange(_SIDES)
    ahead = np.roll(here, -1)
    lower = np.column_stack([here, ahead, ahead + _SIDES])
    upper = np.column_stack([here, ahead + _SIDES, here + _SIDES])
    wall = TriangleMesh(
        np.concatenate([start + radius * outward, end + radius * outward]),
        np.concatenate([outward, outward]),
        np.concatenate([lower, upper]),
    )
    return _join([wall, _cap(start, radius, axes_around(start - end)), _cap(end, radius, axes)])


def box_mesh(center: Floats, size: Floats, axes: Floats) -> TriangleMesh:
    """A block with full widths `size` along the rows of `axes`."""
    corners = np.array([[-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1]])
    faces = []
    for axis, side in itertools.product(range(3), (1, -1)):
        local = np.roll(corners * (side, 1, side), axis + 1, axis=1)
        normals = np.tile(side * axes[axis], (4, 1))
        faces.append(
            TriangleMesh(center + 0.5 * size * local @ axes, normals, np.array([[0, 1, 2], [0, 2, 3]]))
        )
    return _join(faces)


def _cap(center: Floats, radius: float, axes: Floats) -> TriangleMesh:
    here = np.arange(_SIDES)
    return TriangleMesh(
        np.vstack([center + radius * unit_circle(_SIDES) @ axes[:2], center]),
        np.tile(axes[2], (_SIDES + 1, 1)),
        np.column_stack([here, np.roll(here, -1), np.full(_SIDES, _SIDES)]),
    )


def _join(meshes: list[TriangleMesh]) -> TriangleMesh:
    # SciPy's graphs and trees take long to import, and most antennas have no bodies.
    from greco_opt.geometry.meshes.topology import join

    return join(meshes)
