"""Excitations to start from: those whose field best matches the floors, with a flat phase and so no null."""

import numpy as np

from greco_opt.base.arrays import Floats, dot
from greco_opt.em.directions import thinned, unit_vectors
from greco_opt.em.polarization import projectors
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.terms.supergain import MAX_SUPERGAIN

# The weight of the radiated power in the fit, beside the gain of the array's best mode.
_POWER_WEIGHT = 0.05


def matched(problem: Problem, variables: Floats, focused: bool) -> Floats:
    """The design (variable,) with each free array fitted to its beam's floors by least squares.

    `focused` aims it at their middle alone, for a surface to spread.
    """
    solver = problem.solver(variables, is_draft=True)
    stations, design = problem.sparse_stations, problem.design
    for block in problem.arrays:
        rows = np.flatnonzero(
            stations.is_floor & (problem.masks.channels.beams(stations.channel) == block.beam)
        )
        if not len(rows):
            continue
        rows = thinned(rows[stations.channel[rows] == stations.channel[rows[0]]], 1000)
        if focused:
            directions = unit_vectors(stations.theta[rows], stations.phi[rows])
            rows = rows[[np.argmax(directions @ directions.mean(axis=0))]]
        floors, channel = stations.take(rows), int(stations.channel[rows[0]])
        loop = plan_loop(problem, variables, solver, floors, 0.1)
        order, source = loop.readout.channels[channel].direction_of_term, solver.antenna.source(channel)
        on_co = projectors(solver.antenna.polarization(channel), floors.theta, floors.phi)[0]
        patterns = dot(
            loop.channels[solver.antenna.radiating_as(channel)].element_fields()[:, order], on_co
        ).T
        phase = source.wavenumber * unit_vectors(floors.theta, floors.phi) @ solver.antenna.reflector.center
        normal, overlaps = patterns.conj().T @ patterns, block.array.layout.overlaps
        power = overlaps + np.eye(len(overlaps)) / MAX_SUPERGAIN
        excitations = np.linalg.solve(
            normal + _POWER_WEIGHT * np.linalg.norm(patterns, 2) ** 2 * power,
            patterns.conj().T @ (10 ** (floors.level_db / 20) * np.exp(1j * phase)),
        )
        variables = design.replaced(variables, block, block.values(excitations))
    return variables
