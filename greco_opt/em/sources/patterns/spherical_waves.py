"""A far field as a sum of spherical waves, which gives its near zone (docs/theory.md, equation 16)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from greco_opt.base.arrays import Complexes, Floats, Ints, blocks, dot
from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.patterns.pattern import FarFieldPattern
from greco_opt.formats.patterns.far_field import polar_axes
from greco_opt.geometry.quadrature import gauss

# Orders that are looked at, in turn, until the highest quarter of them holds only noise.
_ORDERS = (48, 96, 192, 384)
# Shares of the power: that of the highest quarter which may be noise, and that of an order which is nothing.
_NOISE, _NOTHING = 1e-4, 1e-11
# An order counts if it has this many times the power of the median of that quarter.
_ABOVE_NOISE = 10.0
_VALUES_PER_BLOCK = 300_000


@dataclass(frozen=True, eq=False)
class SphericalWaves:
    """The waves of order n = 1, 2, … and of some azimuthal indices m, in a pattern's own frame."""

    indices: Ints
    """(m,)."""
    amplitudes: Complexes
    """(2, n, m): of the transverse electric and magnetic waves. Their squares add up to 4π times the gain."""

    def share_above(self, order: float) -> float:
        """The share of the power in higher orders. Nearer than kr = n, an order's field is not trusted."""
        power = np.sum(np.abs(self.amplitudes) ** 2, axis=(0, 2))
        return float(power[int(order) :].sum() / power.sum())

    def near_zone(self, points: Floats) -> Complexes:
        """What E/k and ηH/k (2, point, 3) have beyond the far field, at `points` (point, 3) in radians.

        Only that part is taken from the waves, so whatever they leave out stays as the pattern has it.
        """
        found = np.empty((2, *points.shape), complex)
        for block in blocks(len(points), _VALUES_PER_BLOCK // self.amplitudes[0].size):
            (x, y, z), radius = points[block].T, np.sqrt(dot(points[block], points[block]))
            theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
            harmonic, across, along = _harmonics(len(self.amplitudes[0]), self.indices, theta)
            (transverse, curl, radial), around = (
                _radial(len(harmonic), radius),
                np.exp(1j * np.outer(self.indices, phi)),
            )
            across, along, harmonic = (
                np.einsum("snm,nmp->snp", self.amplitudes, each * around)
                for each in (across, along, harmonic)
            )
            # E has the first kind's plain waves and the second's curls, and ηH the reverse.
            for field, (plain, curled, sign) in zip(found, ((0, 1, 1), (1, 0, -1)), strict=True):
                on_theta = 1j * curl * along[curled] - sign * transverse * across[plain]
                on_phi = -curl * across[curled] - 1j * sign * transverse * along[plain]
                field[block] = np.einsum("cnp,pck->pk", [on_theta, on_phi], polar_axes(theta, phi))
                field[block] += np.sum(radial * harmonic[curled], axis=0)[:, None] * unit_vectors(theta, phi)
                field[block] *= (np.exp(-1j * radius) / radius)[:, None]
        return found


@lru_cache(maxsize=256)
def spherical_waves(pattern: FarFieldPattern) -> SphericalWaves:
    """The expansion of a pattern, without the orders and indices that hold only noise."""
    for orders in _ORDERS:
        (cosine, weight), phi = gauss(2 * orders, -1, 1), np.arange(orders) * 2 * np.pi / orders
        theta = np.arccos(cosine)[:, None]
        field = pattern(unit_vectors(theta, phi).reshape(-1, 3)).reshape(len(theta), len(phi), 1, 3)
        rings = np.fft.fft(dot(field, polar_axes(theta, phi)), axis=1) * (2 * np.pi / len(phi))
        power = weight @ np.sum(np.abs(rings) ** 2, axis=2)
        kept = power > max(_NOTHING * power.sum(), min(_ABOVE_NOISE * np.median(power), 1e-6 * power.sum()))
        indices = (np.flatnonzero(kept) + orders // 2) % orders - orders // 2
        on_theta, on_phi = (rings[:, kept] * weight[:, None, None]).T
        _, across, along = _harmonics(orders, indices, theta[:, 0])
        amplitudes = np.sum(
            [1j * along * on_phi - across * on_theta, -1j * along * on_theta - across * on_phi], axis=3
        )
        power = np.sum(np.abs(amplitudes) ** 2, axis=(0, 2))
        if (highest := power[-orders // 4 :]).sum() < _NOISE * power.sum():
            break
    least = min(max(_NOTHING * power.sum(), _ABOVE_NOISE * np.median(highest)), _NOISE * power.max())
    return SphericalWaves(indices, amplitudes[:, : np.flatnonzero(power > least)[-1] + 1])


def _harmonics(orders: int, indices: Ints, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """(n, m, θ) each: Y without its exp(jmφ), and mY/sin θ and dY/dθ over √(n(n + 1))."""
    theta, n = theta.clip(1e-7, np.pi - 1e-7), np.arange(1, orders + 1)[:, None, None]
    value, slope = special.sph_legendre_p_all(orders, np.abs(indices).max(), theta, diff_n=1)[:, 1:, indices]
    size = np.sqrt(n * (n + 1))
    return value, value * (indices[:, None] / np.sin(theta)) / size, slope / size


def _radial(orders: int, radius: Floats) -> Complexes:
    """(3, n, point): how much a wave's transverse part, its curl's and its curl's radial part have changed.

    They are Hankel functions over their far form. An order is faded out as kr falls to it, since it would
    grow without bound there, and its noise with it.
    """
    n, hankel = np.arange(1, orders + 1)[:, None], np.ones((orders + 1, len(radius)), complex)
    for order in range(orders):
        hankel[order + 1] = hankel[max(order - 1, 0)] + (2 * order + 1) / (1j * radius) * hankel[order]
        hankel[order + 1] *= order < radius
    curl = hankel[:-1] - 1j * n * hankel[1:] / radius
    fade = np.sin(np.pi / 2 * np.clip(5 * (1 - n / radius), 0, 1)) ** 2
    return fade * np.array([hankel[1:] - 1, curl - 1, -np.sqrt(n * (n + 1)) * hankel[1:] / radius])
