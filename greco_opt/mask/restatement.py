"""Limits in a customer's terms, such as EIRP, which only restate a limit on gain or XPD."""

from typing import Any, NamedTuple

import numpy as np

from greco_opt.base.limits import Limit


class Restatement(NamedTuple):
    """A limit as it is `stated`, and as it is `held`."""

    stated: Limit
    offset_db: float = 0.0
    """What the stated quantity has over the gain."""
    has_noise: bool = False
    """Whether the temperature of a G/T follows the pattern. The offset is then for the least one."""

    @property
    def held(self) -> Limit:
        if self.has_noise:
            return self.stated
        return Limit.XPD if self.stated is Limit.AXIAL_RATIO else Limit.FLOOR

    def to_held(self, level_db: Any) -> Any:
        """The level or value of `held` that one of `stated` amounts to."""
        return _other_ratio_db(level_db) if self.held is Limit.XPD else level_db - self.offset_db

    def to_stated(self, level_db: Any) -> Any:
        """The inverse of `to_held`. A field of the wrong hand has an axial ratio of some 100 dB."""
        return _other_ratio_db(level_db) if self.held is Limit.XPD else level_db + self.offset_db


def _other_ratio_db(ratio_db: Any) -> Any:
    """A circular beam's axial ratio from its XPD, or the reverse: the formula is its own inverse."""
    ratio = 10 ** (np.maximum(ratio_db, 1e-4) / 20)
    return 20 * np.log10((ratio + 1) / (ratio - 1))
