"""The trials of the `optuna` method: one design each, drawn as amplitudes of modes, with no gradient.

They come in rounds. Round 0 adds polynomials to a start. Each later one moves the best design before it
along the leading modes of the scaling model, which is made anew there.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.synthesis.checkpoint import Checkpoint, Params, SolverState, misses_required, ranked
from greco_opt.synthesis.design.modes import Modes
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.roles import GOAL, Roles
from greco_opt.synthesis.round import Round
from greco_opt.synthesis.settings import SearchSettings
from greco_opt.synthesis.solver.moves import Moves, moves_from
from greco_opt.synthesis.solver.objective import Objective
from greco_opt.synthesis.solver.scaling import scaling
from greco_opt.synthesis.starts.rays import GIVEN
from greco_opt.synthesis.starts.starts import Starts
from greco_opt.synthesis.terms.margins import Margins
from greco_opt.synthesis.terms.penalty import Penalty
from greco_opt.synthesis.terms.soft_minimum import SoftMinimum, soft_minimum
from greco_opt.synthesis.trials.selection import Selector
from greco_opt.synthesis.trials.step import Checked

# CMA-ES's progress falls with the number of modes, and its cost grows with their cube.
_MAX_MODEL_MODES = 120
# Fewer than these get as many trials.
_FEW_POLYNOMIALS, _FEW_MODES = 10, 30
_TRIALS_PER_POLYNOMIAL, _MAX_FIRST_TRIALS, _TRIALS_PER_MODEL_MODE = 20, 500, 7
_DEFAULT_MODEL_ROUNDS = 2
# Of round 1, 2 and so on: the soft minimum's sharpness per dB, and the first draws' scatter in scaled steps.
_SCHEDULE = (
    (2.5, 0.09),
    (3.5, 0.055),
    (5.0, 0.035),
    (7.0, 0.025),
    (10.0, 0.02),
    (14.0, 0.016),
    (20.0, 0.012),
)
# That scatter as a share of a mode's range. CMA-ES draws again and again if its mean nears an end.
_SCATTER = 0.02
_TOLERANCE_DB = 0.1
# The sampler is charged this many dB for each dB by which a required mask lacks that margin.
_REQUIRED_PRICE, _REQUIRED_MARGIN_DB = 3.0, 0.1


class _Figures(NamedTuple):
    """As in `RoleMargins` and `Checkpoint`."""

    goal_db: float
    shortfall_db: float
    margin_db: float
    merit_db: float | None = None

    @property
    def score_db(self) -> float:
        return ranked(self.goal_db, self.shortfall_db)


class ModeSearch:
    """Plans and evaluates the trials. With TPE, which is lost among many parameters, all are of round 0.

    Raises:
        InputError: TPE is asked for, and round 0 has nothing to draw.
    """

    def __init__(self, problem: Problem, roles: Roles, starts: Starts, settings: SearchSettings) -> None:
        self._problem, self._roles, self._starts = problem, roles, starts
        # Of the shaped reflector that is nearest to the aperture.
        self._polynomials = [
            Modes(each, settings.mode_order, problem.wavelength) for each in problem.surfaces[:1]
        ]
        self.unmoved: Params = {name: 0.0 for each in self._polynomials for name in each.ranges}
        """The parameters of the start itself."""
        ranges = {name: ends for each in self._polynomials for name, ends in each.ranges.items()}
        if problem.feed:
            ranges, self.unmoved = problem.feed.ranges | ranges, self.unmoved | starts.own_params
        if settings.sampler == "tpe" and not ranges:
            raise InputError(
                "optimizer.sampler: with method optuna, tpe cannot choose excitations. Use cmaes."
            )
        self._first = Round(0, {name: FloatDistribution(*ends) for name, ends in ranges.items()})
        self._first_trials = (
            min(_TRIALS_PER_POLYNOMIAL * max(len(ranges), _FEW_POLYNOMIALS), _MAX_FIRST_TRIALS)
            if ranges
            else 1
        )
        count = 0 if settings.sampler == "tpe" else problem.design.basis(fine=False).shape[1]
        names = (f"mode_{index}" for index in range(min(count, _MAX_MODEL_MODES)))
        # One object for all, since Optuna copies each trial's distributions several times.
        self._model: dict[str, BaseDistribution] = dict.fromkeys(names, FloatDistribution(-1, 1))
        self._round_trials = _TRIALS_PER_MODEL_MODE * max(len(self._model), _FEW_MODES) if count else 0
        self.default_trials = self._first_trials + (
            _DEFAULT_MODEL_ROUNDS * self._round_trials or self._first_trials
        )
        self.space = self._first.space | self._model
        """The parameters of all rounds."""
        self._latest: _Neighbourhood | None = None

    def round(self, number: int) -> Round:
        """The one that trial `number` belongs to."""
        if number < self._first_trials or not self._model:
            return self._first
        index = (number - self._first_trials) // self._round_trials + 1
        first = self._first_trials + (index - 1) * self._round_trials
        return Round(first, self._model, _SCATTER, {"round": float(index)})

    def trial(self, params: Params, incumbent: Checkpoint | None) -> Checkpoint:
        """A whole trial. It has a dense check unless the stations show it no better than `incumbent`."""
        problem, design, index = self._problem, self._problem.design, int(params.get("round", 0))
        if index:
            assert incumbent is not None
            # Each trial hands its round's origin on, so that the best design so far is all a trial needs.
            same = incumbent.solver if incumbent.params.get("round") == index else None
            near = self._around(design.restored(same.design if same else incumbent.design), index)
            variables = near.moves.design(np.array([params[name] for name in self._model]))
            if problem.feasible:
                variables = problem.feasible.project(variables, near.moves.axes, with_shape=False)
        else:
            variables = self._start(params)
            for modes, surface in zip(self._polynomials, problem.surfaces, strict=False):
                variables[design.span(surface)] += modes.deviation(params)
            # A drawn feed lies too far from the spec's for one loop to serve both.
            if incumbent is None or problem.feed:
                return self._checked(params, variables)
            near = self._around(self._first_origin, 0)
        variables = self._allowed(variables, dense=False)
        seen = near.seen(variables)
        if near.may_beat(seen, incumbent):
            state = SolverState(design=design.stored(near.origin))
            update = {"merit_db": seen.merit_db, "solver": state, "evaluations": 2}
            return self._checked(params, variables).model_copy(update=update)
        return self._ended(params, variables, seen, at_most_db=incumbent.score_db)

    @cached_property
    def _first_origin(self) -> Floats:
        return self._allowed(self._start({}))

    def _start(self, params: Params) -> Floats:
        starts, design = self._starts, self._problem.design
        variables = starts.design(GIVEN if starts.is_warm else starts.ranked[0], params)
        for surface in self._problem.surfaces:
            variables = design.replaced(
                variables, surface, surface.symmetric(variables[design.span(surface)])
            )
        return variables

    def _allowed(self, variables: Floats, dense: bool = True) -> Floats:
        return feasible.shrink(variables, dense) if (feasible := self._problem.feasible) else variables

    def _checked(self, params: Params, variables: Floats) -> Checkpoint:
        checked = Checked.of(self._problem, self._roles, self._allowed(variables))
        by_role = checked.by_role
        figures = _Figures(by_role.goal_db, by_role.shortfall_db, checked.assessment.worst_margin_db)
        return self._ended(params, checked.variables, figures)

    def _ended(
        self, params: Params, variables: Floats, figures: _Figures, at_most_db: float = math.inf
    ) -> Checkpoint:
        return Checkpoint(
            params=params,
            design=self._problem.design.stored(variables),
            score_db=min(figures.score_db, at_most_db),
            margin_db=figures.margin_db,
            expected_goal_db=figures.goal_db if figures.shortfall_db else None,
            merit_db=figures.merit_db,
            evaluations=1,
            done=True,
        )

    def _around(self, origin: Floats, index: int) -> "_Neighbourhood":
        near = self._latest
        if near is None or near.index != index or not np.array_equal(near.origin, origin):
            near = self._latest = _Neighbourhood(self._problem, self._roles, origin, index)
        return near


class _Neighbourhood:
    """The loop and the modes of round `index`, for designs near `origin` (variable,)."""

    def __init__(self, problem: Problem, roles: Roles, origin: Floats, index: int) -> None:
        self._problem, self.origin, self.index = problem, origin, index
        self._sharpness, self._scatter = _SCHEDULE[min(max(index, 1), len(_SCHEDULE)) - 1]
        checked = Checked.of(problem, roles, origin)
        selector = Selector(problem, roles, np.array([each.first_price for each in roles.requirements]))
        worst = selector.worst(checked.assessment, self._sharpness).stations
        chosen = selector.for_solve(checked.solver, worst, with_fine=False)
        self._loop = plan_loop(
            problem, origin, checked.solver, chosen.stations, _TOLERANCE_DB, chosen.error_weights
        )
        self._goal = chosen.roles == GOAL
        self._required = [
            SoftMinimum(Margins(chosen.stations, np.flatnonzero(chosen.roles == role)), self._sharpness)
            for role, each in enumerate(roles.requirements)
            if not each.is_xpd_only
        ]
        for least in self._required:
            least.calibrate(self._loop.evaluate(origin))
        self._penalty = Penalty(problem.measures, origin)
        self._rival: tuple[Checkpoint, float] | None = None

    @cached_property
    def moves(self) -> Moves:
        """Along the modes that the margins feel most, each scaled so that all matter alike."""
        loop = self._loop
        objective = Objective(loop, SoftMinimum(Margins(loop.stations), self._sharpness), self._penalty)
        axes = scaling(objective, loop.evaluate(self.origin), fine=False)[:, ::-1][:, :_MAX_MODEL_MODES]
        # Workers on other machines must agree on each mode's sign.
        signs = np.sign(np.arange(len(axes)) ** 2 @ axes)
        return moves_from(self._problem, self.origin, axes * signs * self._scatter / (2 * _SCATTER))

    def seen(self, variables: Floats) -> _Figures:
        """Render a design, and judge it by the stations alone."""
        iterate = self._loop.evaluate(variables)
        margins = iterate.reading.margins_db
        goal = margins[self._goal]
        required = np.array([each.term.values(iterate).min() for each in self._required])
        softer = np.minimum(required, [each.values(iterate)[0] for each in self._required])
        charge = _REQUIRED_PRICE * np.maximum(_REQUIRED_MARGIN_DB - softer, 0).sum()
        charge += self._penalty(variables)[0]
        return _Figures(
            float(goal.min()),
            float(np.maximum(-required, 0).sum()),
            float((margins / self._loop.stations.weight).min()),
            soft_minimum(goal, self._sharpness)[0] - float(charge),
        )

    def may_beat(self, seen: _Figures, incumbent: Checkpoint) -> bool:
        """Whether a design outscores the incumbent on the same stations, which flatter both alike."""
        if self._rival is None or self._rival[0] != incumbent:
            seen_db = self.seen(self._problem.design.restored(incumbent.design)).score_db
            agrees = misses_required(seen_db) == misses_required(incumbent.score_db)
            self._rival = incumbent, seen_db if agrees else incumbent.score_db
        return seen.score_db > self._rival[1]
