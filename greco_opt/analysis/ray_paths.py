"""Single rays from the feed through every reflector, by geometrical optics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from greco_opt.base.arrays import Bools, Floats, dot, unit
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.rays import intersect
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.reflector import Reflector
from greco_opt.render.survey import Survey


@dataclass(frozen=True, eq=False)
class RayPaths:
    """Rays that have each met some of the reflectors in turn. Past a miss, one stays as it was."""

    points: Floats
    """(1 + reflector, ray, 3), in metres: the start, and then each reflection."""
    normals: Floats
    """(reflector, ray, 3), unit. Zero from a miss on."""
    leaving: Floats
    """(ray, 3), the unit direction from its last point."""

    @property
    def is_whole(self) -> Bools:
        """(ray,), whether it meets every reflector."""
        return np.asarray(self.normals[-1].any(axis=1))


def ray_paths(antenna: Antenna, channel: int, xy: Floats) -> RayPaths:
    """Follow the channel's rays to points (ray, 2) of the first subreflector, in its own frame, and on."""
    first, light = (
        antenna.reflectors[0].as_height_field(min(antenna.wavelengths)),
        antenna.feed(channel).illumination,
    )
    aims = first.frame.from_local(first.surface.points(xy))
    start = (
        np.broadcast_to(light.vector, aims.shape)
        if light.is_point
        else aims + 2 * first.diameter * light.vector
    )
    return follow_rays(antenna.reflectors, start, unit(aims - start))


def first_light(solver: FieldSolver, channel: int, across: int) -> Survey:
    """The first reflector's survey without the points along its rim, which would weigh too much in a sum."""
    lit, first = solver.scene(channel, 0).survey(across), solver.antenna.reflectors[0]
    if first.rim is None:
        return lit
    inner = first.rim.polygon.buffer(-1e-3 * first.diameter)
    inside = shapely.contains_xy(inner, *first.frame.to_local(lit.position)[:, :2].T)
    return Survey(*(each[inside] for each in lit))


def follow_rays(reflectors: Sequence[Reflector], start: Floats, direction: Floats) -> RayPaths:
    """Follow rays from `start` (ray, 3), along unit vectors (ray, 3), to each reflector in turn."""
    points, normals, met = [start], [], np.ones(len(start), bool)
    for reflector in reflectors:
        hits = intersect(reflector, points[-1], direction)
        met &= np.isfinite(hits.distance)
        points.append(points[-1] + np.where(met, hits.distance, 0)[:, None] * direction)
        normals.append(hits.normal * met[:, None])
        direction = direction - 2 * dot(direction, normals[-1])[:, None] * normals[-1]
    return RayPaths(np.array(points), np.array(normals), direction)
