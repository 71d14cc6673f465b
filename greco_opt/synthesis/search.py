"""The three methods, as a study sees them: a space of parameters, and trials that advance in steps."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from greco_opt.base.errors import held_warnings
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.synthesis.checkpoint import Checkpoint, Params
from greco_opt.synthesis.migration import read_checkpoint
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.roles import Roles
from greco_opt.synthesis.round import Round
from greco_opt.synthesis.settings import SearchSettings
from greco_opt.synthesis.starts.rays import GIVEN
from greco_opt.synthesis.starts.starts import FAN_RANGES, Starts
from greco_opt.synthesis.trials.finishing import Finishing
from greco_opt.synthesis.trials.mode_search import ModeSearch
from greco_opt.synthesis.trials.trial import LocalSolve

# A design this near the end of a limit or a range is taken to end on it.
_BINDING_USAGE = 0.98


class Search:
    """Plans and runs the trials of `problem`. See `Starts` for `warm_start`.

    The designs on the way give no warnings, since the one that is kept is analysed afresh.
    """

    def __init__(
        self,
        problem: Problem,
        settings: SearchSettings,
        warm_start: Sequence[HeightField | None] | None = None,
    ) -> None:
        self.problem, self._method = problem, settings.method
        self._starts = starts = Starts(problem, warm_start)
        self._roles = Roles(problem, lambda: problem.solver(starts.design(starts.ranked[0]), is_draft=True))
        self._local = LocalSolve(problem, self._roles, settings.effort)
        self._smoothing_db = settings.smoothing_db
        self._has_one_start = self._method == "scipy" or settings.trials == 1
        self._modes = ModeSearch(problem, self._roles, starts, settings) if self._method == "optuna" else None
        self.sampler: Literal["tpe", "cmaes"] = settings.sampler or ("cmaes" if self._modes else "tpe")
        # With a free feed, the sampler draws where the feed starts from, and keeps to the best family.
        ranges = problem.feed.ranges if problem.feed else FAN_RANGES
        self.space: dict[str, BaseDistribution] = {key: FloatDistribution(*ranges[key]) for key in ranges}
        if self._modes:
            self.space = self._modes.space
        elif not problem.feed:
            self.space["start"] = CategoricalDistribution(starts.names)

    @property
    def default_trials(self) -> int:
        """Where the spec gives no number."""
        if self._modes:
            return self._modes.default_trials
        if self._method == "scipy" or self._starts.names == [GIVEN] or self._starts.has_one_likely:
            return 1
        # Bands make a trial ten times as dear, so only the two likeliest starts are followed.
        if self.problem.unshaped.bands:
            return min(len(self._starts.names), 2)
        # Under floors alone, a drawn start ends where its family's own does, unless the families are few.
        names, is_rugged = self._starts.names, not self.problem.sparse_stations.is_floor.all()
        antenna = self.problem.unshaped
        is_plain = len(antenna.reflectors) == len(antenna.feeds) == 1 and not self.problem.arrays
        return len(names) + bool((is_rugged or len(names) < 4) and is_plain)

    def round(self, number: int) -> Round:
        """The trials that are drawn together with trial `number`."""
        return self._modes.round(number) if self._modes else Round(0, self.space)

    def planned(self, index: int, earlier: Callable[[], list[Params]] = list) -> Params | None:
        """The first trials' parameters, which no seed changes. None where the sampler chooses.

        `earlier` gives those of the trials before it, as far as they are known. A study of another release
        may have taken its starts in another order.
        """
        own = self._starts.own_params
        if self._modes:
            return None if index else self._modes.unmoved
        if index >= (len(self._starts.names) if self._method == "hybrid" else 1):
            return None
        taken = [params.get("start") for params in earlier()]
        return {"start": [name for name in self._order if name not in taken][index - len(taken)]} | own

    @held_warnings()
    def begin(self, params: Params, incumbent: Checkpoint | None) -> Checkpoint:
        """A trial's step 0. `incumbent` is the best trial that ended before it."""
        if self._modes:
            return self._modes.trial(params, incumbent)
        if "start" not in params:
            params = params | {"start": self._order[0]}
        return self._local.begin(params, self._starts.design(str(params["start"]), params))

    @held_warnings()
    def advance(self, checkpoint: Checkpoint, should_stop: Callable[[], bool]) -> Checkpoint:
        """The next step, which depends on `checkpoint` alone. Raises `Stopped` once `should_stop` says so."""
        return self._local.advance(checkpoint, should_stop)

    def is_finishing_due(self, best: Checkpoint) -> bool:
        """Whether `finish` has yet to work on this design."""
        return best.solver is not None and not self._modes

    @held_warnings()
    def finish(self, best: Checkpoint, should_stop: Callable[[], bool]) -> Checkpoint:
        """The study's best design, smoothed and with its limits priced. A finished one is left as it is."""
        if not self.is_finishing_due(best):
            return best
        return Finishing(self.problem, self._local, best, should_stop).run(self._smoothing_db)

    def read(self, text: str) -> Checkpoint | None:
        """A stored checkpoint of any version, or None if it is damaged."""
        return read_checkpoint(text, self.problem)

    def notes(self, checkpoint: Checkpoint) -> dict[str, float]:
        """Further figures for the summary."""
        problem, feed = self.problem, self.problem.feed
        notes = feed.named(np.array(checkpoint.design[feed.name])) if feed else {}
        if problem.is_from_file and problem.surfaces:
            notes["start_fit_error_m"] = max(each.fit_error for each in problem.surfaces)
        if checkpoint.smoothing_cost_db is not None:
            notes["smoothing_cost_db"] = checkpoint.smoothing_cost_db
        if any(each.limits for each in problem.surfaces) and checkpoint.solver is None and not self._modes:
            unlimited_db = checkpoint.unlimited_db
            notes["limits_cost_db"] = 0.0 if unlimited_db is None else unlimited_db - checkpoint.score_db
        return notes

    def binding_limits(self, checkpoint: Checkpoint) -> tuple[str, ...]:
        """The spec's keys of the shape limits and feed ranges that the checkpoint's design ends on."""
        feasible, variables = self.problem.feasible, self.problem.design.restored(checkpoint.design)
        keys = (
            each.key(int(row))
            for each in (feasible.constraints if feasible else ())
            for row in np.flatnonzero(each.usage(variables) > _BINDING_USAGE)
        )
        return tuple(dict.fromkeys(keys))

    @cached_property
    def _order(self) -> list[str]:
        """The starts, likeliest first."""
        starts, ranked = self._starts, self._starts.ranked
        if not starts.is_warm or len(ranked) == 1:
            return ranked
        fresh = [name for name in ranked if name != GIVEN]

        def after_a_step(name: str) -> float:
            first = self._local.begin({"start": name}, starts.design(name))
            return self._local.advance(first, bool).progress_db

        # A shaped surface outscores any fresh start, even where it is stuck, so both take a first step.
        if self._has_one_start and after_a_step(fresh[0]) > after_a_step(GIVEN):
            return [fresh[0], GIVEN, *fresh[1:]]
        return [GIVEN, *fresh]
