"""How the feed lights the reflector, and where the aperture's gain goes (docs/output_keys.md)."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from greco_opt.analysis.beam import BeamFigures, beam_figures
from greco_opt.analysis.feed_reaction import feed_absorbed_share
from greco_opt.base.arrays import Complexes, Floats, cross, dot, phasor, unit
from greco_opt.base.decibels import power_db
from greco_opt.base.errors import warn
from greco_opt.em.antenna import Antenna
from greco_opt.em.currents.physical_optics import far_field, surface_currents
from greco_opt.em.directions import unit_vectors
from greco_opt.em.graph.graph import Graph
from greco_opt.em.polarization import co_cross
from greco_opt.em.radiation.window import Window
from greco_opt.em.solver import FieldSolver
from greco_opt.em.sources.source import Source
from greco_opt.render.samples import Samples, SurfaceSamples

_SURVEY_ACROSS = 12
# Tried in turn until the intercepted power settles. It varies faster over the surface than the field.
_REFINEMENTS, _MESH_REFINEMENTS = (1.5, 2.5, 5.0, 10.0, 20.0), (1.0, 1.4, 1.96, 2.74)
# Behind a subreflector, the samples already follow the ripples that its rim makes.
_CHAIN_REFINEMENTS = (0.8, 1.0, *_REFINEMENTS)
# Farther from +z than this, a beam no longer sees the aperture that the xy plane does.
_NEAR_AXIS_DEG = 15.0


@dataclass(frozen=True)
class IlluminationFigures:
    """The feed's field on the first reflector. The edge figures are None for one without an edge."""

    edge_taper_db: float | None
    """The feed's pattern toward the rim, averaged in amplitude around it, relative to its peak."""
    edge_illumination_db: float | None
    """The same, with the longer path to the rim than to the centre."""
    edge_illumination_min_db: float | None
    """Its least value round the rim."""
    edge_illumination_max_db: float | None
    """Its greatest."""
    spillover_efficiency: float
    """The share of the feed's power that falls on the main reflector."""
    spillover_loss_db: float
    """That share as a loss."""
    absorbed_power_share: float
    """The share that is lost in the bodies which the model takes for black."""
    feed_absorbed_share: float | None
    """The share that the feed takes from the wave that comes back, negative where it gives more. The gain
    integrates to 1 less these two shares. None if a wave comes back in an antenna over 250 wavelengths wide,
    or the feed is too near the metal to measure it.
    """


@dataclass(frozen=True)
class EfficiencyBudget:
    """Factors of the co-polar gain toward the peak, as fractions.

    They are of the main reflector's surface currents and of what scatters. The reported peak also holds the
    edge currents, and the direct fields of the feed and of any subreflector. Below, dE is the far field of
    one element of the unblocked surface, and dEco its co-polar part.
    """

    spillover: float
    """The share of the feed's power that falls on the main reflector."""
    taper: float
    """(∫|dE|)², over `spillover` times the ideal gain."""
    phase: float
    """|∫dEco|² / (∫|dEco|)². Of a shaped beam, this holds the spreading that was asked for."""
    polarization: float
    """(∫|dEco|)² / (∫|dE|)²."""
    blockage: float
    """The gain with bodies and subreflectors in the way, over that without. It exceeds 1 where what they
    scatter adds to the beam.
    """
    aperture: float
    """The product of the five."""
    aperture_area_m2: float
    """The area inside the rim, less its hole. For a beam over 15° from +z, the area that the beam sees."""
    ideal_gain_dbi: float
    """4π·area/λ²."""
    spillover_by_reflector: tuple[float, ...]
    """The share that each reflector in turn catches of the power before it. Their product is `spillover`. The
    outputs have it only with subreflectors.
    """


def illumination_figures(solver: FieldSolver, channel: int) -> IlluminationFigures | None:
    """Edge taper and spillover of one channel. None for a plane wave, whose power is unbounded."""
    antenna = solver.antenna
    if (frame := antenna.feed(channel).frame) is None:
        return None
    feed, position = antenna.source(channel), frame.origin
    rays = solver.scene(channel).survey(_SURVEY_ACROSS).reflected
    samples = _unblocked(solver, unit(rays.sum(axis=0) + np.array([0, 0, 1e-9])), channel)
    graph, first = solver.graph.unshadowed, antenna.reflectors[0]
    spillover = min(_intercepted(samples.surface, graph.incident(channel)), 1.0)
    absorbed = returns.absorbed if (returns := solver.returns(channel)) else 0.0
    losses = spillover, abs(power_db(spillover)), absorbed, feed_absorbed_share(solver, channel)
    if len(antenna.reflectors) > 1:
        samples = graph.lighting(channel, 0).currents.samples
    edge = first.outer_edge(samples.edges.position) - position
    if not len(edge):
        return IlluminationFigures(None, None, None, None, *losses)
    everywhere = np.vstack([frame.axes[2], unit(samples.surface.position - position), unit(edge)])
    pattern = _magnitude(feed.far_field(everywhere))
    taper = pattern[-len(edge) :] / max(pattern.max(), 1e-300)
    level = taper * np.linalg.norm(first.center - position) / np.linalg.norm(edge, axis=1)
    taper_db, mean_db, min_db, max_db = (
        power_db(value**2) for value in (taper.mean(), level.mean(), level.min(), level.max())
    )
    return IlluminationFigures(taper_db, mean_db, min_db, max_db, *losses)


def efficiency_budget(
    solver: FieldSolver, channel: int, beam: BeamFigures | None = None
) -> EfficiencyBudget | None:
    """The aperture efficiency of one channel, and its factors.

    Args:
        solver: The antenna's solver.
        channel: An index into `solver.antenna.channels`.
        beam: That channel's `beam_figures`, if they are already known.

    Returns:
        None for a plane wave, or without surface currents.
    """
    antenna = solver.antenna
    if antenna.feed(channel).frame is None or not solver.settings.surface_currents:
        return None
    beam = beam or beam_figures(solver, channel)
    angles = np.radians(beam.peak_theta_deg), np.radians(beam.peak_phi_deg)
    peak, source = unit_vectors(*angles), solver.graph.unshadowed.incident(channel)
    surface = _unblocked(solver, peak, channel).surface
    fields = _fields(surface, source, peak)
    co = co_cross(fields, antenna.polarization(channel), *angles)[0]
    # Magnitudes lose the sign of a node's weight.
    sign = np.sign(dot(surface.area, source.illumination.toward(surface.position)))
    area = _aperture_area(antenna, surface, sign, peak)
    ideal = 4 * math.pi * area / antenna.channels[channel].wavelength ** 2

    # The gain as each loss in turn is let in.
    spillover = min(_intercepted(surface, source), 1.0)
    aligned = float(sign @ _magnitude(fields)) ** 2
    in_phase = float(sign @ np.abs(co)) ** 2
    unblocked = blocked = float(abs(co.sum())) ** 2
    if min(ideal, spillover, unblocked) < 1e-20:
        return None
    if solver.graph.unshadowed is not solver.graph:
        lit, incident = solver.samples(peak[None], channel).surface, solver.graph.analysed.incident(channel)
        field = _fields(lit, incident, peak).sum(axis=0, keepdims=True)
        if returns := solver.returns(channel):
            field += returns.field(peak[None], Window.around(peak[None]))
        blocked = float(abs(co_cross(field, antenna.polarization(channel), *angles)[0][0])) ** 2
    return EfficiencyBudget(
        spillover=spillover,
        taper=aligned / (ideal * spillover),
        phase=min(unblocked / in_phase, 1.0),
        polarization=min(in_phase / aligned, 1.0),
        blockage=blocked / unblocked,
        aperture=blocked / ideal,
        aperture_area_m2=area,
        ideal_gain_dbi=power_db(ideal),
        spillover_by_reflector=spillover_by_reflector(solver.graph.unshadowed, channel, spillover),
    )


def spillover_by_reflector(graph: Graph, channel: int, on_main: float) -> tuple[float, ...]:
    """The share that each reflector catches of the power before it, given the feed's share `on_main`."""
    caught = [
        _intercepted(
            graph.lighting(channel, mirror).currents.samples.surface, graph.incident(channel, mirror)
        )
        for mirror in range(len(graph.antenna.reflectors) - 1)
    ]
    return tuple(after / max(before, 1e-300) for before, after in pairwise([1.0, *caught, on_main]))


def _unblocked(solver: FieldSolver, direction: Floats, channel: int) -> Samples:
    """Samples of the main reflector without any shadow, good for one `direction` (3,)."""
    graph = solver.graph.unshadowed
    scene, source = graph.scene(channel), graph.incident(channel)
    refinements = _REFINEMENTS if len(graph.antenna.reflectors) == 1 else _CHAIN_REFINEMENTS
    power = math.inf
    for refinement in refinements if scene.has_exact_rim else _MESH_REFINEMENTS:
        samples = scene.samples(solver.nodes.sampling(direction[None], None, channel, refinement))
        coarse, power = power, _intercepted(samples.surface, source)
        if abs(power - coarse) <= 2e-3 * power:
            return samples
    warn("Spillover and the efficiency budget did not converge. The feed's beam may be far too narrow.")
    return samples


def _intercepted(surface: SurfaceSamples, source: Source) -> float:
    """The flux of Poynting's vector into the surface, over the feed's total of 4π."""
    electric, magnetic = source.near_field(surface.position)
    flux = -dot(cross(electric, magnetic.conj()).real, surface.area).sum()
    return max(float(flux) / (4 * math.pi), 0.0)


def _fields(surface: SurfaceSamples, source: Source, direction: Floats) -> Complexes:
    """Each sample's far field (sample, 3) toward `direction` (3,)."""
    currents = (
        surface_currents(surface, source.magnetic_field(surface.position))
        * phasor(surface.position @ (source.wavenumber * direction))[:, None]
    )
    return far_field(source.wavenumber, np.broadcast_to(direction, currents.shape), currents)


def _aperture_area(antenna: Antenna, surface: SurfaceSamples, sign: Floats, peak: Floats) -> float:
    if peak[2] < math.cos(math.radians(_NEAR_AXIS_DEG)):
        return float(sign @ np.abs(surface.area @ peak))
    rim = antenna.reflector.rim
    return float(sign @ np.abs(surface.area[:, 2]) if rim is None else rim.area)


def _magnitude(vectors: Complexes) -> Floats:
    return np.linalg.norm(vectors, axis=-1)
