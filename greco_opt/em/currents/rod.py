"""The currents of a round rod, and their field (docs/theory.md, equation 18).

Each short length carries those of an endless cylinder in the local plane wave. They are written as an
electric and a magnetic current on the axis, whose strengths depend on the azimuth from which they are seen.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from greco_opt.base.arrays import Complexes, Floats, blocks, cross, dot, phasor
from greco_opt.em.sources.source import Source
from greco_opt.geometry.bodies import Cylinder
from greco_opt.geometry.frames import axes_around
from greco_opt.render.samples import Illumination

ELEMENTS_PER_WAVELENGTH = 2.2
"""Two would alias only a wave that runs along the rod, seen from behind."""

_PAIRS_PER_BLOCK = 30_000


def rod_elements(cylinder: Cylinder, wavenumber: float) -> Floats:
    """(element, 3): the points on its axis that carry the currents."""
    return cylinder.along(math.ceil(cylinder.length * wavenumber / (2 * np.pi) * ELEMENTS_PER_WAVELENGTH) + 4)


def ray_directions(electric: Complexes, magnetic: Complexes) -> Floats:
    """Unit vectors (point, 3) along Poynting's vector, or zero where there is no field."""
    flux = cross(electric, magnetic.conj()).real
    return flux / np.maximum(np.sqrt(dot(flux, flux)), 1e-300)[:, None]


class RodCurrents:
    """Those that some waves induce on one cylinder.

    Args:
        waves: For each, E and ηH (element, 3) at the `rod_elements`.
    """

    def __init__(
        self, cylinder: Cylinder, wavenumber: float, waves: Iterable[tuple[Complexes, Complexes]]
    ) -> None:
        self.cylinder, self._k = cylinder, (k := wavenumber)
        self._axes, points = axes_around(cylinder.end - cylinder.start), rod_elements(cylinder, k)
        self._heights = (k * (points - cylinder.start) @ self._axes[2]).astype(np.float32)
        size = k * cylinder.diameter / 2
        highest = math.ceil(size + 2 * size ** (1 / 3) + 0.5)
        self._orders = orders = np.arange(-highest, highest + 1)
        currents = np.zeros((2, len(points), len(orders)), complex)
        weights, sines = np.full(len(orders), 1e-300), np.full(len(orders), 1e-300)
        for fields in waves:
            across_x, across_y, along = self._axes @ ray_directions(*fields).T
            # A wave that runs nearly along a rod of finite length has no room to build the endless one's
            # currents.
            sine = np.sqrt(np.maximum(1 - along**2, min(np.pi / (k * cylinder.length), 1)))[:, None]
            turn = np.exp(-1j * orders * np.arctan2(across_y, across_x)[:, None])
            own = np.array([each @ self._axes[2] for each in fields])[..., None] * turn / sine**2
            own *= _ratios(highest, size * sine)[..., np.abs(orders)]
            currents += own
            strength = np.sum(np.abs(own * sine) ** 2, axis=0)
            weights, sines = weights + strength.sum(axis=0), sines + (strength * sine).sum(axis=0)
        step = cylinder.length / len(points)
        self._currents = (currents * (4 / k * step * 0.25j * k / np.pi)).astype(np.complex64)
        """(electric or magnetic, element, order): ηI dl and M dl, times jk/4π."""
        self._lags = orders**2 / (2 * sines / weights)
        """Close by, each order lags by this over kρ."""

    def far_field(self, directions: Floats) -> Complexes:
        """E (direction, 3) toward unit vectors (direction, 3), with phase referred to the origin."""
        x, y, z = self._axes @ directions.T
        sums, azimuth = np.empty((2, len(directions)), complex), np.arctan2(y, x).astype(np.float32)
        for block in blocks(len(directions), _PAIRS_PER_BLOCK // len(self._heights)):
            by_order = phasor(z[block, None].astype(np.float32) * self._heights) @ self._currents
            sums[:, block] = (by_order * phasor(azimuth[block, None] * self._orders.astype(np.float32))).sum(
                axis=2
            )
        electric, magnetic = (sums * phasor(directions @ (self._k * self.cylinder.start)))[..., None]
        axis = self._axes[2]
        return electric * (z[:, None] * directions - axis) + magnetic * cross(directions, axis)

    def field(self, points: Floats, is_magnetic: bool) -> Complexes:
        """E or ηH (point, 3) at `points` (point, 3). It is rough within a wavelength or two of the rod."""
        x, y, z = self._axes @ (self._k * (points - self.cylinder.start)).T
        radius = np.maximum(np.hypot(x, y), max(self._k * self.cylinder.diameter / 2, 1.0))
        azimuth, (radius32, z32) = np.arctan2(y, x), np.array([radius, z], np.float32)[..., None]
        circling, upright = self._currents if is_magnetic else (-self._currents[1], self._currents[0])
        local, distance = np.empty((3, len(points)), np.complex64), np.hypot(radius, z)
        for block in blocks(len(points), _PAIRS_PER_BLOCK // len(self._heights)):
            rise = z32[block] - self._heights
            inverse = 1 / (reach := np.sqrt(rise * rise + radius32[block] ** 2))
            # Paths count from the rod's start, since single precision cannot hold a distant one's phase.
            wave = phasor(
                self._heights * (rise + z32[block]) / (reach + distance[block, None].astype(np.float32))
            )
            wave *= inverse * inverse
            turn = phasor(azimuth[block, None] * self._orders - self._lags / radius[block, None])
            local[1, block] = np.einsum("po,po->p", wave @ circling, turn)
            wave *= turn @ upright.T
            local[0, block] = np.einsum("pe,pe->p", wave, rise * inverse)
            local[2, block] = -np.einsum("pe,pe->p", wave, inverse) * radius32[block, 0]
        outward, around, along = local * (self._k * radius * phasor(-distance))
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        return (
            np.column_stack([outward * cos - around * sin, outward * sin + around * cos, along]) @ self._axes
        )


@dataclass(frozen=True, eq=False)
class RodField(Source):
    """The field of all the rods' currents."""

    wavenumber: float
    rods: Sequence[RodCurrents]

    @property
    def illumination(self) -> Illumination:
        points = np.vstack([(each.cylinder.start, each.cylinder.end) for each in self.rods])
        return Illumination(np.array([0.0, 0, 1]), False, points)

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        return np.sum([each.field(points, False) for each in self.rods], axis=0), self.magnetic_field(points)

    def magnetic_field(self, points: Floats) -> Complexes:
        return sum((each.field(points, True) for each in self.rods), np.zeros(points.shape, complex))

    def far_field(self, directions: Floats) -> Complexes:
        return sum((each.far_field(directions) for each in self.rods), np.zeros(directions.shape, complex))


def _ratios(highest: int, sizes: Floats) -> Complexes:
    """(2, element, order): Jm/Hm⁽²⁾ and J′m/H′m⁽²⁾ at `sizes` (element, 1), for m from 0 to `highest`."""
    hankel = special.hankel2(np.arange(-1, highest + 2), sizes)
    both = np.array([hankel[:, 1:-1], hankel[:, :-2] - hankel[:, 2:]])
    # Orders so high that Hm overflows scatter nothing.
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(both.real / both)
