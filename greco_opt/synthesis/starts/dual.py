"""Starts for a subreflector, by geometrical optics (docs/synthesis.md)."""

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, dot, unit
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.net import fit_heights
from greco_opt.synthesis.design.surface import SurfaceBlock
from greco_opt.synthesis.starts.rays import Lit, reflecting

# The aperture keeps this share of the feed's taper in dB. With none, diffraction spills the rim's light.
_KEPT_TAPER = 0.4
_PASSES = 6


def equalized(solver: FieldSolver, sub: SurfaceBlock, main: SurfaceBlock) -> tuple[Floats, Floats]:
    """Control heights of the last subreflector and of the main one, for a nearly uniform plane wave along +z.

    This is the classical dual shaping. The subreflector's slopes send each ring of the feed's power to the
    ring of the aperture that is to have it, and the main reflector lies where all paths are equal.
    """
    source, frame = solver.graph.incident(0, sub.mirror), sub.frame
    lit, wave = Lit.of(sub.net, sub.rim, frame, source), source.illumination
    weight = lit.power / lit.power.sum()

    def traced(heights: Floats) -> tuple[Floats, Floats, Floats]:
        """The points, their reflected rays, and the path to each less its z, all in the antenna frame."""
        net = sub.surface(heights)
        local, (_, dzdx, dzdy) = net.points(lit.xy), net.at(lit.xy)
        normal, toward = unit(np.column_stack([-dzdx, -dzdy, np.ones(len(local))])), lit.toward(local)
        points = frame.from_local(local)
        path = np.linalg.norm(points - wave.vector, axis=1) if wave.is_point else -points @ wave.vector
        return points, (2 * dot(toward, normal)[:, None] * normal - toward) @ frame.axes, path - points[:, 2]

    def landed(heights: Floats, length: float) -> Floats:
        """Where each ray must turn to +z for its whole path to have that length."""
        points, rays, path = traced(heights)
        return points + rays * ((length - path) / (1 - rays[:, 2]))[:, None]

    # The length is that at which the rays of the unshaped pair meet the unshaped main reflector.
    points, _, path = traced(sub.nominal)
    center = solver.antenna.reflector.center
    length = weight @ (path + np.linalg.norm(center - points, axis=1) - (center - points)[:, 2])
    for _ in range(_PASSES):
        hits = landed(sub.nominal, length)
        per_length = (landed(sub.nominal, length + 1e-6) - hits) / 1e-6
        z, dzdx, dzdy = main.unshaped.at(hits[:, :2])
        closing = per_length[:, 2] - dzdx * per_length[:, 0] - dzdy * per_length[:, 1]
        length += weight @ (z - hits[:, 2]) / (weight @ closing)

    aims, heights = _aims(landed(sub.nominal, length)[:, :2], weight, main.rim), sub.nominal
    for _ in range(_PASSES):
        points, _, path = traced(heights)
        across, left = aims - points[:, :2], length - path
        rays = unit(np.column_stack([across, (np.sum(across**2, axis=1) - left**2) / (2 * left)]))
        heights = reflecting(lit._replace(power=lit.power**_KEPT_TAPER), rays @ frame.axes.T).ravel()
    hits = landed(heights, length)
    hits = hits[main.rim.contains(hits[:, :2])]
    change = fit_heights(main.net, hits[:, :2], hits[:, 2] - main.net.at(hits[:, :2]).z)
    return heights, main.nominal + change.ravel()


def with_main_still(solver: FieldSolver, sub: SurfaceBlock, lit: Lit, heights: Floats) -> Floats:
    """Control heights of the last subreflector that change each ray's path as `heights` of the main would."""
    onto_sub, onto_main = solver.graph.legs(0)[-2:]
    met = np.isfinite(onto_sub.hits.distance)
    kept = np.isfinite(onto_main.hits.distance)
    rays, normals = onto_main.direction[kept], onto_sub.hits.normal[met][kept]
    xy = (onto_main.start[kept] + onto_main.hits.distance[kept, None] * rays)[:, :2]
    shortening = (lit.net.matrix(xy, (0, 0)) @ (heights - lit.net.heights).ravel()) * (1 - rays[:, 2])
    heights = shortening / (2 * dot(rays, normals) * (normals @ sub.frame.axes[2]))
    places = sub.frame.to_local(onto_main.start[kept])[:, :2]
    return sub.nominal + fit_heights(sub.net, places, heights).ravel()


def _aims(xy: Floats, power: Floats, rim: Rim) -> Floats:
    """Where in the aperture each ray (ray, 2) is to land, on its own line from the centre."""
    offsets = xy - rim.center
    outline = shapely.get_coordinates(rim.polygon.convex_hull.segmentize(rim.diameter / 50)) - rim.center
    angle, rim_angle = (np.arctan2(each[:, 1], each[:, 0]) for each in (offsets, outline))
    radius = np.hypot(*offsets.T) / np.interp(angle, rim_angle, np.hypot(*outline.T), period=2 * np.pi)
    # The light inside the largest ring that the subreflector holds whole is spread over the whole aperture.
    sector = np.rint(angle * 6 / np.pi) % 12
    edge = np.median([radius[sector == each].max() for each in np.unique(sector)])
    rings = np.linspace(0, 1, 101)
    order = np.argsort(radius)
    inside = np.interp(rings * edge, radius[order], np.cumsum(power[order]), left=0)
    enclosed = np.polynomial.Polynomial.fit(rings**2, inside, 5, domain=[0, 1], window=[0, 1])
    density = np.maximum(enclosed.deriv()(rings**2), 1e-3 * inside[-1])
    given, wanted = (
        np.append(0, np.cumsum(each[1:] * np.diff(rings**2))) for each in (density, density**_KEPT_TAPER)
    )
    new = np.interp(np.interp(radius / edge, rings, given / given[-1]), wanted / wanted[-1], rings)
    new += 0.5 * np.maximum(radius / edge - 1, 0)
    return rim.center + offsets * (new / np.maximum(radius, 1e-9))[:, None]
