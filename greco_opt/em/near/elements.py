"""Current elements, and their exact field at any distance (docs/theory.md, equation 13)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, blocks, dot, phasor
from greco_opt.em.currents.thin_edge import FringeCurrents
from greco_opt.em.near.kernel import PatchSum, fringe_sum, patch_sum

_PATCH_SIZE = 800
# An element on a rim costs about this many on a surface.
_RIM_COST = 4


@dataclass(frozen=True, eq=False)
class Elements:
    """A reflector's surface and edge currents. A row indexes the surface's elements, and then the rim's."""

    wavenumber: float
    surface_position: Floats
    """(element, 3), metres."""
    surface_currents: Complexes
    """(element, 3), ηJ dA."""
    rim: FringeCurrents | None

    @cached_property
    def position(self) -> Floats:
        """(row, 3), metres."""
        parts = [self.surface_position] + ([] if self.rim is None else [self.rim.position])
        return np.ascontiguousarray(np.concatenate(parts))

    def cost(self, rows: Ints) -> int:
        """Of these rows for each target, in surface elements."""
        return len(rows) + (_RIM_COST - 1) * int(np.count_nonzero(rows >= len(self.surface_position)))

    def field(self, points: Floats, add: PatchSum = patch_sum) -> Complexes:
        """E and ηH (6, point) at `points` (point, 3), from every pair of element and point."""
        total = np.zeros((6, len(points)), complex)
        # For a few points, a small patch would cost more to start than to sum.
        for rows in patches(self.position, _PATCH_SIZE * max(40 // max(len(points), 4), 1)):
            center = middle(self.position[rows])
            for block in blocks(len(points), 20_000):
                offsets = points[block] - center
                wave = spherical_wave(self.wavenumber, np.sqrt(dot(offsets, offsets)))
                total[:, block] += self.compensated_field(rows, center, offsets, add) * wave
        return total

    def compensated_field(
        self, rows: Ints, center: Floats, offsets: Floats, add: PatchSum = patch_sum
    ) -> Complexes:
        """E and ηH (6, point) of some rows at `offsets` (point, 3) from `center`, over `spherical_wave`.

        With that wave taken out, single precision holds the rest, and it varies slowly from point to point.
        """
        k, count = self.wavenumber, len(self.surface_position)
        distance = np.maximum(np.sqrt(dot(offsets, offsets)), 1e-3 / k)
        rays = (offsets / distance[:, None]).astype(np.float32)
        nearness = (1 / (k * distance)).astype(np.float32)
        on_surface, on_rim = rows[rows < count], rows[rows >= count] - count
        reach = k * (self.surface_position[on_surface] - center)
        total = add(rays, nearness, reach, self.surface_currents[on_surface])
        if self.rim and len(on_rim):
            fringe = self.rim.take(on_rim)
            total += fringe_sum(rays, nearness, k * (fringe.position - center), fringe)
        return total * np.complex64(0.25j * k / np.pi)


def spherical_wave(wavenumber: float, distance: Floats) -> Complexes:
    """exp(-jkR)/R."""
    distance = np.maximum(distance, 1e-3 / wavenumber)
    return phasor(-wavenumber * distance) / distance.astype(np.float32)


def middle(points: Floats) -> Floats:
    """(3,), the centre of the box around `points` (point, 3)."""
    coordinates = np.ascontiguousarray(points.T)
    return (coordinates.min(axis=1) + coordinates.max(axis=1)) / 2


def principal_axes(points: Floats) -> Floats:
    """Rows (3, 3) along which `points` (point, 3) spread, most first."""
    return np.linalg.eigh(np.cov(points.T, ddof=0))[1].T[::-1]


def patches(position: Floats, size: int) -> list[Ints]:
    """The rows of `position` (row, 3), which lie on a surface, in compact groups of about `size`."""
    if len(position) <= 2 * size:
        return [np.arange(len(position))] if len(position) else []
    flat = principal_axes(position)[:2] @ position.T
    flat -= flat.min(axis=1, keepdims=True)
    across = math.ceil(math.sqrt(len(position) / size))
    first, second = (flat * (0.999 * across / flat.max())).astype(np.int32)
    cell = first * across + second
    order = np.argsort(cell, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(cell[order])) + 1)
