"""All that is measured of one design. The summary, the tables and the figures are views of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from greco_opt.analysis.beam import BeamFigures, beam_figures
from greco_opt.analysis.body_warnings import shadows_warning
from greco_opt.analysis.bounds import Bound, goal_bounds
from greco_opt.analysis.budget import (
    EfficiencyBudget,
    IlluminationFigures,
    efficiency_budget,
    illumination_figures,
)
from greco_opt.analysis.by_channel import ByChannel
from greco_opt.analysis.dense_check import dense_check
from greco_opt.analysis.methods import Comparison, compare_methods
from greco_opt.analysis.noise import NoiseFigures, absorption_warning, noise_figures
from greco_opt.analysis.powers import Powers
from greco_opt.analysis.shape import Shape, measure_shape
from greco_opt.analysis.validity import validity_warnings
from greco_opt.base.decibels import power_db
from greco_opt.base.errors import warn
from greco_opt.base.progress import begin_stage
from greco_opt.em.antenna import Antenna
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.reflector import Reflector
from greco_opt.mask.aperture_limit import ApertureLimit, aperture_limit
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.masks import Masks
from greco_opt.mask.outlying import warn_if_outlying_set_margin

CROSS_SECTION_DB = 10 * math.log10(4 * math.pi)
"""Turns a plane wave's 10 log |E|² into its cross-section, in dB over a square wavelength."""

# Wavelengths.
_TIGHTEST_BEND = 2.0
# A share of the feed's power. It is 0.2 dB.
_MOST_DRAWN = 0.05


@dataclass(frozen=True, eq=False)
class Findings:
    """All that is measured of one design. Beams, budgets and illuminations are by channel."""

    solver: FieldSolver
    masks: Masks
    assessment: Assessment
    beams: ByChannel[BeamFigures]
    budgets: ByChannel[EfficiencyBudget | None]
    illuminations: ByChannel[IlluminationFigures | None]
    limit: ApertureLimit | None
    bounds: list[Bound]
    """On the goals, the tightest first."""
    shape: Shape
    subreflector_shapes: list[Shape]
    """Each in its own frame."""
    noise: ByChannel[list[NoiseFigures]] | None = None
    """At each of the spec's elevations."""
    comparison: Comparison | None = None


def examine(
    solver: FieldSolver,
    masks: Masks,
    unshaped: Reflector,
    unshaped_subreflectors: Sequence[Reflector] | None = None,
    *,
    is_shaped: bool,
    quick: bool = False,
) -> Findings:
    """Measure a design, and warn where it strains the method.

    Args:
        solver: Of the design's antenna.
        masks: What it is judged by.
        unshaped: The main reflector from which deviations are measured.
        unshaped_subreflectors: Likewise. Default: the antenna's own.
        is_shaped: Whether the optimiser made it, so that a tight bend has a cure.
        quick: Leaves out the budgets, the aperture limit, the noise and the comparison of methods.
    """
    for message in filter(None, [*validity_warnings(solver), shadows_warning(solver.graph, masks)]):
        warn(message)
    antenna, channels = solver.antenna, solver.antenna.channels
    begin_stage(f"checking the masks in {sum(part.dense_count for part in masks.parts):,.0f} directions")
    assessment = dense_check(solver, masks)
    warn_if_outlying_set_margin(masks, solver.co_cross, assessment, Powers(solver))
    begin_stage("measuring the beam and the surface")
    beams = ByChannel(channels, partial(beam_figures, solver))
    pairs = zip(
        antenna.reflectors, (*(unshaped_subreflectors or antenna.reflectors[:-1]), unshaped), strict=True
    )
    shapes = [measure_shape(*pair, solver.settings.rasterizer) for pair in pairs]
    for mirror, shape in enumerate(shapes):
        bend, is_main = (shape.least_radius or math.inf) / max(antenna.wavelengths), shape is shapes[-1]
        if is_shaped and not solver.settings.is_full_wave and bend < _TIGHTEST_BEND:
            whose, table = (
                ("The shaped surface", "")
                if is_main
                else (antenna.name(mirror).capitalize(), "subreflector.")
            )
            warn(
                f"{whose} bends to a radius of {bend:.1f} wavelengths, where physical optics is "
                f"doubtful. Set {table}shaping.min_curvature_radius."
            )
    illuminations = ByChannel(channels, lambda each: None if quick else illumination_figures(solver, each))
    if (
        drawn := max(-(each.feed_absorbed_share or 0) if each else 0 for each in illuminations)
    ) > _MOST_DRAWN:
        warn(
            f"The wave that comes back draws {drawn:.0%} more power from the model's feed, as it would from "
            f"no real horn. Expect a gain about {power_db(1 + drawn):.1f} dB lower, and a mismatch."
        )
    noise = None
    if (site := masks.noise) and not quick:
        begin_stage("summing the noise over the sphere")
        noise = ByChannel(channels, lambda each: noise_figures(solver, each, site, beams[each].peak_gain_dbi))
        if absorbed := absorption_warning(solver, 0, site):
            warn(absorbed)
    return Findings(
        solver,
        masks,
        assessment,
        beams,
        budgets=ByChannel(
            channels, lambda each: None if quick else efficiency_budget(solver, each, beams[each])
        ),
        illuminations=illuminations,
        limit=None if quick else limit_of(antenna, masks),
        bounds=[] if quick else goal_bounds(masks, assessment, antenna.reflector.rim),
        shape=shapes[-1],
        subreflector_shapes=shapes[:-1],
        noise=noise,
        comparison=None if quick else compare_methods(solver, masks),
    )


def limit_of(antenna: Antenna, masks: Masks) -> ApertureLimit | None:
    """The aperture limit, with a warning if it rules the masks out. None without floors or a rim."""
    begin_stage("finding the aperture limit")
    rim = antenna.reflector.rim
    limit = None if rim is None else aperture_limit(masks, rim)
    if limit is not None and (verdict := limit.verdict()):
        warn(verdict)
    return limit
