"""The cheapest loop that is accurate enough, corrected to equal the converged analysis at one design.

The correction lets the loop sample more coarsely than analysis must. It also carries the parts of the field
that are too weak to matter within a step.
"""

import math
from collections.abc import Mapping

import numpy as np

from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.limits import Limit
from greco_opt.em.channels import BAND_STEPS
from greco_opt.em.graph.frozen import Density, FrozenGraph
from greco_opt.em.graph.refinement import refine
from greco_opt.em.radiation.band import delay, node_steps, node_weights
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.evaluation.loop import Loop
from greco_opt.synthesis.evaluation.readout import ChannelReadout, Readout
from greco_opt.synthesis.problem import Problem

# The path-difference rule looks at the steepest ray, however dim. The loop starts from less.
_DENSITIES = tuple(
    Density(refinement, cells)
    for refinement, cells in ((0.5, 2.6), (0.62, 3.0), (0.76, 3.8), (0.92, 4.8), (1.1, 5.5), (1.35, 6.5))
)
# The field error, as a fraction of the peak, that moves a margin 10 dB below it by 1 dB.
_TOLERANCE_PER_DB = 0.035
# A part of the field is left to the correction if it moves the margins by less than so many tolerances.
_WEAK_SLACK = 5.0

# The same for what the nodes of a band miss between them.
_BAND_SLACK = 15.0
# From this tolerance on, edge currents are left to the correction too: without bands, and with them.
_ROUGH_DB = 0.1, 0.03
# Under this tolerance, the method of moments is in the loop too. Physical optics with a correction would
# stall: the waves between small mirrors turn with every move. So many elements a wavelength give -55 dB.
_FULL_WAVE_DB, _FULL_WAVE_DENSITY = 0.2, 2.6

_Level = tuple[list[FrozenGraph], dict[int, Complexes]]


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
    antenna, freedom = solver.antenna, problem.design.freedom
    # A free feed needs the gradient of its own field, which the channels of a band leave out.
    readout = Readout(solver, problem.masks, stations, joins_bands=not freedom.feed)
    converged, tolerance = [], _TOLERANCE_PER_DB * tolerance_db
    groups: dict[tuple[int, int | None], dict[int, Floats]] = {}
    for channel, each in readout.channels.items():
        converged.append(_connect(solver, channel, each, _BAND_SLACK * tolerance, problem.reach))
        band = antenna.channels[channel].band if antenna.channels.is_inside_band(channel) else None
        for source in each.sources:
            groups.setdefault((antenna.channels[source].case, band), {})[source] = each.directions
    readout.calibrate(converged, lambda rows: problem.masks.fields(rows, solver.co_cross, Powers(solver))[1])
    exact_db = readout.read(converged).margins_db
    weights = 1.0 * (exact_db < exact_db.min() + 1) if error_weights is None else error_weights

    def error_db(errors: Mapping[int, Complexes]) -> float:
        """The RMS change of the critical margins, were the sources' fields out by `errors`."""
        seen = (each.seen(errors) for each in readout.channels.values())
        changes = weights * (readout.read(map(np.subtract, converged, seen)).margins_db - exact_db)
        return math.sqrt(changes @ changes / max(np.count_nonzero(weights), 1))

    def change(coarse: _Level, fine: _Level) -> float:
        return error_db({channel: field - fine[1][channel] for channel, field in coarse[1].items()})

    def is_strong(node: int) -> bool:
        fields = {
            channel: solver.scattered_field(each, channel, node)
            if band is None
            else np.zeros(each.shape, complex)
            for (_, band), group in groups.items()
            for channel, each in group.items()
        }
        return error_db(fields) > _WEAK_SLACK * tolerance_db

    # Across a band, only the beam's own part is smooth enough for a few nodes.
    beam = [index for index, node in enumerate(antenna.nodes) if not node.lights]
    has_noise = Limit.G_OVER_T in stations.kind
    others = [i for i, node in enumerate(antenna.nodes) if node.lights and (has_noise or is_strong(i))]
    others += [len(antenna.nodes)] * solver.settings.feed_radiation

    has_edges = (
        tolerance_db < _ROUGH_DB[any(band is not None for _, band in groups)]
        or not solver.settings.surface_currents
    )

    def level(density: Density) -> _Level:
        density = density._replace(has_edges=has_edges)
        graphs = [
            FrozenGraph(
                solver.graph.of(min(own)),
                own,
                beam + others * (band is None),
                freedom,
                density,
                tolerance,
                problem.reach,
            )
            for (_, band), own in groups.items()
        ]
        pairs = (pair for graph in graphs for pair in zip(graph.channels, graph.throughout(), strict=True))
        return graphs, {channel: field for channel, (_, field) in pairs}

    if solver.settings.is_full_wave and tolerance_db < _FULL_WAVE_DB:
        from greco_opt.em.full_wave.frozen import FrozenFullWave

        has_feed = solver.settings.feed_radiation
        is_floor = {c: np.zeros(len(each), bool) for own in groups.values() for c, each in own.items()}
        for read in readout.channels.values():
            for source in read.sources:
                is_floor[source][read.direction_of_term[: len(read.own)][stations.is_floor[read.own]]] = True
        solved = [
            FrozenFullWave(graph, antenna, own, is_floor, freedom.mirrors, _FULL_WAVE_DENSITY, has_feed)
            for graph, own in zip(level(_DENSITIES[0])[0], groups.values(), strict=True)
        ]
        return Loop(problem.design, readout, solved, variables, converged, problem.reach)
    coarse, fine, error = refine(map(level, _DENSITIES), change, tolerance_db)
    graphs = (coarse if error <= tolerance_db else fine)[0]
    return Loop(problem.design, readout, graphs, variables, converged, problem.reach)


def _connect(
    solver: FieldSolver, channel: int, readout: ChannelReadout, error: float, reach: float
) -> Complexes:
    """Give `readout` its sources, and return its converged field (term, 3).

    Across a band they are as few nodes as hold the beam's own part to that `error`, a share of the peak.
    """
    antenna, channels = solver.antenna, solver.antenna.channels
    directions, source = readout.directions[readout.direction_of_term], antenna.radiating_as(channel)
    if (band := channels[channel].band) is None or not channels.is_inside_band(channel):
        readout.sources[source] = np.ones((1, 1), np.complex64)
        # Those near the beam take far fewer samples by themselves.
        found, is_near = (
            np.empty(readout.directions.shape, complex),
            readout.directions[:, 2] >= math.cos(reach),
        )
        for rows in (is_near, ~is_near):
            found[rows] = solver.field(readout.directions[rows], channel)
        return found[readout.direction_of_term]
    field, ghz = solver.band_field(directions, channel), channels.frequency_ghz(readout.channel)
    # The edges themselves may be sources for other directions, so their neighbours stand for them.
    nodes = channels.steps(source, band)[node_steps()[: field.nodes_for(error)].clip(1, BAND_STEPS - 1)]
    places, paths = antenna.delays(channel)
    shifts = delay(
        ghz[:, None] - channels.frequency_ghz(nodes), (paths[-2] - directions @ places[-2])[:, None]
    )
    factors = (shifts * node_weights(channels.bands[band], len(nodes), ghz)).astype(np.complex64)
    readout.sources |= zip(nodes.tolist(), factors.T[..., None], strict=True)
    values = field.values(directions, channels[channel].polarization)
    return field.at(directions, values, ghz[:, None])[:, 0].astype(complex)
