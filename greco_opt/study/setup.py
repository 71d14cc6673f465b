"""The search that a folder's spec and inputs describe, and its designs read back from checkpoints."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from greco_opt.base.errors import InputError, warn
from greco_opt.build.problem import build_search, designed
from greco_opt.build.warm_start import load_warm_start
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import Net
from greco_opt.mask.aperture_limit import aperture_limit
from greco_opt.spec.bundle import SPEC_NAME
from greco_opt.spec.fields import LengthUnit
from greco_opt.spec.loader import load_spec
from greco_opt.spec.model import Spec
from greco_opt.study.storage.manifest import Manifest
from greco_opt.study.storage.record import RunRecord, TrialRecord
from greco_opt.study.storage.store import AnyRow, Store
from greco_opt.synthesis.checkpoint import Checkpoint, misses_required


@dataclass(frozen=True)
class BestDesign:
    """The best that a study has found so far."""

    spec: Spec
    """With the feed values that were chosen."""
    surface: Net | None
    """None where the main reflector is held still."""
    record: RunRecord
    subreflectors: tuple[HeightField | None, ...] | None = None
    """Each in its own frame. None for one that is held still."""


class Setup:
    """A study's spec and its search.

    Raises InputError for a spec that cannot be shaped, or a warm start that cannot be used.
    """

    def __init__(self, spec: Spec, warm_start: Path | None, unit: LengthUnit | None) -> None:
        self.spec = spec
        surfaces = None if warm_start is None else load_warm_start(spec, warm_start, unit)
        self.search = build_search(spec, surfaces)

    @classmethod
    def of(cls, folder: Path, manifest: Manifest) -> "Setup":
        """The study whose files lie in `folder`."""
        warm_start = folder / manifest.warm_start if manifest.warm_start else None
        return cls(load_spec(folder / SPEC_NAME), warm_start, manifest.warm_start_unit)

    def warn_if_impossible(self) -> None:
        """Say before a long search, not after it, that no surface of this aperture meets the masks."""
        problem = self.search.problem
        rim = problem.main.rim if problem.main else problem.unshaped.reflector.rim
        limit = rim and aperture_limit(problem.masks, rim)
        if limit and (verdict := limit.verdict()):
            warn(verdict)

    def incumbent(self, store: Store, trial: AnyRow, should_stop: Callable[[], bool]) -> Checkpoint | None:
        """The design that `trial` is offered at its start."""
        if trial.incumbent is None:
            return None
        return self.restore(store, store.trial(trial.incumbent), should_stop)

    def restore(self, store: Store, trial: AnyRow, should_stop: Callable[[], bool] = bool) -> Checkpoint:
        """A trial's last checkpoint. Steps repeat exactly, so a damaged one can be worked out again."""
        if checkpoint := self.search.read(trial.checkpoint or ""):
            return checkpoint
        warn(
            f"The checkpoint of trial {trial.number} is damaged. Working it out again from the last good one."
        )
        checkpoint = self.search.read(trial.previous or "") or self.search.begin(
            json.loads(trial.params), self.incumbent(store, trial, should_stop)
        )
        while checkpoint.step < trial.step and not checkpoint.done:
            checkpoint = self.search.advance(checkpoint, should_stop)
        store.repair(trial.number, checkpoint.model_dump_json())
        return checkpoint

    def finish(self, store: Store, should_stop: Callable[[], bool]) -> None:
        """Smooth the best design of a study whose trials have all ended. Raises `Stopped` if asked to."""
        start, number = time.monotonic(), store.status().best_trial
        assert number is not None
        best = self.restore(store, store.trial(number), should_stop)
        if (finished := self.search.finish(best, should_stop)) is not best:
            store.save_finished(store.trial(number), finished, time.monotonic() - start)

    def best_design(self, store: Store) -> BestDesign | None:
        """None before the first checkpoint. Raises `InputError` if every trial of the study has failed."""
        status, trials, best = store.snapshot()
        if status.trials == status.trials_total and all(trial.state == "failed" for trial in trials):
            raise InputError(f"Every trial failed, so there is no design. The first: {trials[0].failure}")
        if best is None:
            return None
        checkpoint = self.restore(store, best)
        record = RunRecord(
            study=status.study,
            method=status.method,
            seed=self.spec.optimizer.seed,
            trials_total=status.trials_total,
            trials=tuple(map(_unranked, trials)),
            best_trial=best.number,
            evaluations=status.evaluations,
            seconds=status.seconds,
            notes=self.search.notes(checkpoint),
            prices=checkpoint.prices,
            binding_limits=self.search.binding_limits(checkpoint),
            is_finishing_due=self.search.is_finishing_due(checkpoint),
        )
        spec, (*subreflectors, surface) = designed(self.spec, self.search.problem, checkpoint.design)
        return BestDesign(spec, surface, record, tuple(subreflectors) if any(subreflectors) else None)


def _unranked(trial: TrialRecord) -> TrialRecord:
    """With a score that is a margin again, where it only said that a required mask is missed."""
    if trial.score_db is None or not misses_required(trial.score_db):
        return trial
    return trial.model_copy(update={"score_db": trial.history[-1].score_db, "misses_required": True})
