"""What a study did, as plain data. It lies in the run's folder, so that a report needs no database."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from greco_opt.base.errors import InputError
from greco_opt.base.files import read_bytes, write_atomically
from greco_opt.synthesis.checkpoint import Params

RECORD_FILE = "trials.json"

TrialState = Literal["running", "complete", "pruned", "failed"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StepRecord(_Record):
    """A trial at one of its checkpoints."""

    step: int
    evaluations: int
    """Of this trial, up to this step."""
    score_db: float
    """The goal's worst weighted margin or, with required masks, that expected once they are just met."""
    margin_db: float
    """Worst unweighted margin."""


class TrialRecord(_Record):
    """One trial. Its figures are those of its last checkpoint, and None before the first."""

    number: int
    state: TrialState
    params: Params
    score_db: float | None
    margin_db: float | None
    evaluations: int
    history: tuple[StepRecord, ...]
    failure: str | None = None
    misses_required: bool = False
    """Whether it misses a required mask, and so ranks under all that do not."""


class RunRecord(_Record):
    """A study at the moment when its outputs were written."""

    format: Literal[1] = 1
    study: str
    method: str
    seed: int
    trials_total: int
    trials: tuple[TrialRecord, ...]
    """All that were begun, by number."""
    best_trial: int
    evaluations: int
    seconds: float
    """Wall time of the search, over the first run and every resume."""
    notes: dict[str, float] = {}
    """Further keys for summary.json."""
    prices: dict[str, float] = {}
    """By a required mask's name, the dB of goal margin that one dB of it costs."""
    binding_limits: tuple[str, ...] = ()
    """The spec's keys of the shaping limits that the best design ends on."""
    is_finishing_due: bool = False
    """Whether that design has yet to be smoothed, and its limits priced."""

    @property
    def trials_finished(self) -> int:
        """Trials that are complete, pruned or failed."""
        return sum(trial.state != "running" for trial in self.trials)

    @property
    def finished(self) -> bool:
        """Whether nothing is left to resume."""
        return self.trials_finished >= self.trials_total and not self.is_finishing_due


def write_record(folder: Path, record: RunRecord) -> None:
    """Write `record` as the folder's trials.json."""
    write_atomically(folder / RECORD_FILE, record.model_dump_json() + "\n")


def read_record(folder: Path) -> RunRecord | None:
    """The folder's trials.json, or None if it has none. A damaged one raises `InputError`."""
    path = folder / RECORD_FILE
    if not path.exists():
        return None
    try:
        return RunRecord.model_validate_json(read_bytes(path))
    except ValidationError:
        raise InputError(
            f"{path} is damaged, or from a newer greco-opt. `greco-opt resume` writes it again."
        ) from None
