"""The last small move that puts required masks on their target."""

import numpy as np
from scipy import optimize

from greco_opt.base.arrays import Floats
from greco_opt.synthesis.roles import TARGET_MARGIN_DB
from greco_opt.synthesis.solver.objective import Objective

NEAR_TARGET_DB = 1.5
"""A mask so near its target is adjusted at any price."""
# One that is missed by more is adjusted if that costs the goal no more than this.
_GOAL_DB, _FARTHEST_DB = 0.06, 5.0
_EVALUATIONS = 15


def max_adjustment_db(price: Floats | float) -> Floats:
    """A mask farther than this from its target is left to the multipliers. They hold a cheap one loosely."""
    return np.clip(_GOAL_DB / np.maximum(price, 1e-9), NEAR_TARGET_DB, _FARTHEST_DB)


def adjusted(objective: Objective, variables: Floats, axes: Floats) -> Floats:
    """The design (variable,) moved a short way along `axes`, until its required masks are on target.

    The multipliers get there only in the limit. Along the axes of `scaling`, the shortest move is the one
    that costs the goal least.
    """
    loop, masks = objective.loop, [mask.least for mask, _ in objective.required]
    slopes = [
        mask.jacobian(loop.evaluate(variables), np.zeros(1, int)).toarray()[0] @ axes
        for mask, _ in objective.required
    ]
    steps = np.zeros(axes.shape[1])
    prices = np.array([lagrangian.multipliers[0] for _, lagrangian in objective.required])
    reach_db = max_adjustment_db(prices)
    for mask, slope, price in zip(masks, slopes, prices, strict=True):
        spare_db = mask.term.values(loop.evaluate(variables)).min() - TARGET_MARGIN_DB
        if price and TARGET_MARGIN_DB < spare_db < NEAR_TARGET_DB:
            steps -= slope * (spare_db / (slope @ slope))
    start = variables + axes @ steps
    near = [
        mask
        for mask, most_db in zip(masks, reach_db, strict=True)
        if mask.term.values(loop.evaluate(start)).min() > -most_db
    ]

    def shortfall(move: Floats) -> tuple[float, Floats]:
        iterate = loop.evaluate(start + axes @ move)
        total, value = iterate.sensitivity(), 0.0
        for mask in near:
            lacking = np.maximum(1.5 * TARGET_MARGIN_DB - mask.term.values(iterate), 0)
            mask.term.adjoint(iterate, lacking, total)
            value += lacking @ lacking / 2
        return value, -loop.gradient(iterate, total) @ axes

    def stop_when_met(intermediate_result: optimize.OptimizeResult) -> None:
        iterate = loop.evaluate(start + axes @ (length * intermediate_result.x))
        if all(mask.term.values(iterate).min() > 0.6 * TARGET_MARGIN_DB for mask in near):
            raise StopIteration

    value, gradient = shortfall(np.zeros_like(steps))
    if not gradient.any():
        return start
    # SciPy's first step has length 1, which is made a Gauss-Newton step.
    length = value / np.linalg.norm(gradient)

    def scaled(move: Floats) -> tuple[float, Floats]:
        value, gradient = shortfall(length * move)
        return value, length * gradient

    options = {"maxfun": _EVALUATIONS, "ftol": 0.0, "gtol": 0.0}
    found = optimize.minimize(
        scaled, np.zeros_like(steps), jac=True, method="L-BFGS-B", callback=stop_when_met, options=options
    )
    return start + axes @ (length * found.x)
