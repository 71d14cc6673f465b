"""A missed limit, and what is said of it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.margins import margins
from greco_opt.mask.restatement import Restatement
from greco_opt.mask.stations import Stations

Cause = Literal[
    "aperture",
    "conflict",
    "shaping_limit",
    "spillover",
    "offset_cross_polarization",
    "feed_cross_polarization",
    "blockage",
    "interference",
    "unknown",
]


@dataclass(frozen=True)
class Diagnosis:
    """One cause of one miss."""

    mask: str
    """The mask's name."""
    limit: str
    """The spec's key for the limit that is missed."""
    margin_db: float
    """The least margin on that limit. Before shaping, the margin that the cause leaves: a bound for
    `aperture` and `conflict`, the unshaped antenna's for `spillover`, and an estimate for cross-polarisation.
    """
    cause: Cause
    """What the evidence points to."""
    evidence: str
    """A sentence with the figures that show the cause."""
    cure: str
    """A sentence that says what to change."""
    cure_key: str | None = None
    """The spec's dotted key that `cure_value` is for, or `diameter_m`. None where the cure has no value."""
    cure_value: float | None = None
    """The value to give that key."""


class Miss(NamedTuple):
    """One kind of limit that one mask misses."""

    mask: int
    name: str
    kind: Limit
    key: str
    """The spec's key for the limit."""
    rows: Stations
    """Where its margin is least, whether missed there or not."""
    margins_db: Floats
    """(row,)."""
    restatement: Restatement | None = None
    """How the limit was stated, if in other units than the rows have."""

    @property
    def margin_db(self) -> float:
        return float(self.margins_db.min())

    @property
    def level_db(self) -> float:
        """The limit's level at the worst point."""
        return float(self.rows.level_db[self.margins_db.argmin()])

    @property
    def channel(self) -> int:
        """That of the worst point."""
        return int(self.rows.channel[self.margins_db.argmin()])

    def diagnosis(
        self, cause: Cause, evidence: str, cure: str, key: str | None = None, value: float | None = None
    ) -> Diagnosis:
        margin_db = self.margin_db
        if stated := self.restatement:
            value_db, level_db = stated.to_stated(self.level_db + np.array([margin_db, 0]))
            margin_db = stated.stated.sign * float(value_db - level_db)
        return Diagnosis(self.name, self.key, margin_db, cause, evidence, cure, key, value)


def margins_at(solver: FieldSolver, rows: Stations) -> Floats:
    """The margins (row,) in dB that an antenna has at `rows`, none of which limits isolation."""
    fields = np.zeros((2, len(rows)), complex)
    for channel in np.unique(rows.channel).tolist():
        own = rows.channel == channel
        fields[:, own] = solver.co_cross(rows.theta[own], rows.phi[own], channel)
    return margins(rows, *fields)
