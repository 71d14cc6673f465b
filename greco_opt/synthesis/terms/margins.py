"""The masks' margins as terms: a goal's stations, and a required mask as one constraint."""

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Floats, Ints
from greco_opt.mask.margins import margins_adjoint
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.evaluation.loop import Iterate, Loop
from greco_opt.synthesis.evaluation.readout import Sensitivity
from greco_opt.synthesis.roles import TARGET_MARGIN_DB, Requirement
from greco_opt.synthesis.terms.soft_minimum import SoftMinimum
from greco_opt.synthesis.terms.term import Constraint, Term

# A mask that costs less than this is held as firmly as one that costs this much.
_MIN_PRICE = 0.02
_MIN_SHARPNESS_SHARE = 0.1
# Per dB: how fast a required mask's multiplier grows as the mask is missed.
_MAX_GROWTH = 1.5


class Margins(Term):
    """The weighted margin in dB at those of a loop's `stations` that `rows` picks, or at all."""

    def __init__(self, stations: Stations, rows: Ints | None = None) -> None:
        self.rows = np.arange(len(stations)) if rows is None else rows
        self._stations = stations.take(self.rows)

    def values(self, iterate: Iterate) -> Floats:
        return iterate.reading.margins_db[self.rows]

    def adjoint(self, iterate: Iterate, weights: Floats, total: Sensitivity) -> None:
        stations, rows = self._stations, self.rows
        on_co, on_other = margins_adjoint(
            stations, iterate.reading.co[rows], iterate.reading.other[rows], stations.weight * weights
        )
        total.co[rows] += on_co
        total.other[rows] += on_other


class RequiredMask(Constraint):
    """A mask's least margin, less `TARGET_MARGIN_DB`. Its one multiplier is the mask's price.

    Args:
        loop: Whose stations at `rows` are the mask's.
        sharpness: Of the goal's soft minimum, per dB.
        price: As estimated so far. A cheap mask needs a less sharp minimum than the goal does.
    """

    size = 1

    def __init__(
        self, requirement: Requirement, loop: Loop, rows: Ints, sharpness: float, price: float
    ) -> None:
        self.name, self.max_multiplier, self._loop = requirement.name, requirement.max_price, loop
        self.least = SoftMinimum(Margins(loop.stations, rows), sharpness * max(price, _MIN_SHARPNESS_SHARE))

    def values(self, iterate: Iterate) -> Floats:
        return self.least.values(iterate) - TARGET_MARGIN_DB

    def adjoint(self, iterate: Iterate, weights: Floats, total: Sensitivity) -> None:
        if weights[0]:
            self.least.adjoint(iterate, weights, total)

    def jacobian(self, iterate: Iterate, rows: Ints) -> sparse.csr_array:
        self.adjoint(iterate, np.ones(1), total := iterate.sensitivity())
        return sparse.csr_array(self._loop.gradient(iterate, total)[None][rows])

    def penalty_weight(self, sharpness: float, multipliers: Floats) -> float:
        return max(multipliers[0], _MIN_PRICE) * min(max(self.least.sharpness / 2, 0.15), _MAX_GROWTH)
