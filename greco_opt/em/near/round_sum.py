"""The link between round mirrors on one axis: two points of each ring are summed, and give the rest.

A round feed's field has only the first harmonic: along ρ, φ and z, it goes as A cos φ + B sin φ.
"""

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Complexes, Floats, Ints
from greco_opt.em.near.pair_sum import Cone, PairKernel, PairSum


def ring_spread(wavenumber: float, points: Floats) -> tuple[Ints, sparse.csr_array]:
    """Which of `points` (point, 3) on a round surface give a round field at all of them, and how.

    Returns:
        Their indices, and the map (point × 3, summed × 3). A point on no ring stands for itself.
    """
    angle, (first, ring) = np.arctan2(points[:, 1], points[:, 0]), rings_of(wavenumber, points)
    apart = np.abs(np.sin(angle - angle[first[ring]]))
    order = np.lexsort((-apart, ring))
    second = order[np.searchsorted(ring[order], np.arange(len(first)))][ring]
    is_ring = apart[second] > 0.5
    pairs = np.where(is_ring, [first[ring], second], np.arange(len(points))).T
    turn = angle[:, None] - angle[pairs] + np.outer(~is_ring, [0, 1])
    share = np.sin(turn[:, ::-1]) * (1, -1) / np.sin(np.diff(turn))
    cos, sin, zero = share * np.cos(turn), share * np.sin(turn), 0 * turn
    weights = np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, share]]).transpose(2, 0, 3, 1)
    summed, columns = np.unique(pairs, return_inverse=True)
    columns = np.broadcast_to(3 * columns.reshape(-1, 1, 2, 1) + np.arange(3), weights.shape)
    return summed, sparse.csr_array((weights.ravel(), columns.ravel(), 6 * np.arange(3 * len(points) + 1)))


def rings_of(wavenumber: float, points: Floats) -> tuple[Ints, Ints]:
    """The first point (ring,) at each distance from the z axis, and the ring (point,) of each point."""
    radius = np.hypot(*points[:, :2].T)
    order = np.argsort(radius)
    is_new = np.diff(radius[order], prepend=-np.inf) > 1e-7 / wavenumber
    ring = np.empty(len(points), int)
    ring[order] = np.cumsum(is_new) - 1
    return np.minimum.reduceat(order, np.flatnonzero(is_new)), ring


class RoundSum:
    """A `PairSum` whose sources carry round currents."""

    def __init__(self, wavenumber: float, sources: Floats, targets: Floats, cone: Cone | None = None) -> None:
        self._summed, self._spread = ring_spread(wavenumber, targets)
        self._sum = PairSum(wavenumber, sources, targets[self._summed], cone)
        self._last: tuple[Floats, Floats] | None = None

    def kernel(self, sources: Floats, targets: Floats) -> "RoundKernel":
        """The sum for these places of the same sources and targets."""
        if self._last is None or self._last[0] is not targets:
            self._last = targets, targets[self._summed]
        return RoundKernel(self._sum.kernel(sources, self._last[1]), self._summed, self._spread)


class RoundKernel:
    """Has the methods of its `kernel`, which serves the `summed` targets, for all of them."""

    def __init__(self, kernel: PairKernel, summed: Ints, spread: sparse.csr_array) -> None:
        self._kernel, self._summed, self._spread, self.sums = kernel, summed, spread, kernel.sums

    def magnetic(self, sums: Complexes) -> Complexes:
        known = np.moveaxis(self._kernel.magnetic(sums), -1, 1)
        spread = self._spread @ known.reshape(3 * len(known), -1)
        return np.moveaxis(spread.reshape(-1, *known.shape[1:]), 1, -1)

    def adjoint(
        self, currents: Complexes, sums: Complexes, weights: Complexes
    ) -> tuple[Complexes, Floats, Floats]:
        on_known = (weights.ravel() @ self._spread).reshape(-1, 3)
        on_currents, on_sources, on_summed = self._kernel.adjoint(currents, sums, on_known)
        on_targets = np.zeros(weights.shape)
        on_targets[self._summed] = on_summed
        return on_currents, on_sources, on_targets
