"""A smooth stand-in for the least of many values, made exact by the exponential method of multipliers."""

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.synthesis.evaluation.loop import Iterate
from greco_opt.synthesis.evaluation.readout import Sensitivity
from greco_opt.synthesis.terms.term import Term

# Nepers. A value's multiplier stays this close to the largest, so that it can become active again.
_MIN_LOG_MULTIPLIER = -6.0
_MIN_EXPONENT = -30.0


def soft_minimum(
    margins: Floats, sharpness: float, log_multipliers: Floats | float = 0.0
) -> tuple[float, Floats]:
    """-log Σ multiplier·exp(-sharpness·margin) / sharpness, and its gradient: shares that sum to 1."""
    exponents = log_multipliers - sharpness * margins
    top = exponents.max()
    # Smaller shares would be subnormal numbers in the single-precision sums, and slow those severalfold.
    terms = np.exp(np.maximum(exponents - top, _MIN_EXPONENT))
    return float(-(top + np.log(terms.sum())) / sharpness), terms / terms.sum()


class SoftMinimum(Term):
    """One value: the soft minimum of `term`'s values. `sharpness` is per unit of them."""

    def __init__(self, term: Term, sharpness: float) -> None:
        self.term, self.sharpness = term, sharpness
        self.log_multipliers: Floats | float = 0.0
        self._bias = 0.0

    def values(self, iterate: Iterate) -> Floats:
        return np.array([self._soft(iterate)[0] - self._bias])

    def shares(self, iterate: Iterate) -> Floats:
        """The part that each of the term's values has in the minimum. They sum to 1."""
        return self._soft(iterate)[1]

    def adjoint(self, iterate: Iterate, weights: Floats, total: Sensitivity) -> None:
        self.term.adjoint(iterate, weights[0] * self.shares(iterate), total)

    def calibrate(self, iterate: Iterate) -> None:
        """Shift the soft minimum so that it equals the true one at `iterate`."""
        self._bias = self._soft(iterate)[0] - self.term.values(iterate).min()

    def update_multipliers(self, iterate: Iterate) -> None:
        """After a solve that ended at `iterate`."""
        exponents = self.log_multipliers - self.sharpness * self.term.values(iterate)
        self.log_multipliers = np.maximum(exponents - exponents.max(), _MIN_LOG_MULTIPLIER)
        self.calibrate(iterate)

    def continue_from(self, earlier: "SoftMinimum", iterate: Iterate) -> None:
        """Take the multipliers of a minimum whose term had only the first of these values."""
        known = np.atleast_1d(earlier.log_multipliers)
        added = len(self.term.values(iterate)) - len(known)
        self.log_multipliers = np.pad(known, (0, added), constant_values=-1)
        self.calibrate(iterate)

    def _soft(self, iterate: Iterate) -> tuple[float, Floats]:
        return soft_minimum(self.term.values(iterate), self.sharpness, self.log_multipliers)
