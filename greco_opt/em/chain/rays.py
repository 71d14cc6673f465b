"""Geometrical optics through a chain: enough to tell which face is lit, and what stands in the way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Floats, dot, unit
from greco_opt.em.antenna import Antenna
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.render.samples import Illumination
from greco_opt.render.shadow.own_shadow import points_and_normals

_ACROSS = 24
_MARCH_STEPS, _SECANT_STEPS = 9, 4
# A focus farther off than this many of a bundle's widths leaves it parallel.
_FAR_FOCUS = 300.0


class Hits(NamedTuple):
    """Where rays first meet a reflector."""

    distance: Floats
    """(ray,), metres. Infinite for a miss."""
    normal: Floats
    """(ray, 3), the unit normal of the face that looks toward the reflector's own +z."""


@dataclass(frozen=True)
class Leg:
    """The rays on their way to one reflector, from the feed or from the reflector before it."""

    start: Floats
    """(ray, 3), metres."""
    direction: Floats
    """(ray, 3), unit."""
    power: Floats
    """(ray,), in proportion to what each carries."""
    hits: Hits

    def share(self, chosen: np.ndarray) -> float:
        """The part of the leg's power that the `chosen` rays (ray,) carry."""
        return float(self.power[chosen].sum() / max(self.power.sum(), 1e-300))

    def reflected(self) -> tuple[Floats, Floats, Floats]:
        """The starts, directions and powers of the rays that go on."""
        met = np.isfinite(self.hits.distance)
        direction, normal = self.direction[met], self.hits.normal[met]
        start = self.start[met] + self.hits.distance[met, None] * direction
        return start, direction - 2 * dot(direction, normal)[:, None] * normal, self.power[met]


def trace(antenna: Antenna, channel: int) -> list[Leg]:
    """One leg for each reflector, from rays that the feed sends to the first. Later legs may be empty."""
    first, source = antenna.reflectors[0], antenna.source(channel)
    assert isinstance(first, HeightReflector)
    points, normals = points_and_normals(first.surface, first.rim.lattice(_ACROSS, with_edge=False))
    area = 1 / normals[:, 2]
    points, normals = first.frame.from_local(points), normals @ first.frame.axes
    illumination = source.illumination
    direction = -source.toward_source(points)
    power = np.sum(np.abs(source.near_field(points)[0]) ** 2, axis=1) * np.abs(dot(direction, normals)) * area
    size = max(np.abs(each.points - first.center).max() for each in antenna.reflectors)
    distance = (
        np.linalg.norm(points - illumination.vector, axis=1)
        if illumination.is_point
        else np.full(len(points), 4 * size)
    )
    legs = [Leg(points - distance[:, None] * direction, direction, power, Hits(distance, normals))]
    for reflector in antenna.reflectors[1:]:
        start, direction, power = legs[-1].reflected()
        legs.append(Leg(start, direction, power, intersect(reflector, start, direction)))
    return legs


def intersect(reflector: Reflector, start: Floats, direction: Floats) -> Hits:
    """Where rays from `start` (ray, 3) along unit vectors (ray, 3) first meet the reflector's metal."""
    frame = reflector.frame
    start, direction = frame.to_local(start), direction @ frame.axes.T
    if isinstance(reflector, HeightReflector):
        hits = _on_height_field(reflector, start, direction)
    else:
        hits = _on_mesh(reflector, start, direction)
    return Hits(hits.distance, hits.normal @ frame.axes)


def is_feed_hidden(antenna: Antenna, channel: int, directions: Floats) -> Bools:
    """(direction,): whether a subreflector stands between the feed and these unit vectors (direction, 3)."""
    if len(antenna.reflectors) == 1:
        return np.zeros(len(directions), bool)
    starts = np.tile(antenna.feed(channel).illumination.vector, (len(directions), 1))
    return np.isfinite(intersect(antenna.reflectors[0], starts, directions).distance)


def apparent_source(leg: Leg, receiver: Reflector) -> Illumination:
    """The point from which the leg's rays best seem to come.

    It is at infinity, against their mean direction, if they are parallel or have yet to pass their focus.
    """
    if not len(leg.power):
        return Illumination(receiver.frame.axes[2], False)
    weight = leg.power / max(leg.power.max(), 1e-300) + 1e-3
    mean, origin = unit(weight @ leg.direction), np.average(leg.start, axis=0, weights=weight)
    across = (np.eye(3) - leg.direction[:, :, None] * leg.direction[:, None]) * weight[:, None, None]
    normal = across.sum(axis=0)
    if np.linalg.eigvalsh(normal)[0] > weight.sum() / (4 * _FAR_FOCUS) ** 2:
        focus = origin + np.linalg.solve(normal, np.einsum("rij,rj->i", across, leg.start - origin))
        if (receiver.center - focus) @ mean > 0.05 * receiver.diameter:
            return Illumination(focus, True)
    return Illumination(-mean, False)


def _on_height_field(reflector: HeightReflector, start: Floats, direction: Floats) -> Hits:
    """March through the box that holds the reflector, and close in on each change of side."""
    surface, rim = reflector.surface, reflector.rim
    heights = surface.at(rim.survey_points).z
    slack = 0.02 * rim.diameter
    box = np.array([[*rim.bounds[:2], heights.min() - slack], [*rim.bounds[2:], heights.max() + slack]])
    ends = (box[:, None] - start) / np.where(np.abs(direction) < 1e-12, 1e-12, direction)
    enter, leave = np.maximum(ends.min(axis=0).max(axis=1), 1e-6 * rim.diameter), ends.max(axis=0).min(axis=1)
    distance, normal = np.full(len(start), np.inf), np.zeros_like(start)
    inside = np.flatnonzero(leave > enter)
    if not len(inside):
        return Hits(distance, normal)

    def above(rays: np.ndarray, along: Floats) -> Floats:
        points = start[rays] + along[..., None] * direction[rays]
        return points[..., 2] - surface.at(points[..., :2]).z

    marks = np.linspace(enter[inside], leave[inside], _MARCH_STEPS)
    levels = above(inside, marks)
    step, column = np.nonzero((levels[1:] > 0) != (levels[:-1] > 0))
    rays, near, far = inside[column], marks[step, column], marks[step + 1, column]
    near_level, far_level = levels[step, column], levels[step + 1, column]
    for _ in range(_SECANT_STEPS):
        guess = near + (far - near) * near_level / (near_level - far_level)
        level = above(rays, guess)
        is_near = (level > 0) == (near_level > 0)
        near, near_level = np.where(is_near, (guess, level), (near, near_level))
        far, far_level = np.where(is_near, (far, far_level), (guess, level))
    xy = start[rays, :2] + guess[:, None] * direction[rays, :2]
    # Farthest first, so that a ray keeps its nearest.
    kept = np.flatnonzero(rim.contains(xy))[::-1]
    distance[rays[kept]], normal[rays[kept]] = guess[kept], points_and_normals(surface, xy[kept])[1]
    return Hits(distance, normal)


def _on_mesh(reflector: Reflector, start: Floats, direction: Floats) -> Hits:
    mesh = reflector.surface
    corners = mesh.vertices[mesh.triangles]  # type: ignore[union-attr]
    side_u, side_v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    facets, centers = np.cross(side_u, side_v), corners.mean(axis=1)
    radii = np.sum((corners - centers[:, None]) ** 2, axis=2).max(axis=1)
    distance, normal = np.full(len(start), np.inf), np.zeros_like(start)
    squares = dot(centers, centers)
    for ray, (origin, along) in enumerate(zip(start, direction, strict=True)):
        aside = squares - 2 * centers @ origin + origin @ origin - (centers @ along - origin @ along) ** 2
        near = np.flatnonzero((aside <= radii) & (facets @ along != 0))
        offset, scale = corners[near, 0] - origin, 1 / (facets[near] @ along)
        u, v = np.cross(side_v[near], offset) @ along * scale, np.cross(offset, side_u[near]) @ along * scale
        reach = dot(offset, facets[near]) * scale
        met = (u >= 0) & (v >= 0) & (u + v <= 1) & (reach > 1e-6 * reflector.diameter)
        if reflector.rim is not None:
            met &= reflector.rim.contains(origin[:2] + reach[:, None] * along[:2])
        if met.any():
            facet = facets[near[met][np.argmin(reach[met])]]
            distance[ray], normal[ray] = reach[met].min(), unit(facet) * np.copysign(1, facet[2])
    return Hits(distance, normal)
