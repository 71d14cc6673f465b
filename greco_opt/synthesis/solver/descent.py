"""The local solve: rounds of L-BFGS, with the objective's multipliers updated between them."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from greco_opt.base.arrays import Floats
from greco_opt.synthesis.checkpoint import Stopped
from greco_opt.synthesis.solver.moves import Moves
from greco_opt.synthesis.solver.objective import Objective

_MIN_EVALUATIONS = 8
# A solve has settled when so many iterations gain less than this, in units of 1/sharpness.
_PATIENCE = 4
_SETTLED = 0.015


def solve(
    objective: Objective, moves: Moves, rounds: int, evaluations: int, should_stop: Callable[[], bool]
) -> Floats:
    """The design (variable,) after up to `rounds` solves, which share about `evaluations`.

    Raises `Stopped` as soon as `should_stop` says so.
    """

    def in_steps(steps: Floats) -> tuple[float, Floats]:
        if should_stop():
            raise Stopped
        value, gradient = objective(moves.design(steps))
        return value, moves.adjoint(steps, gradient)

    steps: Floats = np.zeros(moves.axes.shape[1])
    last = objective.loop.evaluations + evaluations
    for done in range(rounds):
        if (left := last - objective.loop.evaluations) < _MIN_EVALUATIONS and done:
            break
        steps = _descend(in_steps, steps, left, _SETTLED / objective.goal.sharpness)
        objective.update_multipliers(moves.design(steps))
    return moves.design(steps)


def _descend(
    function: Callable[[Floats], tuple[float, Floats]], origin: Floats, evaluations: int, settled: float
) -> Floats:
    """L-BFGS on a `function` that gives a value and its gradient (axis,), from `origin` until it settles."""
    start = function(origin)
    # SciPy's first step always has length 1, which is made Newton's step in the scaled axes.
    length = min(float(np.linalg.norm(start[1])), 1)

    def scaled(move: Floats) -> tuple[float, Floats]:
        value, gradient = function(origin + length * move) if move.any() else start
        return value, length * gradient

    values = [start[0]]

    def watch(intermediate_result: optimize.OptimizeResult) -> None:
        values.append(intermediate_result.fun)
        if len(values) > _PATIENCE and values[-1 - _PATIENCE] - values[-1] < settled:
            raise StopIteration

    options = {"maxfun": evaluations, "maxcor": 30, "maxls": 8, "ftol": 0.0, "gtol": 0.0}
    found = optimize.minimize(
        scaled, np.zeros_like(origin), jac=True, method="L-BFGS-B", callback=watch, options=options
    )
    return origin + length * found.x
