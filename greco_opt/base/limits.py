"""The table of limits on the pattern. A new limit is an entry here, and a key in the spec's `Mask`."""

from collections.abc import Callable
from enum import Enum, IntEnum, auto
from typing import Any, Self


class Reads(Enum):
    """What a limit reads besides the co-polar gain in its own direction: its *other* power."""

    CROSS_POLAR = auto()
    """The cross-polar gain in that direction."""
    INTERFERENCE = auto()
    """The summed gain of the mask's interferers in that direction, in the beam's co-polar state."""
    REGION = auto()
    """The beam's co-polar gain, integrated over the mask's region, as a share of all radiated power."""
    PEAK = auto()
    """The beam's own co-polar peak."""
    NOISE = auto()
    """The system temperature at the worst elevation, over the least that it could be."""
    EXCESS = auto()
    """The gain over the mask's ceiling that only the allowed share of its region passes."""


def _co(co_db: Any, other_db: Any) -> Any:
    return co_db


def _other(co_db: Any, other_db: Any) -> Any:
    return other_db


def _ratio(co_db: Any, other_db: Any) -> Any:
    return co_db - other_db


class Limit(IntEnum):
    """Each kind of limit. Checkpoints store the numbers."""

    FLOOR = 0, "min_gain_dbi", "floor", "gain", Reads.CROSS_POLAR, _co
    CEILING = 1, "max_gain_dbi", "ceiling", "gain", Reads.CROSS_POLAR, _co
    CROSS = 2, "max_cross_dbi", "cross-polar ceiling", "cross", Reads.CROSS_POLAR, _other
    XPD = 3, "min_xpd_db", "XPD floor", "XPD", Reads.CROSS_POLAR, _ratio
    ISOLATION = 4, "min_isolation_db", "isolation floor", "isolation", Reads.INTERFERENCE, _ratio
    POWER_SHARE = 5, "min_power_share", "beam efficiency", "power share", Reads.REGION, _other
    EIRP = 6, "min_eirp_dbw", "EIRP floor", "EIRP", Reads.CROSS_POLAR, None
    G_OVER_T = 7, "min_g_over_t_db", "G/T floor", "G/T", Reads.NOISE, _ratio
    AXIAL_RATIO = 8, "max_axial_ratio_db", "axial ratio's ceiling", "axial ratio", Reads.CROSS_POLAR, None
    RELATIVE_FLOOR = 9, "min_relative_db", "relative floor", "relative gain", Reads.PEAK, _ratio
    RELATIVE_CEILING = 10, "max_relative_db", "relative ceiling", "relative gain", Reads.PEAK, _ratio
    ALLOWANCE = 11, "allowance", "ceiling without its allowance", "excess", Reads.EXCESS, _other

    key: str
    """In the spec. That of a lower bound starts with `min`. It ends in the unit, if that is decibels."""
    noun: str
    """What messages call the limit."""
    quantity: str
    """What tables call the value."""
    reads: Reads
    value_db: Callable[[Any, Any], Any]
    """From the co-polar gain and the other power, both in dB, to the value. It must take `Dual`s.

    None for a limit that only restates another in other units: see `mask.restatement`.
    """

    def __new__(cls, number: int, *entry: Any) -> Self:
        member = int.__new__(cls, number)
        member._value_ = number
        member.key, member.noun, member.quantity, member.reads, member.value_db = entry
        return member

    @property
    def is_lower_bound(self) -> bool:
        """Whether a higher level is harder to meet."""
        return self.key.startswith("min")

    @property
    def is_restated(self) -> bool:
        """Whether it is held in other units than it is stated in: see `mask.restatement`."""
        return self.value_db is None or self.reads is Reads.NOISE

    @property
    def is_pointwise(self) -> bool:
        """Whether it holds in each direction by itself, and so may be given station by station."""
        return self.reads not in (Reads.REGION, Reads.EXCESS)

    @property
    def sign(self) -> int:
        """The margin is this times the value less the level."""
        return 1 if self.is_lower_bound else -1

    @property
    def unit(self) -> str:
        """Of its level and value in the outputs."""
        units = {"dbi": "dBi", "dbw": "dBW", "over_t_db": "dB/K"}
        return next((unit for end, unit in units.items() if self.key.endswith(end)), "dB")


POINTWISE = tuple(each for each in Limit if each.is_pointwise)
LIMIT_KEYS = tuple(each.key for each in POINTWISE)
FLOORS = (Limit.FLOOR, Limit.G_OVER_T)
"""Those whose level, as it is held, is a least gain in dBi."""
CEILINGS = (Limit.CEILING, Limit.CROSS, Limit.RELATIVE_CEILING)
"""Those that may have an allowance."""
