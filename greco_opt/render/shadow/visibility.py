"""Which points of a surface the null-field rule leaves without current (docs/antenna.md)."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from greco_opt.base.arrays import Bools, Floats, Ints, cross
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.meshes.solids import Solid, parts, parts_around
from greco_opt.render.raster.rasterizer import Rasterizer
from greco_opt.render.samples import Illumination
from greco_opt.render.shadow.depth_pass import Camera, DepthPass, cameras_for, draw_pass

BEAM = Illumination(np.array([0.0, 0.0, 1.0]), is_point=False)
MAX_SUBSAMPLES = 3_000_000
BLOCK = 100_000

# Sizes of Fibonacci lattices, which spread points over a patch most evenly.
_FIBONACCI = (8, 13, 21, 34, 55, 89, 144, 233, 377, 610, 987, 1597, 2584, 4181)
# Facets stand this far off their tangent planes, as a share of the mesh's size.
_FACET_RISE = 2e-4
_COARSE_TOLERANCE = 3e-3


def subsample_spacing(area: float, outline: float, tolerance: float) -> float:
    """How far apart to count points, so that shadows of this `outline` err by under `tolerance`·`area`."""
    return (tolerance * area / (8 * math.sqrt(outline))) ** (2 / 3)


class Shade:
    """The shadows that bodies cast from the light and along the beam, and that a mesh casts on itself."""

    def __init__(
        self,
        bodies: Sequence[TriangleMesh],
        illumination: Illumination,
        rasterizer: Rasterizer,
        receivers: Floats,
        tolerance: float,
        own: TriangleMesh | None = None,
    ) -> None:
        """`receivers` (point, 3) span the surface, a share `tolerance` of whose area may be miscounted."""
        self._solids = [Solid.of_mesh(body) for body in bodies]
        self._light, self._rasterizer, self._receivers = illumination, rasterizer, receivers
        self._tolerance = tolerance
        self._own = None if own is None else Solid.of_mesh(own)

    @property
    def body_passes(self) -> list[DepthPass]:
        """Every image of a body, from the light or along the beam."""
        return list(dict.fromkeys(self._light_passes + self._beam_passes))

    def hidden(self, points: Floats) -> Bools:
        """Whether each of `points` (point, 3) is in either shadow of a body."""
        return self.hidden_from_light(points) | self.hidden_along_beam(points)

    def hidden_from_light(self, points: Floats) -> Bools:
        """Whether a body cuts the ray from the light."""
        return _hidden_in(self._light_passes, points)

    def hidden_along_beam(self, points: Floats) -> Bools:
        """Whether a body cuts the ray that leaves along +z."""
        return _hidden_in(self._beam_passes, points)

    def in_own_shadow(self, points: Floats, normals: Floats) -> Bools:
        """Whether the mesh `own` cuts the ray from the light. `normals` are unit, on the lit side."""
        if self._own is None:
            return np.zeros(len(points), bool)
        return _hidden_from_above(self._own, self._own_passes, points, normals)

    def lit_share(self, centers: Floats, side_u: Floats, side_v: Floats) -> Floats:
        """The share (patch,) of each parallelogram that no body shades. Arguments are (patch, 3).

        Patches near a body's shadow are sub-sampled, so that a strut far thinner than they are counts by its
        area. Where `side_v` is zero, the patch is a segment of an edge.
        """
        side_u, side_v = np.broadcast_to(side_u, centers.shape), np.broadcast_to(side_v, centers.shape)
        share = np.ones(len(centers))
        length = np.linalg.norm(side_u, axis=1) + np.linalg.norm(side_v, axis=1)
        passes = self.body_passes
        near = np.array([image.may_hide(centers, length / 2) for image in passes], bool)
        patches = np.flatnonzero(near.any(axis=0)) if passes else np.zeros(0, int)
        if len(patches):
            area = np.linalg.norm(cross(side_u, side_v), axis=1)
            lattice = self._lattice(area.sum(), area[patches], length[patches])
            for rows in np.array_split(patches, math.ceil(len(patches) * len(lattice) / BLOCK)):
                # Each patch shifts the lattice, or all those along a strut would miscount it alike.
                shift = np.outer(rows, (0.7548776662466927, 0.5698402909980532))
                u, v = np.moveaxis((lattice + shift[:, None]) % 1 - 0.5, -1, 0)[..., None]
                points = centers[rows, None] + u * side_u[rows, None] + v * side_v[rows, None]
                share[rows] = np.mean(first_hiding(passes, near[:, rows], points) < 0, axis=1)
        return share

    def _lattice(self, whole_area: float, area: Floats, length: Floats) -> Floats:
        """Points (point, 2) of the unit square, enough for patches of this `area` and half perimeter."""
        wanted = 1 / (len(area) * self._tolerance)
        if whole_area > 0:
            wanted = area.mean() / subsample_spacing(whole_area, length.sum() / 2, self._tolerance) ** 2
        index = np.searchsorted(_FIBONACCI, min(wanted, MAX_SUBSAMPLES / len(area)))
        index = np.clip(index, 1, len(_FIBONACCI) - 1)
        count, step = _FIBONACCI[index], _FIBONACCI[index - 1]
        return np.outer(np.arange(count), (1, step)) % count / count

    @cached_property
    def _light_passes(self) -> list[DepthPass]:
        feed = tuple(self._light.vector)
        obstacles = self._light.obstacles
        blocking = [
            part
            for solid in (self._solids if obstacles is None else map(Solid.of_mesh, obstacles))
            for part in parts(solid)
            if not (self._light.is_point and part in parts_around(solid, feed))
        ]
        return self._draw(blocking, self._light)

    @cached_property
    def _beam_passes(self) -> list[DepthPass]:
        return self._draw([part for solid in self._solids for part in parts(solid)], BEAM)

    @cached_property
    def _own_passes(self) -> list[DepthPass]:
        if self._own is None:
            return []
        # The reflector changes from call to call, so its images would only crowd the cache.
        return _draw_all(
            (self._own,), cameras_for(self._light, self._receivers), self._rasterizer, self._tolerance
        )

    def _draw(self, solids: Sequence[Solid], illumination: Illumination) -> list[DepthPass]:
        if not solids:
            return []
        return _drawn(
            tuple(solids), cameras_for(illumination, self._receivers), self._rasterizer, self._tolerance
        )


def in_own_shadow(
    solid: Solid, illumination: Illumination, rasterizer: Rasterizer, points: Floats, normals: Floats
) -> Bools:
    """`Shade.in_own_shadow` from coarse images, for `points` (point, 3) that span the solid."""
    passes = _drawn((solid,), cameras_for(illumination, points), rasterizer, _COARSE_TOLERANCE)
    return _hidden_from_above(solid, passes, points, normals)


def _hidden_from_above(solid: Solid, passes: Iterable[DepthPass], points: Floats, normals: Floats) -> Bools:
    hidden, clearance = np.zeros(len(points), bool), _FACET_RISE * solid.size
    for image in passes:
        hidden |= image.hides_from_above(points, normals, clearance)
    return hidden


def _draw_all(
    solids: tuple[Solid, ...], cameras: tuple[Camera, ...], rasterizer: Rasterizer, tolerance: float
) -> list[DepthPass]:
    # The surface fills about half of the windows.
    area_error = 0.5 * tolerance * sum(camera.area for camera in cameras)
    images = (draw_pass(solid, camera, rasterizer, area_error) for solid in solids for camera in cameras)
    return [image for image in images if image is not None]


_drawn: Callable[..., list[DepthPass]] = lru_cache(maxsize=8)(_draw_all)


def first_hiding(passes: Sequence[DepthPass], near: Bools, points: Floats) -> Ints:
    """The index (patch, point) of the first pass that hides each of `points` (patch, point, 3), or -1.

    A pass is asked only about the patches that `near` (pass, patch) marks.
    """
    cause = np.full(points.shape[:2], -1)
    for index in np.flatnonzero(near.any(axis=1))[::-1]:
        rows = np.flatnonzero(near[index])
        hidden = passes[index].hides(points[rows].reshape(-1, 3)).reshape(len(rows), -1)
        cause[rows] = np.where(hidden, index, cause[rows])
    return cause


def _hidden_in(passes: Iterable[DepthPass], points: Floats) -> Bools:
    hidden = np.zeros(len(points), bool)
    for image in passes:
        hidden |= image.hides(points)
    return hidden
