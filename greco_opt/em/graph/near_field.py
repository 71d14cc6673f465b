"""An antenna's whole field at points a finite distance away."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from greco_opt.base.arrays import Bools, Complexes, Floats
from greco_opt.em.antenna import Antenna
from greco_opt.em.directions import outermost, thinned
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.mirror_field import mirror_field
from greco_opt.em.near.elements import principal_axes
from greco_opt.em.near.multilevel import TargetSurface
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.surfaces.height_field import Paraboloid
from greco_opt.render.samples import Targets
from greco_opt.render.shadow.own_shadow import points_and_normals

MIN_CLEARANCE_WAVELENGTHS = 0.5
"""Nearer to a surface than this, its samples show one by one, and edge currents no longer hold."""

# Errors count against no less than this share of the beam's field at the same distance.
_WEAKEST = 0.03
# Fewer points on a plane are summed one by one, and so is a grid that has more cells than pairs over this.
_MIN_PLANE_POINTS, _PAIRS_PER_CELL = 3000, 1000


def too_near(antenna: Antenna, points: Floats, channels: Iterable[int]) -> Iterator[tuple[str, Bools]]:
    """The name of each part of the antenna, and which of `points` (point, 3) are too near it for a field."""
    least = MIN_CLEARANCE_WAVELENGTHS * max(antenna.wavelengths)
    for mirror, reflector in enumerate(antenna.reflectors):
        yield antenna.name(mirror), distances(reflector, points, least) < least
    sources = map(antenna.source, channels)
    yield "the feed", np.min([source.clearance(points) for source in sources], axis=0) < least


def near_field(graph: Graph, points: Floats, channel: int) -> Complexes:
    """E and ηH (6, point) at `points` (point, 3) that are not `too_near`. Far away, r²|E|² is gain."""
    graph = graph.of(channel)
    antenna, settings = graph.antenna, graph.settings
    total = np.zeros((6, len(points)), complex)
    if not len(points):
        return total
    if settings.feed_radiation:
        total += np.hstack(antenna.source(channel).near_field(points)).T
    target, wavelength = _plane_through(points), antenna.channels[channel].wavelength
    for node, reflector in enumerate(map(graph.reflector, range(len(antenna.nodes)))):
        gaps = distances(reflector, points, 10 * wavelength)
        probes = np.vstack([outermost(points), thinned(points, 24), points[np.argsort(gaps)[:4]]])
        source = graph.incident(channel, node)
        # A beam keeps its strength out to the Rayleigh distance, and then falls with range.
        strength = np.linalg.norm(source.magnetic_field(reflector.points), axis=1).mean()
        floor = _WEAKEST * strength / (1 + gaps.max() * wavelength / reflector.diameter**2)
        targets = Targets(probes, float(gaps.min()))
        converged = graph.converge(channel, node, targets, "at these points", floor)
        max_cells = len(points) * len(converged.currents.elements.position) / _PAIRS_PER_CELL
        field = mirror_field(
            converged.currents, source.illumination, target, converged.probes, settings, max_cells
        )
        total += np.hstack(field.near_field(points)).T
    return total


def distances(reflector: Reflector, points: Floats, radius: float) -> Floats:
    """Metres (point,) from `points` (point, 3) to the metal. Past `radius` they are rough."""
    if not isinstance(reflector, HeightReflector):
        from greco_opt.em.chain.obstacles import mesh_of

        return _to_mesh(mesh_of(reflector), points)
    rim, gaps = reflector.rim, KDTree(reflector.points).query(points)[0]
    close = np.flatnonzero(gaps < radius + np.ptp(reflector.points, axis=0).max() / 5)
    local = reflector.frame.to_local(points[close])
    xy, outside = local[:, :2].copy(), ~rim.contains(local[:, :2])
    lines = shapely.shortest_line(rim.polygon, shapely.points(xy[outside]))
    xy[outside] = shapely.get_coordinates(lines)[::2]
    feet, normals = points_and_normals(reflector.surface, xy)
    beside, above = np.hypot(*(local - feet)[:, :2].T), np.sum((local - feet) * normals, axis=1)
    gaps[close] = np.minimum(gaps[close], np.hypot(beside, above))
    return gaps


def _to_mesh(mesh: TriangleMesh, points: Floats) -> Floats:
    """To the nearest of the triangles whose centres are nearest, and of the largest few."""
    from trimesh.triangles import closest_point

    corners, gaps = mesh.corners, np.full(len(points), np.inf)
    nearest = KDTree(corners.mean(axis=1)).query(points, range(1, min(len(corners), 12) + 1))[1]
    largest = np.broadcast_to(np.argsort(mesh.areas)[-12:], nearest.shape)
    for column in np.hstack([nearest, largest]).T:
        feet = closest_point(corners[column], points)  # type: ignore[no-untyped-call]
        gaps = np.fmin(gaps, np.linalg.norm(feet - points, axis=1))
    return gaps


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
