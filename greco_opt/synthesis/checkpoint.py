"""The state of one trial between two steps: all that a study must store to go on with it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Params = dict[str, float | str]


_MISSED_DB = 1e4


def ranked(goal_db: float, shortfall_db: float) -> float:
    """One number, higher for the better design, in which any that meets its required masks beats the rest.

    That is `goal_db` if `shortfall_db`, by which they are missed, is zero. Otherwise it lies near -10,000.
    """
    if not shortfall_db:
        return goal_db
    return -_MISSED_DB - shortfall_db + min(max(goal_db, -100), 100) / 100


def misses_required(score_db: float) -> bool:
    """Whether a score from `ranked` is that of a design which misses a required mask."""
    return score_db < 1 - _MISSED_DB


class Stopped(Exception):
    """A step was abandoned because its caller asked. The `Checkpoint` that it began from still stands."""


class _Stored(BaseModel):
    """Plain data that survives JSON exactly, so that a resumed trial repeats the uninterrupted one."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_by_name=True, serialize_by_alias=True
    )


class StoredStations(_Stored):
    """The columns of `mask.stations.Stations` that a solve reads."""

    theta: list[float] = []
    phi: list[float] = []
    channel: list[int] = []
    mask: list[int] = []
    kind: list[int] = []
    level_db: list[float] = []
    weight: list[float] = []


class Multipliers(_Stored):
    """Those of a constraint's Lagrange multipliers that are not zero."""

    indices: list[int]
    values: list[float]


class SolverState(_Stored):
    """Where the local solve stands."""

    design: dict[str, list[float]]
    """Its latest variables by block, which may lie outside the constraints."""
    stage: int = 0
    """Index of the stage that comes next."""
    repeats: int = 0
    """How often a stage was taken again."""
    stations: StoredStations = StoredStations()
    """The worst directions that dense checks found."""
    multipliers: dict[str, Multipliers] = {}
    """By constraint."""
    move_cost_db: float = 0.0
    """See `Penalty`."""


class Checkpoint(_Stored):
    """A trial after one of its steps. `synthesis.migration` reads the earlier versions."""

    version: Literal[2] = 2
    params: Params
    """What Optuna chose for this trial."""
    design: dict[str, list[float]]
    """The best variables so far, by block."""
    score_db: float
    """What ranks that design: the goal's worst weighted margin on dense directions. See `ranked`."""
    margin_db: float
    """Worst unweighted margin on the same directions."""
    step: int = 0
    """Steps taken."""
    evaluations: int = 0
    """Renders and field evaluations so far, in this trial."""
    done: bool = False
    allowed_lag_db: float | None = None
    """The trial is dropped if another scored this much more at the same step. None: it goes on."""
    unlimited_db: float | None = None
    """The best `score_db` without the shape limits, where one of them binds."""
    expected_goal_db: float | None = Field(None, alias="promise_db")
    """With required masks: the goal that this step's design should have once they are just met."""
    merit_db: float | None = None
    """What the sampler is told, where that is not `score_db`."""
    prices: dict[str, float] = {}
    """By required mask's name: the dB of goal that one dB of it costs."""
    smoothing_cost_db: float | None = None
    """What the goal gave up for less bending."""
    solver: SolverState | None = None
    """None where nothing is left to do, not even `Search.finish`."""

    @property
    def progress_db(self) -> float:
        """What trials are compared by at the same step, when required masks may not be met yet."""
        return self.score_db if self.expected_goal_db is None else self.expected_goal_db
