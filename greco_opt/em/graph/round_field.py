"""Round currents' field on a round reflector, from sums over rings in place of pairs (docs/round.md)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline

from greco_opt.base.arrays import Complexes, Floats, blocks, dot, phasor
from greco_opt.em.currents.currents import Currents
from greco_opt.em.currents.thin_edge import FringeCurrents
from greco_opt.em.near.elements import Elements
from greco_opt.em.near.ring_kernel import RingKernel
from greco_opt.em.near.round_sum import ring_spread, rings_of
from greco_opt.em.roundness import profile, radii
from greco_opt.em.sources.source import Source
from greco_opt.geometry.reflector import HeightReflector
from greco_opt.render.samples import Illumination

# Radians from one of the table's radii to the next, in the fastest part. A spline of this degree is then
# good to 1e-4 of that part, which is the rim's, and weak.
_STEP, _DEGREE = 1.2, 7
_MAX_DIRECT_POINTS, _PAIRS_PER_BLOCK = 100, 500_000
_RIM_SAMPLES = 400


class RoundField(Source):
    """ηH is a table along the profile of `target`, on which alone it holds.

    Args:
        currents: With the first harmonic alone, on whole rings about the z axis.
        general: Makes the same field by a sum that needs no symmetry, for E at many radii.
    """

    def __init__(
        self,
        currents: Currents,
        apparent_source: Illumination,
        target: HeightReflector,
        general: Callable[[], Source],
    ) -> None:
        self.currents, self.wavenumber = currents, (k := currents.wavenumber)
        self._apparent_source, self._general = apparent_source, cache(general)
        rings, moments = _ring_moments(currents)
        self._center = np.array([0, 0, rings[1].mean()])
        radius = self._radii(rings, target)
        z = profile(target, radius)[0]
        parts = blocks(len(radius), _PAIRS_PER_BLOCK // len(rings[0]))
        table = np.concatenate([_magnetic(k, rings, moments, radius[each], z[each]) for each in parts])
        points = np.column_stack([radius, 0 * z, z])
        if currents.fringe:
            table += _of_rim(currents.fringe, radius, z)
        self._table = make_interp_spline(radius, table * self._wave(points).conj()[:, None, None], _DEGREE)

    @property
    def illumination(self) -> Illumination:
        return self._apparent_source

    def toward_source(self, points: Floats, fields: tuple[Complexes, Complexes] | None = None) -> Floats:
        return self.against_flux(points, fields or self.near_field(points))

    def magnetic_field(self, points: Floats) -> Complexes:
        if not len(points):
            return 0j * points
        angle, (first, ring) = np.arctan2(points[:, 1], points[:, 0]), rings_of(self.wavenumber, points)
        cos, sin, table = np.cos(angle), np.sin(angle), self._table(np.hypot(*points[first, :2].T)).T
        outward, around, up = (table[0][:, ring] * cos + table[1][:, ring] * sin) * self._wave(points)
        return np.array([outward * cos - around * sin, outward * sin + around * cos, up]).T

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        if not len(points):
            return 0j * points, 0j * points
        summed, spread = ring_spread(self.wavenumber, points)
        if len(summed) > _MAX_DIRECT_POINTS:
            return self._general().near_field(points)
        known = self.currents.elements.field(points[summed]).reshape(2, 3, -1).T.reshape(-1, 2)
        both = (spread @ known).reshape(-1, 3, 2)
        return both[..., 0], both[..., 1]

    def _wave(self, points: Floats) -> Complexes:
        """A spherical wave's phase from the currents' middle, which the table leaves out."""
        return phasor(-self.wavenumber * np.sqrt(dot(points - self._center, points - self._center)))

    def _radii(self, rings: Floats, target: HeightReflector) -> Floats:
        """The table's: closer where the path from some ring changes faster than that from the middle."""
        radius = np.linspace(*radii(target), 300)
        z, slope = profile(target, radius)
        some = rings[:, np.linspace(0, rings.shape[1] - 1, 20).astype(int)]
        places = np.hstack([self._center[1:, None], some, some * [[-1], [1]]])
        across, rise = radius - places[0, :, None], z - places[1, :, None]
        distance = np.hypot(across, rise) + 0.1 / self.wavenumber
        turns = self.wavenumber * (across + rise * slope) / distance
        rate = np.abs(turns - turns[0]).max(axis=0) + 6 * np.hypot(1, slope) / distance.min(axis=0)
        rate = np.maximum(rate, rate.max() / 3) + 3 / target.surface.feature_size
        phase = np.append(0, np.cumsum(np.diff(radius) * np.maximum(rate[1:], rate[:-1])))
        return np.interp(np.linspace(0, phase[-1], math.ceil(phase[-1] / _STEP) + 2 * _DEGREE), phase, radius)


def _of_rim(fringe: FringeCurrents, radius: Floats, z: Floats) -> Complexes:
    """As `_magnetic`, of the edge currents.

    Their coefficients jump, so a sum over few samples errs alike all round a ring. It is averaged over
    azimuths between those of the samples.
    """
    rim = Elements(fringe.wavenumber, np.empty((0, 3)), np.empty((0, 3), complex), fringe)
    turns = math.ceil(_RIM_SAMPLES / (count := len(fringe.position)))
    angle = np.add.outer([0, np.pi / 2], np.arange(turns) * 2 * np.pi / (turns * count)).reshape(-1, 1)
    cos, sin = np.cos(angle), np.sin(angle)
    points = np.stack(np.broadcast_arrays(radius * cos, radius * sin, z), axis=-1)
    x, y, up = rim.field(points.reshape(-1, 3))[3:].reshape(3, len(angle), -1)
    return np.einsum("cat,ah->tch", [x * cos + y * sin, y * cos - x * sin, up], np.hstack([cos, sin]) / turns)


def _ring_moments(currents: Currents) -> tuple[Floats, Complexes]:
    """ρ and z (2, ring), and the currents (3, ring, polarisation) as the method of moments has them."""
    position, (x, y, up) = currents.samples.surface.position, currents.surface.T
    first, ring = rings_of(currents.wavenumber, position)
    angle, count = np.arctan2(position[:, 1], position[:, 0]), np.bincount(ring)
    cos, sin = np.cos(angle), np.sin(angle)
    outward, around = x * cos + y * sin, y * cos - x * sin
    parts = [[outward * cos, outward * sin], [-around * sin, around * cos], [up * cos, up * sin]]
    sums = [
        [np.bincount(ring, each.real) + 1j * np.bincount(ring, each.imag) for each in row] for row in parts
    ]
    rings = np.array([np.hypot(*position[first, :2].T), np.bincount(ring, position[:, 2]) / count])
    return rings, np.array(sums, complex).swapaxes(1, 2) / np.pi


def _magnetic(k: float, rings: Floats, moments: Complexes, radius: Floats, z: Floats) -> Complexes:
    """ηH along ρ, φ and z (target, 3, 2): the factors of cos φ and of sin φ."""
    rho, own, rise = np.broadcast_arrays(
        np.maximum(radius, 1e-6 / k)[:, None], rings[0], z[:, None] - rings[1]
    )
    kernel = RingKernel(k, np.array([rho.ravel(), own.ravel()]), rise.ravel())
    h0, h1, h2 = kernel.at(rise.ravel(), True)[1].reshape(3, *rise.shape)
    a, b, c = moments
    even, twice = (a + b) / 2, (a - b) / 2
    from_even, from_twice = (rise * h0) @ even, (rise * h2) @ twice
    outward = from_twice - from_even - (own * (h0 - h2) / 2) @ c
    around = (rho * h1 - own * (h0 + h2) / 2) @ c - from_even - from_twice
    up = (rho * h0 - own * h1) @ even + (own * h1 - rho * h2) @ twice
    return np.stack([outward[:, ::-1] * (-1, 1), around, up[:, ::-1] * (-1, 1)], axis=1)
