"""One stage of the local solve, from the design that it starts at to a checked one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Floats
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.evaluation.loop import Loop
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.roles import GOAL, TARGET_MARGIN_DB, RoleMargins, Roles
from greco_opt.synthesis.solver.adjustment import NEAR_TARGET_DB, adjusted, max_adjustment_db
from greco_opt.synthesis.solver.descent import solve
from greco_opt.synthesis.solver.moves import Moves, moves_from
from greco_opt.synthesis.solver.objective import Objective
from greco_opt.synthesis.solver.scaling import scaling
from greco_opt.synthesis.terms.in_phase import InPhase, has_null
from greco_opt.synthesis.terms.margins import Margins, RequiredMask
from greco_opt.synthesis.terms.penalty import Penalty
from greco_opt.synthesis.terms.soft_minimum import SoftMinimum
from greco_opt.synthesis.terms.term import Constraint
from greco_opt.synthesis.trials.selection import Selection, Selector
from greco_opt.synthesis.trials.stages import Stage

_IN_PHASE_SHARPNESS = 0.7
# Where the dense check finds the goal this much lower than the stations do, its worst directions join them.
# That earns up to 0.04 dB on ragged coverages. Beside a required mask it pays only for the larger gaps that
# open between the frequencies of a band, or in smoothing, which would blame them on its charge for bending.
_UNSEEN_DB, _UNSEEN_BESIDE_REQUIRED_DB, _MAX_EXCHANGES = 0.015, 0.05, 2
# Without adjustments a required mask ends off its target, and smoothing then finds no design that meets it.
_MAX_ADJUSTMENTS = 4
# dB of a deep limit's margin for a unit of tolerance, since an analysis errs by well under that.
_DRAFT_DOUBT = 150.0
# The most by which the cost of a move changes in a step, and the least price at which a mask's error counts.
_MOVE_COST_FALL, _MOVE_COST_RISE, _LEAST_PRICE = 3.0, 8.0, 0.1
_TOLERATED_LOSS_DB = 0.05


@dataclass(frozen=True)
class Checked:
    """A design (variable,) with its dense check."""

    variables: Floats
    solver: FieldSolver
    assessment: Assessment
    by_role: RoleMargins

    @classmethod
    def of(cls, problem: Problem, roles: Roles, variables: Floats, is_draft: bool = False) -> "Checked":
        """A draft counts as missing a required mask that it meets by less than its own likely error."""
        solver = problem.solver(variables, is_draft)
        assessment = problem.masks.assess(solver.co_cross, Powers(solver))
        doubt_db = _DRAFT_DOUBT * solver.settings.tolerance * (solver.settings is not problem.settings)
        return cls(variables, solver, assessment, roles.by_role(assessment, doubt_db))


class Step:
    """Plans a loop at a design, and solves from there.

    Args:
        variables: (variable,), where it starts. The attribute follows the solve, and may leave the limits.
        solver: Of that design.
        added: Stations that earlier dense checks found.
        multipliers: Those so far, by constraint. The attribute follows the solve.
        move_cost_db: See `Penalty`. The attribute becomes that for the next step.

    Attributes:
        is_undone: Whether the solve made the design worse, so that the next step starts where this one did.
    """

    def __init__(
        self,
        problem: Problem,
        roles: Roles,
        stage: Stage,
        variables: Floats,
        solver: FieldSolver,
        added: Stations,
        multipliers: dict[str, Floats],
        move_cost_db: float,
        should_stop: Callable[[], bool],
    ) -> None:
        self._problem, self._roles, self._stage, self._should_stop = problem, roles, stage, should_stop
        self.variables, self.multipliers, self._spent = variables, dict(multipliers), 0
        self._feasible = problem.feasible
        self._selection = self.selector.for_solve(solver, added, with_fine=stage.rounds > 1)
        self._loop = self._planned(solver)
        self._penalty = Penalty(problem.measures, variables, move_cost_db=move_cost_db)
        self.move_cost_db, self.is_undone = move_cost_db, False

    @property
    def evaluations(self) -> int:
        """Renders and dense checks so far."""
        return self._spent + self._loop.evaluations

    @property
    def prices(self) -> Floats:
        """(requirement,), as estimated so far."""
        return np.array([self.multipliers[each.name][0] for each in self._roles.requirements])

    @property
    def selector(self) -> Selector:
        return Selector(self._problem, self._roles, self.prices)

    @property
    def has_null(self) -> bool:
        """Whether the design has a null among its floors."""
        return has_null(self._loop, self._loop.evaluate(self.variables))

    def expected_goal_db(self, by_role: RoleMargins) -> float:
        """The goal that a design so placed should have, once its required masks are just met."""
        return by_role.goal_db + float(self.prices @ np.minimum(by_role.required_db, 1))

    def draw_out_nulls(self, evaluations: int) -> None:
        """Raise the field's part along a smooth phase, by the design's first block alone."""
        loop, iterate = self._loop, self._loop.evaluate(self.variables)
        goal = SoftMinimum(InPhase(loop, iterate, self._problem.beamwidth), _IN_PHASE_SHARPNESS)
        objective = Objective(loop, goal, self._penalty)
        # The plain axes are triangular, so the first ones move the first block alone.
        own = self._problem.design.blocks[0].basis(self._stage.fine).shape[1]
        axes = scaling(objective, iterate, self._stage.fine, plain=True)[:, :own]
        self.variables = solve(objective, Moves(self.variables, axes), 1, evaluations, self._should_stop)

    def run(self, evaluations: int, bending_cost_db: float = 0.0) -> Checked:
        """Solve in about so many evaluations. Returns the design, brought within the stage's limits."""
        self._penalty = replace(self._penalty, bending_cost_db=bending_cost_db)
        objective, multipliers = self._objective(), dict(self.multipliers)
        axes = scaling(objective, self._loop.evaluate(self.variables), self._stage.fine)
        before_db = self._loop.evaluate(self.variables).reading.margins_db
        checked = self._solved(objective, axes, self._stage.rounds, evaluations)
        if self._problem.scatters and not self._is_trusted(before_db, checked):
            self.variables, self.multipliers, self.is_undone = self._penalty.start, multipliers, True
            return checked
        if not self._stage.is_final:
            return checked
        for _ in range(0 if self._problem.is_large_chain else _MAX_EXCHANGES):
            if self._saw_worst(checked):
                break
            objective = self._with_minima(objective, checked)
            checked = self._solved(objective, axes, 2, evaluations // 2)
        for _ in range(_MAX_ADJUSTMENTS):
            if not self._is_off_target(checked.by_role):
                break
            objective = self._with_minima(objective, checked)
            self.variables = adjusted(objective, self.variables, axes)
            checked = self._checked(axes)
        return checked

    def _planned(self, solver: FieldSolver) -> Loop:
        stations, error_weights = self._selection.stations, self._selection.error_weights
        return plan_loop(
            self._problem, self.variables, solver, stations, self._stage.tolerance_db, error_weights
        )

    def _objective(self) -> Objective:
        loop, roles, prices = self._loop, self._selection.roles, self.prices
        # Where a required mask is dear, the goal changes by that much more for the same move.
        sharpness = self._stage.sharpness / prices.max(initial=1)
        constraints: list[Constraint] = []
        for index, (requirement, price) in enumerate(zip(self._roles.requirements, prices, strict=True)):
            mask = RequiredMask(requirement, loop, np.flatnonzero(roles == index), sharpness, price)
            mask.least.calibrate(loop.evaluate(self.variables))
            constraints.append(mask)
        if self._feasible:
            constraints += self._feasible.constraints if self._stage.limited else self._feasible.ranges
        goal = SoftMinimum(Margins(loop.stations, np.flatnonzero(roles == GOAL)), sharpness)
        pairs = [(each, self.multipliers[each.name]) for each in constraints]
        return Objective(loop, goal, replace(self._penalty, weight=prices.max(initial=1)), pairs)

    def _solved(self, objective: Objective, axes: Floats, rounds: int, evaluations: int) -> Checked:
        moves = moves_from(self._problem, self.variables, axes)
        self.variables = solve(objective, moves, rounds, evaluations, self._should_stop)
        self.multipliers |= {each.constraint.name: each.multipliers for each in objective.lagrangians}
        return self._checked(axes)

    def _checked(self, axes: Floats) -> Checked:
        allowed = self.variables
        if self._feasible:
            allowed = self._feasible.project(allowed, axes, with_shape=self._stage.limited)
        self._spent += 1
        return Checked.of(self._problem, self._roles, allowed, self._stage.is_draft)

    def _is_trusted(self, before_db: Floats, checked: Checked) -> bool:
        """False where the loop's error made the design worse. It also sets the next step's move cost.

        The loop holds scattered waves as they were, while in truth they turn with the surfaces. So a move is
        to be charged what the loop overstated of this one. `before_db` (station,) are its first margins.
        """
        roles, prices = self._selection.roles, np.maximum(self.prices, _LEAST_PRICE)

        def merit_db(margins_db: Floats) -> float:
            required = [
                margins_db[roles == each].min(initial=TARGET_MARGIN_DB) for each in range(len(prices))
            ]
            return float(margins_db[roles == GOAL].min() + prices @ required)

        found_db = merit_db(self._problem.margins(self._selection.stations, checked.solver))
        overstated_db = merit_db(self._loop.evaluate(checked.variables).reading.margins_db) - found_db
        cost_db = (overstated_db - _UNSEEN_DB) / max(self._penalty.moved(checked.variables), 1e-9)
        least_db, most_db = self.move_cost_db / _MOVE_COST_FALL, _MOVE_COST_RISE * max(self.move_cost_db, 1)
        self.move_cost_db = float(np.clip(cost_db, least_db, most_db))
        return min(merit_db(before_db) - found_db, overstated_db) < _TOLERATED_LOSS_DB

    def _saw_worst(self, checked: Checked) -> bool:
        """Whether the goal's stations show it about as low as the dense check does."""
        margins_db = self._loop.evaluate(checked.variables).reading.margins_db
        seen_db = margins_db[self._selection.roles == GOAL].min()
        is_lenient = self._roles.requirements and not self._penalty.bending_cost_db
        unseen_db = _UNSEEN_BESIDE_REQUIRED_DB if is_lenient else _UNSEEN_DB
        return bool(checked.by_role.goal_db > seen_db - unseen_db)

    def _is_off_target(self, by_role: RoleMargins) -> bool:
        """Whether a required mask is narrowly missed, or is paid for and met with too much to spare."""
        margins = by_role.required_db
        is_off = (margins < TARGET_MARGIN_DB / 4) | ((self.prices > 0) & (margins > 2 * TARGET_MARGIN_DB))
        return bool((is_off & (margins < NEAR_TARGET_DB) & (margins > -max_adjustment_db(self.prices))).any())

    def _with_minima(self, objective: Objective, checked: Checked) -> Objective:
        """The objective on a loop planned at the checked design, with its worst directions as well."""
        old, new = self._selection, self.selector.worst(checked.assessment, self._stage.sharpness)
        self._selection = Selection(
            Stations.join(old.stations, new.stations),
            np.append(old.roles, new.roles),
            np.append(old.error_weights, new.error_weights),
        )
        self._spent += self._loop.evaluations
        self.variables, self._loop = checked.variables, self._planned(checked.solver)
        extended, iterate = self._objective(), self._loop.evaluate(self.variables)
        for before, after in zip(objective.soft_minima, extended.soft_minima, strict=True):
            after.continue_from(before, iterate)
        return extended
