"""How far a study has come."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Status:
    """The progress of a study at one moment."""

    study: str
    """Its name in the storage."""
    state: Literal["running", "stopped", "finished"]
    """`running`, `finished`, or `stopped` with trials or outputs left for `resume`."""
    method: str
    """The study's `optimizer.method`."""
    trials: int
    """How many are finished: complete, pruned or failed."""
    trials_total: int | None
    """How many are wanted. None until set-up ends."""
    workers: int = 0
    """Processes that are at a trial."""
    best_trial: int | None = None
    """The number of the trial with the best design. None before the first checkpoint."""
    best_margin_db: float | None = None
    """Worst unweighted margin of the best design so far, on the optimiser's own dense directions."""
    evaluations: int = 0
    """Field evaluations up to the last checkpoint, over the first run and every resume."""
    seconds: float = 0.0
    """Wall time of the search, over the first run and every resume."""
    best_goal_db: float | None = None
    """That design's worst weighted margin of the goals. None while it misses a required mask."""


Watcher = Callable[[Status], None]
"""A function that is told a study's progress."""
