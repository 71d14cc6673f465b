"""Narrow spreads of directions, where the pattern is band-limited (docs/theory.md, equation 11).

There a small Chebyshev grid fixes the field everywhere, and the sum onto that grid separates by axis.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks, cross, phasor, unit
from greco_opt.em.directions import thinned
from greco_opt.em.radiation.chebyshev import chebyshev_nodes
from greco_opt.em.radiation.summation import Kernel
from greco_opt.geometry.quadrature import bandwidth

# Sine of the largest angle between a window's middle and its corners.
_WIDEST = 0.7
_NEAR_AXIS = math.cos(math.radians(5))
_MAX_TERMS = 12


@dataclass(frozen=True, eq=False)
class Window:
    """A rectangle of direction cosines a and b, about an axis c."""

    axes: Floats
    """(3, 3), rows a, b and c."""
    middle: Floats
    """(2,)."""
    half: Floats
    """(2,), half the widths."""

    @classmethod
    def around(cls, directions: Floats) -> Self | None:
        """The window that holds `directions` (direction, 3), or None if they spread too widely."""
        few = thinned(directions, 256)
        mean = few.sum(axis=0)
        if mean @ mean < 0.5 * len(few) ** 2:
            return None
        # Near the z axis the window keeps to u and v, in which grids of directions are regular.
        c = np.eye(3)[2] if mean[2] > _NEAR_AXIS * np.linalg.norm(mean) else unit(mean)
        a = unit(np.eye(3)[int(abs(c[0]) > 0.9)] - c * c[int(abs(c[0]) > 0.9)])
        plane = np.array([a, cross(c, a)])
        flat = plane @ few.T
        principal = np.linalg.eigh(flat @ flat.T)[1].T[::-1]
        if np.ptp(principal @ flat, axis=1).prod() < 0.8 * np.ptp(flat, axis=1).prod():
            plane = principal @ plane
        axes = np.vstack([plane, c])
        local = axes @ directions.T
        low, high = local.min(axis=1), local[:2].max(axis=1)
        # The spare width lets a follow-up query near the border reuse the window.
        window = cls(axes, (high + low[:2]) / 2, 0.51 * (high - low[:2]) + 1e-12)
        return window if low[2] > 0 and window.is_narrow else None

    @property
    def is_narrow(self) -> bool:
        """Whether a grid can serve it."""
        return self.reach < _WIDEST

    @cached_property
    def reach(self) -> float:
        """Sine of the angle from c to the farthest corner."""
        return math.hypot(*(np.abs(self.middle) + self.half))

    @cached_property
    def outline(self) -> Floats:
        """(9, 3): the corners, the sides' middles and the middle."""
        steps = np.array([-1.0, 0, 1])
        return self.directions(self.middle[0] + self.half[0] * steps, self.middle[1] + self.half[1] * steps)

    def directions(self, a: Floats, b: Floats) -> Floats:
        """The grid of `a` by `b`, flattened with b fast: (direction, 3)."""
        a, b = np.repeat(a, len(b)), np.tile(b, len(a))
        return (self.axes.T @ np.array([a, b, np.sqrt(1 - a * a - b * b)])).T

    def scaled(self, directions: Floats) -> Floats:
        """(2, direction), from -1 to 1 across the window."""
        return (self.axes[:2] @ directions.T - self.middle[:, None]) / self.half[:, None]

    def holds(self, directions: Floats) -> bool:
        """Whether all of `directions` (direction, 3) lie inside."""
        return bool(np.abs(self.scaled(directions)).max() <= 1 and (directions @ self.axes[2]).min() > 0)


class GridSum:
    """A `Summation` onto a window's Chebyshev grid."""

    def __init__(self, window: Window, extremes: Floats, tolerance: float) -> None:
        """`extremes` (point, 3) span the reach of the samples."""
        self.window = window
        size = np.abs(extremes @ window.axes.T).max(axis=0)
        lean = (np.abs(window.middle) + window.half) / math.sqrt(1 - window.reach**2)
        phases = window.half * (size[:2] + lean * size[2])
        # The last term is for the polarisation and the edge coefficients, which vary even without phase.
        self.shape = [
            math.ceil(bandwidth(phase, tolerance) + 1 + 12 * half)
            if (1 + phase / half) * half > tolerance / 10
            else 1
            for phase, half in zip(phases, window.half, strict=True)
        ]
        self.a, self.b = (
            middle + half * chebyshev_nodes(count)
            for middle, half, count in zip(window.middle, window.half, self.shape, strict=True)
        )
        # c(a, b) is the sum of a part in a, a part in b, and a small remainder that goes in a series.
        self.drop_a, self.drop_b = np.sqrt(1 - self.a**2) - 1, np.sqrt(1 - self.b**2) - 1
        c = np.sqrt(1 - self.a[:, None] ** 2 - self.b**2) - self.drop_a[:, None] - self.drop_b
        self.mean_c = (c.max() + c.min()) / 2
        # The series runs in reach over this, since powers of the reach itself overflow float32.
        self.depth = max(float(size[2]), 1.0)
        self._remainder = (c - self.mean_c).ravel() * self.depth
        self._terms, left = 1, (spread := np.abs(c - self.mean_c).max() * size[2])
        while left > tolerance and self._terms <= _MAX_TERMS:
            self._terms += 1
            left *= spread / self._terms

    @cached_property
    def directions(self) -> Floats:
        return self.window.directions(self.a, self.b)

    @cached_property
    def series(self) -> Complexes:
        """(term, direction): the remainder's Taylor coefficients, in powers of reach along c over `depth`."""
        terms = [(1j * self._remainder) ** power / math.factorial(power) for power in range(self._terms)]
        return np.array(terms, np.complex64)

    def seconds(self, samples: int) -> float:
        if self._terms > _MAX_TERMS:
            return math.inf
        return 2e-4 + samples * (5e-9 * sum(self.shape) + 4e-10 * self._terms * math.prod(self.shape))

    def kernel(self, reach: Floats) -> Kernel:
        return _GridKernel(self, self.window.axes @ reach.T)


class _GridKernel:
    """exp(j r̂·reach) as a factor in a times a factor in b: the sum is one matrix product."""

    def __init__(self, grid: GridSum, local: Floats) -> None:
        self._grid, self._local = grid, local
        self._blocks = blocks(local.shape[1], max(300, 45_000 // sum(grid.shape)))
        # The adjoint follows the forward sum at once, so keep its factors while they are small.
        self._keep = local.shape[1] * sum(grid.shape) < 10_000_000
        self._kept: dict[int, tuple[Complexes, Complexes, Complexes]] = {}

    def forward(self, currents: Complexes) -> Complexes:
        count_a, count_b = self._grid.shape
        terms, components = len(self._grid.series), currents.shape[1]
        sums = np.zeros((terms * components * count_b, count_a), np.complex64)
        for block in self._blocks:
            in_a, in_b, powers = self._factors(block)
            strengths = powers[:, None] * currents[block].T.astype(np.complex64, order="C")
            sums += (strengths[:, :, None] * in_b).reshape(len(sums), -1) @ in_a.T
        by_term = (
            sums.reshape(terms, components, count_b, count_a).swapaxes(2, 3).reshape(terms, components, -1)
        )
        return (by_term * self._grid.series[:, None]).sum(axis=0).T

    def adjoint(self, weights: Complexes) -> Complexes:
        count_a, count_b = self._grid.shape
        terms, components = len(self._grid.series), weights.shape[1]
        by_term = self._grid.series[:, None] * weights.T.conj().astype(np.complex64)
        rows = by_term.reshape(-1, count_a, count_b).swapaxes(1, 2).reshape(-1, count_a)
        sums = np.empty((components, self._local.shape[1]), np.complex64)
        for block in self._blocks:
            in_a, in_b, powers = self._factors(block)
            partial = (rows @ in_a).reshape(terms, components, count_b, -1)
            partial *= in_b
            sums[:, block] = (partial.sum(axis=2) * powers[:, None]).sum(axis=0)
        return sums.conj().T

    def _factors(self, block: slice) -> tuple[Complexes, Complexes, Complexes]:
        """(a, sample), (b, sample), and (term, sample): the common phase times powers of c's reach."""
        if block.start in self._kept:
            return self._kept[block.start]
        grid, local = self._grid, self._local[:, block]
        rates = np.zeros((sum(grid.shape), 3))
        count = grid.shape[0]
        rates[:count, 0], rates[:count, 2] = grid.a, grid.drop_a
        rates[count:, 1], rates[count:, 2] = grid.b, grid.drop_b
        # The grid's size bounds these phases, which float32 then holds to 1e-5.
        precision = np.float32 if max(grid.shape) < 120 else np.float64
        both = phasor(rates.astype(precision) @ local.astype(precision))
        powers = np.empty((len(grid.series), local.shape[1]), np.complex64)
        powers[0], powers[1:] = phasor(grid.mean_c * local[2]), local[2] / grid.depth
        for term in range(1, len(powers)):
            powers[term] *= powers[term - 1]
        factors = both[:count], both[count:], powers
        if self._keep:
            self._kept[block.start] = factors
        return factors
