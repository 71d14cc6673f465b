"""The cheapest loop that is accurate enough, corrected to equal the converged analysis at one design.

The correction lets the loop sample more coarsely than analysis must. It also carries the parts of the field
that are too weak to matter within a step.
"""

import math
from collections.abc import Iterator

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.graph.frozen import Density, FrozenGraph
from greco_opt.em.graph.refinement import refine
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.evaluation.loop import Loop
from greco_opt.synthesis.evaluation.readout import Readout
from greco_opt.synthesis.problem import Problem

# The path-difference rule looks at the steepest ray, however dim. The loop starts from less.
_DENSITIES = tuple(
    Density(*each) for each in ((0.5, 2.6), (0.62, 3.0), (0.76, 3.8), (0.92, 4.8), (1.1, 5.5), (1.35, 6.5))
)
# The field error, as a fraction of the peak, that moves a margin 10 dB below it by 1 dB.
_TOLERANCE_PER_DB = 0.035
# A part of the field is left to the correction if it moves the margins by less than so many tolerances.
_WEAK_SLACK = 5.0

_Level = tuple[FrozenGraph, list[Complexes]]


def plan_loop(
    problem: Problem,
    variables: Floats,
    solver: FieldSolver,
    stations: Stations,
    tolerance_db: float,
    error_weights: Floats | None = None,
) -> Loop:
    """A loop for designs near `variables` (variable,), whose converged analysis `solver` is.

    Args:
        stations: Where the margins are wanted.
        tolerance_db: How far the critical margins may be out before they are corrected.
        error_weights: (station,), a factor on each margin's error, zero where it is not critical. By default
            those within 1 dB of the worst are.
    """
    readout = Readout(solver.antenna, problem.masks, stations)
    directions = {channel: each.directions for channel, each in readout.channels.items()}
    converged = [solver.field(each, channel) for channel, each in directions.items()]
    exact_db = readout.read(converged).margins_db
    weights = 1.0 * (exact_db < exact_db.min() + 1) if error_weights is None else error_weights

    def error_db(errors: Iterator[Complexes]) -> float:
        """The RMS change of the critical margins, were the converged fields out by `errors`."""
        changes = weights * (readout.read(list(map(np.subtract, converged, errors))).margins_db - exact_db)
        return math.sqrt(changes @ changes / max(np.count_nonzero(weights), 1))

    def change(coarse: _Level, fine: _Level) -> float:
        return error_db(map(np.subtract, coarse[1], fine[1]))

    radiating = [
        index
        for index, node in enumerate(solver.antenna.nodes)
        if not node.lights
        or error_db(solver.scattered_field(each, channel, index) for channel, each in directions.items())
        > _WEAK_SLACK * tolerance_db
    ]

    def level(density: Density) -> _Level:
        tolerance, freedom = _TOLERANCE_PER_DB * tolerance_db, problem.design.freedom
        graph = FrozenGraph(solver.graph, directions, radiating, freedom, density, tolerance)
        return graph, [field for _, field in graph.throughout()]

    coarse, fine, error = refine(map(level, _DENSITIES), change, tolerance_db)
    return Loop(problem.design, readout, (coarse if error <= tolerance_db else fine)[0], variables, converged)
