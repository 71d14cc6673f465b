"""The link between round mirrors on one axis: two points of each ring are summed, and give the rest.

A round feed's field has only the first harmonic, so along ρ, φ and z it goes round a ring as A cos φ + B sin φ.
"""

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Complexes, Floats, Ints
from greco_opt.em.near.pair_sum import Cone, PairKernel, PairSum


def around(known: Floats, wanted: Floats) -> Floats:
    """From a field at two azimuths of a ring to that at a third, as (point, component, 2, component).

    Args:
        known: (point, 2), in radians, and not opposite.
        wanted: (point,).
    """
    turn = wanted[:, None] - known
    share = np.sin(turn[:, ::-1]) * (-1, 1) / np.sin(np.diff(known))
    cos, sin, zero = np.cos(turn), np.sin(turn), 0 * turn
    return (
        np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]).transpose(2, 0, 3, 1)
        * share[:, None, :, None]
    )


class RoundSum:
    """A `PairSum` whose sources carry round currents. Targets that lie on no ring are summed as they are."""

    def __init__(self, wavenumber: float, sources: Floats, targets: Floats, cone: Cone | None = None) -> None:
        angle = np.arctan2(targets[:, 1], targets[:, 0])
        radius = np.round(1e6 * wavenumber * np.hypot(*targets[:, :2].T))
        _, first, ring = np.unique(radius, return_index=True, return_inverse=True)
        apart = np.abs(np.sin(angle - angle[first[ring]]))
        order = np.lexsort((-apart, ring))
        second = order[np.searchsorted(ring[order], np.arange(len(first)))]
        own, is_ring = np.arange(len(targets)), (apart[second] > 0.5)[ring]
        pairs = np.where(is_ring, [first[ring], second[ring]], own).T
        weights = around(angle[pairs] + np.outer(~is_ring, [0, 1]), angle)
        self._summed, columns = np.unique(pairs, return_inverse=True)
        columns = np.broadcast_to(3 * columns.reshape(-1, 1, 2, 1) + np.arange(3), weights.shape)
        self._spread = sparse.csr_array((weights.ravel(), columns.ravel(), 6 * np.arange(3 * len(own) + 1)))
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
