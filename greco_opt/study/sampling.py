"""Optuna's samplers and pruner, made to depend on the study's history and on nothing else.

A sampler works on a copy of the history in memory, and is seeded anew from each trial's number. So a
resumed study neither repeats its first trials nor strays from the uninterrupted one, and CMA-ES's state,
which Optuna would pickle into the storage, is never stored or loaded.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from greco_opt.study.storage.optuna_trials import quiet_optuna
from greco_opt.study.storage.store import TrialResult
from greco_opt.synthesis.checkpoint import Checkpoint, Params, Stopped

# CMA-ES keeps its state in the trials of its last two generations, and slows with each older one.
_CMAES_MEMORY = 48


class Sampler:
    """Draws parameters from `space`, by `kind` "tpe" or "cmaes". See `Round` for `scatter`."""

    def __init__(
        self, space: Mapping[str, BaseDistribution], kind: str, seed: int, scatter: float | None = None
    ) -> None:
        self.observed = 0
        """How many outcomes it has taken in."""
        self._space = dict(space)
        self._kind = kind
        self._seed = seed
        self._scatter = scatter
        self._study = _in_memory(())
        self._drawn: dict[int, optuna.Trial] = {}

    def observe(self, outcomes: Iterable[TrialResult], should_stop: Callable[[], bool]) -> None:
        """Learn from finished trials, in the order in which they ended."""
        for outcome in outcomes:
            if should_stop():
                raise Stopped
            self._observe(outcome)
            self.observed += 1
            if self._kind == "cmaes" and self.observed % _CMAES_MEMORY == 0:
                complete = self._study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
                self._study, self._drawn = _in_memory(complete[-_CMAES_MEMORY:]), {}

    def draw(self, number: int) -> Params:
        """The parameters of trial `number`."""
        for lost in self._drawn.values():  # It went to another worker.
            self._study.tell(lost, state=TrialState.FAIL)
        self._drawn = {number: self._ask(number)}
        return self._drawn[number].params

    def lags(self, checkpoint: Checkpoint, least_db: float) -> bool:
        """Whether to drop a trial, given the least score that will do at its step."""
        trial = create_trial(
            state=TrialState.RUNNING, intermediate_values={checkpoint.step: checkpoint.progress_db}
        )
        return optuna.pruners.ThresholdPruner(lower=least_db).prune(self._study, trial)

    def _observe(self, outcome: TrialResult) -> None:
        params = {name: outcome.params[name] for name in self._space if name in outcome.params}
        trial = self._drawn.pop(outcome.number, None)
        if trial is not None and trial.params != params:  # Another worker took it over, and drew again.
            self._study.tell(trial, state=TrialState.FAIL)
            trial = None
        if outcome.score_db is None or len(params) < len(self._space):
            self._study.tell(trial or self._study.ask(), state=TrialState.FAIL)
        elif trial is not None:
            self._study.tell(trial, outcome.score_db)
        elif self._kind == "tpe":
            self._study.add_trial(
                create_trial(params=params, distributions=self._space, value=outcome.score_db)
            )
        else:
            self._study.enqueue_trial(params)
            trial = self._ask(outcome.number)
            _ = trial.relative_params  # Drawing is what moves CMA-ES to its next generation.
            self._study.tell(trial, outcome.score_db)

    def _ask(self, number: int) -> optuna.Trial:
        seed = int(np.random.SeedSequence([self._seed, number]).generate_state(1)[0])
        if self._kind == "tpe":
            self._study.sampler = optuna.samplers.TPESampler(seed=seed)
        else:
            self._study.sampler = _CmaEs(self._space, seed, self._scatter)
        return self._study.ask(self._space)


class _CmaEs(optuna.samplers.CmaEsSampler):
    """Optuna's, told its space instead of working it out from every earlier trial."""

    def __init__(self, space: Mapping[str, BaseDistribution], seed: int, scatter: float | None) -> None:
        super().__init__(seed=seed, warn_independent_sampling=False)
        self._space = space
        self._sigma0 = scatter  # The argument of that name is deprecated, and has no successor.

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {
            name: each
            for name, each in sorted(self._space.items())
            if isinstance(each, FloatDistribution) and not each.single()
        }


def _in_memory(trials: Iterable[FrozenTrial]) -> optuna.Study:
    with quiet_optuna():
        study = optuna.create_study(direction="maximize")
    study.add_trials(trials)
    return study
