"""A trial: a fixed list of stages, each of which ends in a dense check and a checkpoint."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.checkpoint import (
    Checkpoint,
    Multipliers,
    Params,
    SolverState,
    StoredStations,
    ranked,
)
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.roles import TARGET_MARGIN_DB, Roles
from greco_opt.synthesis.starts.rays import GIVEN
from greco_opt.synthesis.trials.stages import Stage, plan_stages
from greco_opt.synthesis.trials.step import Checked, Step

# The waves between small mirrors bend every valley, and the scaling model knows nothing of them.
_EVALUATIONS, _FULL_WAVE_EVALUATIONS = 36, 80
# The last stage is taken again for as long as it gains this much. That earns about 0.02 dB.
_REPEAT_GAIN_DB = 0.03
_MAX_REPEATS, _MAX_UNDONE = 10, 3
# A trial goes back a few stages while a price moves so much. Only a dear mask does that, and gains by it.
_SMALL_PRICE, _SETTLED_PRICE_RATIO = 0.05, 2.0
# A constraint that binds slows a trial down, so its early scores say less. A cheap mask hardly does.
_LAG_UNDER_CONSTRAINTS_DB, _DEAR_PRICE = 0.2, 0.2
_LAG_WITH_A_NULL_DB = 3.0
_MAX_ADDED_STATIONS = 500
# Where waves scatter. It allows about a fifth of a radian, and later steps find their own.
_FIRST_MOVE_COST_DB = 3.0

Taken = tuple[Step, Checked, SolverState]


class LocalSolve:
    """Takes trials of `problem` from checkpoint to checkpoint. `effort` scales their evaluations."""

    def __init__(self, problem: Problem, roles: Roles, effort: float) -> None:
        self._problem, self._roles = problem, roles
        # More effort makes more steps, not longer ones, so that checkpoints stay seconds apart.
        repeats = math.ceil(effort / 1.5)
        usual = _FULL_WAVE_EVALUATIONS if problem.settings.is_full_wave else _EVALUATIONS
        self._evaluations = max(round(usual * effort / repeats), 2)
        only_floors = bool(problem.stations.is_floor.all())
        is_large = any(each.is_large for each in problem.surfaces)
        if any(each.limits for each in problem.surfaces) or roles.requirements:
            repeats *= 2
        self._stages = plan_stages(only_floors, repeats, problem.feed is not None, is_large)
        self._middle = max(index for index, stage in enumerate(self._stages) if stage.rounds == 1)
        self._latest: Checked | None = None

    def begin(self, params: Params, variables: Floats) -> Checkpoint:
        """Step 0, from this design (variable,)."""
        problem, design = self._problem, self._problem.design
        for surface in problem.surfaces:
            variables = design.replaced(
                variables, surface, surface.symmetric(variables[design.span(surface)])
            )
        allowed = variables
        # The solver starts outside the limits if it must, since a start shrunk to meet them has nulls.
        if feasible := problem.feasible:
            allowed = (
                feasible.project(variables) if params.get("start") == GIVEN else feasible.shrink(variables)
            )
        checked = self._latest = Checked.of(problem, self._roles, allowed, params.get("start") != GIVEN)
        prices = {each.name: np.array([each.first_price]) for each in self._roles.requirements}
        # Large mirrors gain only by moves of many radians, and what they scatter hardly reaches the beam.
        must_go_far = problem.is_large_chain and not prices
        state = SolverState(
            design=design.stored(variables),
            multipliers=_stored_multipliers(prices),
            move_cost_db=_FIRST_MOVE_COST_DB * (problem.scatters and not must_go_far),
        )
        expected_goal_db = checked.by_role.goal_db if prices else None
        return Checkpoint(
            params=params,
            evaluations=1,
            solver=state,
            expected_goal_db=expected_goal_db,
            **self.as_best(checked),
        )

    def advance(self, checkpoint: Checkpoint, should_stop: Callable[[], bool]) -> Checkpoint:
        """The next step. It depends on `checkpoint` alone."""
        assert checkpoint.solver is not None
        index, repeats = min(checkpoint.solver.stage, len(self._stages) - 1), checkpoint.solver.repeats
        stage, before = self._stages[index], self._stages[max(index - 1, 0)]
        step, checked, state = self.take(
            stage, before, checkpoint.solver, should_stop, without_nulls=checkpoint.step > 0
        )
        best = self.as_best(checked)
        update: dict[str, Any] = best if best["score_db"] > checkpoint.score_db else {}
        gain_db, following = best["score_db"] - checkpoint.score_db, index + 1
        if self._roles.requirements:
            update["expected_goal_db"] = step.expected_goal_db(checked.by_role)
            update["prices"] = self._roles.named_prices(step.prices)
            gain_db = update["expected_goal_db"] - checkpoint.progress_db
        is_worth_again = gain_db > _REPEAT_GAIN_DB or (step.is_undone and repeats < _MAX_UNDONE)
        if repeats < _MAX_REPEATS and index >= self._middle and self._is_unsettled(checkpoint.solver, step):
            following, repeats = self._middle, repeats + 1
        elif repeats < _MAX_REPEATS and following == len(self._stages) and is_worth_again:
            following, repeats = index, repeats + 1
        elif index >= self._middle and gain_db < _REPEAT_GAIN_DB and self._problem.is_dear_chain:
            following = max(following, len(self._stages) - self._stages_needed(step, checked))
        update |= {
            "step": checkpoint.step + 1,
            "evaluations": checkpoint.evaluations + step.evaluations,
            "done": following == len(self._stages),
            "allowed_lag_db": self._allowed_lag_db(stage, step, checkpoint),
            "solver": state.model_copy(update={"stage": following, "repeats": repeats}),
        }
        return checkpoint.model_copy(update=update)

    def take(
        self,
        stage: Stage,
        before: Stage | None,
        state: SolverState,
        should_stop: Callable[[], bool],
        without_nulls: bool = False,
        bending_cost_db: float = 0.0,
    ) -> Taken:
        """One stage from `state`: the step, the design that it ends at, and the state after it.

        `before` is the stage that is planned before it, if any, whose dense check may serve this one.
        `without_nulls` first draws out any null. See `Penalty` for `bending_cost_db`.
        """
        design, added = self._problem.design, _restored(state.stations)
        variables, multipliers = design.restored(state.design), self._multipliers(state)
        solver = self._solver(variables, stage, before)
        step = Step(
            self._problem,
            self._roles,
            stage,
            variables,
            solver,
            added,
            multipliers,
            state.move_cost_db,
            should_stop,
        )
        if without_nulls and step.has_null:
            step.draw_out_nulls(self._evaluations)
        evaluations = self._evaluations * 3 // 2 if stage.rounds > 1 else self._evaluations
        checked = self._latest = step.run(evaluations, bending_cost_db)
        stations = Stations.join(step.selector.worst(checked.assessment, stage.sharpness).stations, added)
        # From a design that has its dense check, the next step needs no analysis of its own. An early one may
        # be far outside the limits, and would get nulls on the way in.
        is_inside = stage.is_near_end and not step.is_undone
        update = {
            "design": design.stored(checked.variables if is_inside else step.variables),
            "stations": _stored(stations),
            "multipliers": _stored_multipliers(step.multipliers),
            "move_cost_db": step.move_cost_db,
        }
        return step, checked, state.model_copy(update=update)

    def _solver(self, variables: Floats, stage: Stage, before: Stage | None) -> FieldSolver:
        """A solver keeps what its dense check converged, so a resumed trial repeats that check first."""
        problem, latest, self._latest = self._problem, self._latest, None
        settings = problem.settings_of(stage.is_draft)
        is_checked = before and (before.is_near_end or not problem.feasible)
        if not (before and is_checked and problem.settings_of(before.is_draft) is settings):
            return problem.solver(variables, stage.is_draft)
        is_same = latest and np.array_equal(latest.variables, variables)
        if not (latest and is_same and latest.solver.settings is settings):
            latest = Checked.of(problem, self._roles, variables, stage.is_draft)
        return latest.solver

    def _stages_needed(self, step: Step, checked: Checked) -> int:
        """How many of the last stages the constraints still need, once the goal has stopped rising."""
        if step.prices.sum() > _SMALL_PRICE or any(each.limits for each in self._problem.surfaces):
            return len(self._stages)
        is_free = not step.prices.any() and (checked.by_role.required_db > TARGET_MARGIN_DB).all()
        return 0 if is_free else 1

    def _is_unsettled(self, before: SolverState, step: Step) -> bool:
        """Whether a required mask's price moved so far that a softer stage would follow it better."""
        old = np.array([self._multipliers(before)[each.name][0] for each in self._roles.requirements])
        ratios = (step.prices + _SMALL_PRICE) / (old + _SMALL_PRICE)
        return bool(np.any(np.abs(np.log(ratios)) > math.log(_SETTLED_PRICE_RATIO)))

    def _allowed_lag_db(self, stage: Stage, step: Step, before: Checkpoint) -> float | None:
        if stage.allowed_lag_db is None:
            return _LAG_WITH_A_NULL_DB if before.step and step.has_null else None
        required = {each.name for each in self._roles.requirements}
        is_limited = any(each.any() for name, each in step.multipliers.items() if name not in required)
        share = 1.0 if is_limited else min(step.prices.sum() / _DEAR_PRICE, 1)
        return stage.allowed_lag_db + _LAG_UNDER_CONSTRAINTS_DB * share

    def as_best(self, checked: Checked) -> dict[str, Any]:
        """The fields of a checkpoint whose best design this is."""
        return {
            "design": self._problem.design.stored(checked.variables),
            "score_db": ranked(checked.by_role.goal_db, checked.by_role.shortfall_db),
            "margin_db": checked.assessment.worst_margin_db,
        }

    def _multipliers(self, state: SolverState) -> dict[str, Floats]:
        feasible = self._problem.feasible
        multipliers: dict[str, Floats] = {each.name: np.zeros(1) for each in self._roles.requirements}
        multipliers |= {each.name: np.zeros(each.size) for each in (feasible.constraints if feasible else ())}
        for name, stored in state.multipliers.items():
            multipliers[name][stored.indices] = stored.values
        return multipliers


def _stored_multipliers(multipliers: dict[str, Floats]) -> dict[str, Multipliers]:
    return {
        name: Multipliers(indices=active.tolist(), values=values[active].tolist())
        for name, values in multipliers.items()
        if len(active := np.flatnonzero(values))
    }


def _stored(stations: Stations) -> StoredStations:
    """The first few that differ."""
    columns = {name: getattr(stations, name) for name in StoredStations.model_fields}
    first = np.sort(np.unique(np.column_stack([*columns.values()]).round(9), axis=0, return_index=True)[1])
    kept = first[:_MAX_ADDED_STATIONS]
    return StoredStations(**{name: each[kept].tolist() for name, each in columns.items()})


def _restored(stored: StoredStations) -> Stations:
    theta, phi, level_db, weight = map(np.array, (stored.theta, stored.phi, stored.level_db, stored.weight))
    channel, mask, kind = (np.array(each, int) for each in (stored.channel, stored.mask, stored.kind))
    return Stations(theta, phi, channel, mask, kind, level_db, weight, np.zeros(len(theta)))
