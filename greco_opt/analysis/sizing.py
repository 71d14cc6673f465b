"""What can be known of an antenna and its masks before anything is shaped."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greco_opt.analysis.body_warnings import shadows_warning
from greco_opt.analysis.budget import IlluminationFigures, illumination_figures, spillover_by_reflector
from greco_opt.analysis.diagnosis.diagnose import foresee
from greco_opt.analysis.diagnosis.miss import Diagnosis
from greco_opt.analysis.findings import limit_of
from greco_opt.analysis.validity import validity_warnings
from greco_opt.base.errors import warn
from greco_opt.base.progress import begin_stage
from greco_opt.em.directions import unit_vectors
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.aperture_limit import ApertureLimit
from greco_opt.mask.masks import Masks
from greco_opt.render.samples import Samples

_STATIONS_PER_BEAMWIDTH = 1.0
# Directions of the masks' check plus samples of the surface, over all channels: some tens of seconds' work.
_COSTLY = 1_500_000


class Sizing(NamedTuple):
    """What `size_up` finds. Samples and illuminations are by channel."""

    samples: list[Samples]
    """Those that the masks' directions need."""
    subreflector_samples: list[list[Samples]]
    """Those with which each lights the next reflector."""
    illuminations: list[IlluminationFigures | None]
    spillovers: list[tuple[float, ...] | None]
    """The share that each reflector catches of the power before it. None for a plane wave."""
    limit: ApertureLimit | None
    smallest_diameter_m: float | None
    diagnoses: list[Diagnosis]
    """Of the misses that no shaping will cure."""


def size_up(
    solver: FieldSolver, masks: Masks, taper_angles: Sequence[float | None], shapes_subreflector: bool = False
) -> Sizing:
    """Size up the unshaped antenna, and warn where it strains the method or will take long to analyse.

    Args:
        taper_angles: For each beam, the angle in radians at which the spec states its taper, if it does.
        shapes_subreflector: Whether the optimiser may change one.
    """
    for message in filter(None, [*validity_warnings(solver), shadows_warning(solver.graph, masks)]):
        warn(message)
    begin_stage("sampling the reflector")
    stations, channels, samples = masks.stations(_STATIONS_PER_BEAMWIDTH), masks.channels.nominal, []
    for channel in channels:
        rows = stations.take(stations.channel == channel)
        samples.append(
            solver.samples(unit_vectors(rows.theta, rows.phi) if len(rows) else np.eye(3)[2:], channel)
        )
    count = sum(len(each.surface.position) for each in samples)
    directions = sum(part.dense_count for part in (*masks.parts, *masks.band_parts))
    if count + directions > _COSTLY:
        warn(
            f"One analysis sums {count:,} samples toward {directions:,.0f} directions, which may take "
            "minutes, and shaping takes hundreds of analyses. Narrow the masks, state them on a few cuts, "
            "or give fewer frequencies."
        )
    limit = limit_of(solver.antenna, masks)
    smallest_diameter_m = None if limit is None else limit.smallest_diameter_m
    begin_stage("looking for misses that shaping cannot cure")
    diagnoses = foresee(solver, masks, stations, limit, taper_angles, shapes_subreflector)
    graph, subreflectors = solver.graph, range(len(solver.antenna.reflectors) - 1)
    lighting = [
        [graph.lighting(channel, each).currents.samples for each in subreflectors] for channel in channels
    ]
    illuminations = [illumination_figures(solver, channel) for channel in channels]
    spillovers = [
        None if lit is None else spillover_by_reflector(graph.unshadowed, channel, lit.spillover_efficiency)
        for channel, lit in enumerate(illuminations)
    ]
    return Sizing(samples, lighting, illuminations, spillovers, limit, smallest_diameter_m, diagnoses)
