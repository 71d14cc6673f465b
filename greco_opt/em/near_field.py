"""An antenna's whole field at points a finite distance away."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats
from greco_opt.em.chain.clearance import distances
from greco_opt.em.currents.currents import Currents
from greco_opt.em.directions import outermost, thinned
from greco_opt.em.graph.mirror_field import check_pairs, mirror_field
from greco_opt.em.near.elements import principal_axes
from greco_opt.em.near.multilevel import TargetSurface
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.reflector import Reflector
from greco_opt.geometry.surfaces.height_field import Paraboloid
from greco_opt.render.samples import Sampling, Targets

MIN_CLEARANCE_WAVELENGTHS = 0.5
"""Nearer to a surface than this, its samples show one by one, and edge currents no longer hold."""

# Errors count against no less than this share of the beam's field at the same distance.
_WEAKEST = 0.03
# Fewer points on a plane are summed one by one, and so is a grid that has more cells than pairs over this.
_MIN_PLANE_POINTS, _PAIRS_PER_CELL = 3000, 1000


def too_near(solver: FieldSolver, points: Floats, channels: Sequence[int]) -> Iterator[tuple[str, Bools]]:
    """The name of each part of the antenna, and which of `points` (point, 3) are too near it for a field."""
    graph = solver.graph.of(channels[0])
    antenna, found = graph.antenna, graph.scatterers
    least = MIN_CLEARANCE_WAVELENGTHS * max(antenna.wavelengths)
    for mirror, reflector in enumerate(antenna.reflectors):
        yield antenna.name(mirror), distances(reflector, points, least) < least
    sources = map(antenna.source, channels)
    yield "the feed", np.min([source.clearance(points) for source in sources], axis=0) < least
    for index, plate in found.plates.items():
        yield f"blockage #{index + 1}", distances(plate, points, least) < least
    for index, rod in found.rods.items():
        yield f"blockage #{index + 1}", rod.distances(points) < least


def near_field(solver: FieldSolver, points: Floats, channel: int) -> Complexes:
    """E and ηH (6, point) at `points` (point, 3) that are not `too_near`. Far away, r²|E|² is gain."""
    graph, total = solver.graph.of(channel).analysed, np.zeros((6, len(points)), complex)
    antenna, settings, feed = graph.antenna, graph.settings, graph.antenna.source(channel)
    if not len(points):
        return total
    if settings.feed_radiation:
        total += np.hstack(feed.near_field(points)).T
    if solver.settings.is_full_wave:
        elements = solver.full_wave(channel).elements(points, settings.tolerance / 10)
        check_pairs(len(points) * len(elements.position))
        return total + elements.field(points)
    target, wavelength = _plane_through(points), antenna.channels[channel].wavelength

    def targets_of(reflector: Reflector) -> tuple[Targets, float]:
        """With the greatest distance from it."""
        gaps = distances(reflector, points, 10 * wavelength)
        probes = np.vstack([outermost(points), thinned(points, 24), points[np.argsort(gaps)[:4]]])
        return Targets(probes, float(gaps.min())), float(gaps.max())

    def summed(currents: Currents, probes: Floats) -> Complexes:
        max_cells = len(points) * len(currents.elements.position) / _PAIRS_PER_CELL
        exact = probes, currents.elements.field(probes)
        field = mirror_field(currents, feed.illumination, target, exact, settings, max_cells)
        return np.hstack(field.near_field(points)).T

    for node, reflector in enumerate(map(graph.reflector, range(len(antenna.nodes)))):
        targets, farthest = targets_of(reflector)
        # A beam keeps its strength out to the Rayleigh distance, and then falls with range.
        strength = np.linalg.norm(
            graph.incident(channel, node).magnetic_field(reflector.points), axis=1
        ).mean()
        floor = _WEAKEST * strength / (1 + farthest * wavelength / reflector.diameter**2)
        total += summed(
            graph.converge(channel, node, targets, "at these points", floor).currents, targets.points
        )
    if returns := solver.returns(channel):
        for reflector, part in returns.parts:
            targets = targets_of(reflector)[0]
            sampling = Sampling(feed.wavenumber, points[:0], settings.tolerance, targets=targets)
            electric, magnetic = part.radiators(sampling)
            total += summed(electric, targets.points)
            if magnetic:
                # By duality, a magnetic current has E = -ηH and ηH = E of the same electric one.
                dual = summed(magnetic, targets.points)
                total += np.vstack([-dual[3:], dual[:3]])
        total += np.hstack(returns.rods.near_field(points)).T if returns.rods.rods else 0
    return total


def _plane_through(points: Floats) -> TargetSurface | None:
    """The rectangle that holds all of many points, if they lie in one plane."""
    if len(points) < _MIN_PLANE_POINTS:
        return None
    origin = points.mean(axis=0)
    normal = principal_axes(points)[2]
    # A grid's first two points run along one of its sides.
    side = points[1] - points[0] if (points[1] != points[0]).any() else points[0] - origin
    if not side.any():
        return None
    side /= np.linalg.norm(side)
    frame = Frame(origin, np.array([side, np.cross(normal, side), normal]))
    local = frame.to_local(points)
    (x0, y0, z0), (x1, y1, z1) = local.min(axis=0), local.max(axis=0)
    is_plane = z1 - z0 < 1e-9 * (x1 - x0) and y1 - y0 > 1e-6 * (x1 - x0)
    return TargetSurface(Paraboloid(math.inf), (x0, y0, x1, y1), frame) if is_plane else None
