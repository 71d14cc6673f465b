"""What is done to a study's best design alone: pricing its shape limits, and smoothing it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from greco_opt.synthesis.checkpoint import Checkpoint, SolverState, misses_required
from greco_opt.synthesis.design.surface import SurfaceBlock
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.terms.shape_constraint import check_points
from greco_opt.synthesis.terms.shape_limits import MinCurvatureRadius
from greco_opt.synthesis.trials.stages import SMOOTHING, WITHOUT_LIMITS, Stage
from greco_opt.synthesis.trials.trial import LocalSolve, Taken

# Wavelengths of radius.
_GENTLE = 80.0
# Where the first try gives up too much, a cheaper one still doubles the least radius.
_MAX_TRIES = 4


class Finishing:
    """Works on from `best`, the checkpoint of a trial that has ended."""

    def __init__(
        self, problem: Problem, local: LocalSolve, best: Checkpoint, should_stop: Callable[[], bool]
    ) -> None:
        assert best.solver is not None
        self._problem, self._local, self._best, self._should_stop = problem, local, best, should_stop
        self._start = best.solver.model_copy(update={"design": best.design, "move_cost_db": 0.0})
        self._evaluations = best.evaluations

    def run(self, smoothing_db: float) -> Checkpoint:
        """The finished checkpoint. It keeps its `score_db`, so that the study's ranking stands."""
        update: dict[str, Any] = {"solver": None}
        if not misses_required(self._best.score_db):
            feasible = self._problem.feasible
            if feasible and any(each.name in self._start.multipliers for each in feasible.shape_limits):
                update["unlimited_db"] = self._without_limits()
            # Among scattered waves a pencil beam stays near its smooth start, and could pay for no move.
            is_held = self._problem.scatters and self._problem.is_pencil_beam
            if smoothing_db and not is_held and not all(map(self._is_smooth_enough, self._problem.surfaces)):
                update |= self._smoothed(smoothing_db)
        return self._best.model_copy(update=update | {"evaluations": self._evaluations})

    def _is_smooth_enough(self, surface: SurfaceBlock) -> bool:
        """Whether it ends on the user's own least radius, or bends too gently for smoothing to matter."""
        net = surface.surface(np.array(self._best.design[surface.name]))
        is_gentle = (
            net.curvature_radius(check_points(surface, 0, 1)).min() > _GENTLE * self._problem.wavelength
        )
        return is_gentle or f"{surface.name}.{MinCurvatureRadius.key}" in self._start.multipliers

    def _without_limits(self) -> float:
        state = self._start
        for stage, before in zip(WITHOUT_LIMITS, (None, *WITHOUT_LIMITS), strict=False):
            step, checked, state = self._take(stage, before, state)
        return max(self._best.score_db, step.expected_goal_db(checked.by_role))

    def _smoothed(self, smoothing_db: float) -> dict[str, Any]:
        """The least bent design that is found within `smoothing_db` of the best's goal."""
        is_large = any(each.is_large for each in self._problem.surfaces)
        soft, sharp = (replace(stage, fine=is_large) for stage in SMOOTHING)
        # At this charge for bending, an optimum gives up most of `smoothing_db`.
        cost_db = smoothing_db
        state = self._take(soft, None, self._start, cost_db)[2]
        for tried in range(_MAX_TRIES):
            _, checked, state = self._take(sharp, sharp if tried else soft, state, cost_db)
            found = self._local.as_best(checked)
            loss_db = self._best.score_db - found.pop("score_db")
            if loss_db <= smoothing_db:
                return found | {"smoothing_cost_db": max(loss_db, 0.0)}
            cost_db *= max(smoothing_db / loss_db, 0.3)
        return {"smoothing_cost_db": 0.0}

    def _take(self, stage: Stage, before: Stage | None, state: SolverState, cost_db: float = 0.0) -> Taken:
        taken = self._local.take(stage, before, state, self._should_stop, bending_cost_db=cost_db)
        self._evaluations += taken[0].evaluations
        return taken
