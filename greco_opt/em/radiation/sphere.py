"""A far field over the whole sphere, by multilevel physical optics (Boag, 2001).

A patch of currents has a pattern that varies only as fast as the patch is wide. So small patches are summed
on coarse grids of θ and φ, and each is interpolated to the finer grid of the patch that holds it.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from greco_opt.base.arrays import Complexes, Floats, Ints, dot, phasor
from greco_opt.em.directions import unit_vectors
from greco_opt.em.near.elements import middle
from greco_opt.geometry.quadrature import bandwidth

MAX_RINGS = 1000
"""Of a table, which is that of an antenna some 300 wavelengths wide. It takes about 400 MB."""

# Splitting a patch costs about as much as summing this many samples on its grid.
_LEAF_SAMPLES = 250


class Emitter(NamedTuple):
    """Something that radiates."""

    points: Floats
    """(row, 3), metres: its samples, or points that span it if it cannot be split."""
    field: Callable[[Ints, Floats, Floats], Complexes]
    """From rows, directions (direction, 3) and an origin (3,) to those rows' far field (direction, 3)."""
    can_split: bool = True


class _Pattern(NamedTuple):
    center: Floats
    values: Complexes
    """(3, ring, 2 × ring), on the `_grid`, with phase referred to `center`."""


def rings_for(points: Floats, wavenumber: float, tolerance: float) -> int:
    """How many rings of θ the pattern of currents at `points` (point, 3) needs."""
    offsets = points - middle(points)
    degree = bandwidth(wavenumber * math.sqrt(dot(offsets, offsets).max()), tolerance) + 3
    return int(fft.next_fast_len(math.ceil(degree), True))


class SphereTable:
    """The summed field of `emitters`, computed once and then read in any direction.

    Edge currents have kinks, which no grid follows, so check it against a direct sum.
    """

    def __init__(self, emitters: Sequence[Emitter], wavenumber: float, tolerance: float) -> None:
        import finufft

        self._k, self._tolerance = wavenumber, tolerance
        self._emitters = emitters
        self._center, values = self._pattern([np.arange(len(each.points)) for each in emitters])
        rings = values.shape[1]
        # Past the pole, θ goes on into the opposite half-plane. That makes the field periodic in both angles.
        whole = np.concatenate([values, np.roll(values, rings, axis=2)[:, ::-1]], axis=1)
        self._series = fft.fft2(whole, norm="forward", overwrite_x=True)
        # finufft refuses a tolerance that angles in single precision cannot hold on so many rings.
        least = max(2e-5, 2e-7 * rings)
        self._plan = finufft.Plan(
            2,
            whole.shape[1:],
            3,
            max(tolerance, least),
            1,
            "complex64",
            modeord=1,
            upsampfac=1.25,
            nthreads=1,
        )

    def field(self, directions: Floats) -> Complexes:
        """(direction, 3), toward unit vectors (direction, 3), with phase referred to the origin."""
        x, y, z = directions.T
        theta = np.arctan2(np.hypot(x, y), z) - np.pi / self._series.shape[1]
        self._plan.setpts(theta.astype(np.float32), np.arctan2(y, x).astype(np.float32))
        shift = phasor(directions @ (self._k * self._center))
        return np.multiply(self._plan.execute(self._series), shift, dtype=complex).T

    def _pattern(self, rows: Sequence[Ints]) -> _Pattern:
        """That of these rows of each emitter."""
        chosen = [(each, own) for each, own in zip(self._emitters, rows, strict=True) if len(own)]
        points = np.vstack([each.points[own] for each, own in chosen])
        center, rings = middle(points), rings_for(points, self._k, self._tolerance)
        grid, total = _grid(rings), np.zeros((3, rings, 2 * rings), np.complex64)
        for part in (parts := self._parts(rows, points)):
            own = self._pattern(part)
            values = _resampled(own.values, rings)
            values *= phasor(grid @ (self._k * (own.center - center)).astype(np.float32))
            total += values
        if not parts:
            for each, own_rows in chosen:
                total += each.field(own_rows, grid.reshape(-1, 3), center).T.reshape(total.shape)
        return _Pattern(center, total)

    def _parts(self, rows: Sequence[Ints], points: Floats) -> list[list[Ints]]:
        """Quarters of the samples, and each emitter that cannot be split. None if a sum is quicker."""
        pairs = list(zip(self._emitters, rows, strict=True))
        whole = [each for each, own in pairs if len(own) and not each.can_split]
        parts = [[own if each is one else own[:0] for each, own in pairs] for one in whole]
        if len(points) <= _LEAF_SAMPLES and not whole:
            return []
        center, axes = middle(points), np.argsort(np.ptp(points, axis=0))[1:]
        quarters = [
            ((each.points[own] > center)[:, axes] @ (1, 2) + 4 * (not each.can_split)) for each, own in pairs
        ]
        parts += [
            [own[at == quarter] for own, at in zip(rows, quarters, strict=True)] for quarter in range(4)
        ]
        parts = [part for part in parts if any(map(len, part))]
        return parts if len(parts) > 1 else []


@lru_cache(maxsize=64)
def _small_grid(rings: int) -> Floats:
    theta, phi = (np.arange(rings) + 0.5) * np.pi / rings, np.arange(2 * rings) * np.pi / rings
    return np.ascontiguousarray(unit_vectors(theta[:, None], phi), np.float32)


def _grid(rings: int) -> Floats:
    """(ring, 2 × ring, 3): unit vectors at even steps of θ, half a step from the poles, and of φ."""
    return _small_grid(rings) if rings < 200 else _small_grid.__wrapped__(rings)


def _resampled(values: Complexes, rings: int) -> Complexes:
    """A pattern (3, ring, 2 × ring) on a grid of so many rings.

    An even harmonic of φ is a series of cosines in θ, and an odd one of sines.
    """
    harmonics, count = fft.fft(values, axis=2, norm="forward"), min(values.shape[1], rings)
    orders = np.arange(1 - count, count)
    spread = np.zeros((3, rings, 2 * rings), np.complex64)
    for parity, (forward, back) in enumerate(((fft.dct, fft.idct), (fft.dst, fft.idst))):
        own = orders[orders % 2 == parity]
        spread[..., own] = back(
            forward(harmonics[..., own], axis=1, norm="forward"), n=rings, axis=1, norm="forward"
        )
    return fft.ifft(spread, axis=2, norm="forward", overwrite_x=True)
