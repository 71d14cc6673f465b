"""What shadows each reflector of a chain, by the null-field rule (docs/antenna.md)."""

from collections.abc import Collection, Sequence

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, unit
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.rays import Leg, intersect
from greco_opt.em.chain.ring_caustic import RingCaustic
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.meshes.solids import Solid, parts, parts_around
from greco_opt.geometry.meshes.splitting import split
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.render.samples import Illumination
from greco_opt.render.shadow.depth_pass import clip_triangles
from greco_opt.render.shadow.own_shadow import trimmed_mesh

# A shadow on less than this share of the aperture is no more than the rounding of two equal outlines.
_LEAST_SHADOW = 1e-7
# How far toward a real focus the bodies before it are drawn in, once they have been turned through it.
_SHRINK = 0.05


def intruders(antenna: Antenna, legs: Sequence[Leg], index: int) -> dict[int, float]:
    """The reflectors that cut the rays to reflector `index`, with the share of its power that each cuts."""
    leg, shares = legs[index], {}
    for other, reflector in enumerate(antenna.reflectors):
        if other not in (index, index - 1):
            cut = intersect(reflector, leg.start, leg.direction).distance < leg.hits.distance
            if (cut := cut & np.isfinite(leg.hits.distance)).any():
                shares[other] = leg.share(cut)
    return shares


def beam_shadow(subreflector: Reflector, main: Reflector, with_hole: bool = False) -> shapely.Geometry:
    """The part of the main reflector's aperture that a subreflector hides along +z. It may be empty."""
    assert isinstance(subreflector, HeightReflector)
    rim, own, others = subreflector.rim, subreflector.points[:, :2], main.points[:, :2]
    gaps = np.maximum(own.min(axis=0) - others.max(axis=0), others.min(axis=0) - own.max(axis=0))
    if gaps.max() > 0.02 * (rim.diameter + main.diameter):
        return shapely.Polygon()
    points = subreflector.frame.from_local(
        subreflector.surface.points(np.vstack([rim.outline, rim.survey_points]))
    )
    outline, aperture = (
        shapely.convex_hull(shapely.linestrings(each[:, :2])) for each in (points, main.points)
    )
    aperture = aperture if main.rim is None else main.rim.polygon
    aperture = shapely.Polygon(aperture.exterior) if with_hole and aperture.area else aperture
    shadow = outline.intersection(aperture)
    if shadow.area <= _LEAST_SHADOW * aperture.area:
        return shapely.Polygon()
    inside = points[shapely.intersects_xy(shadow.buffer(1e-6 * rim.diameter), *points[:, :2].T)]
    tried = inside[:: len(inside) // 50 + 1] if len(inside) else subreflector.center[None]
    downward = np.tile([0.0, 0.0, -1.0], (len(tried), 1))
    is_behind = (
        np.isfinite(intersect(main, tried, -downward).distance).any()
        and not np.isfinite(intersect(main, tried, downward).distance).any()
    )
    return shapely.Polygon() if is_behind else shadow


def in_beam(antenna: Antenna, with_hole: bool = False) -> list[int]:
    """The indices of the subreflectors that cut the rays which leave the main reflector along +z.

    `with_hole` counts one that stands over its hole too. No ray meets that, but the wave does.
    """
    *mirrors, main = antenna.reflectors
    return [index for index, each in enumerate(mirrors) if not beam_shadow(each, main, with_hole).is_empty]


def beam_obstacles(antenna: Antenna, clear: Collection[int] = ()) -> tuple[TriangleMesh, ...]:
    """What cuts those rays: the bodies, and any subreflector whose index is not in `clear`."""
    shading = (antenna.reflectors[index] for index in in_beam(antenna) if index not in clear)
    return (*antenna.bodies, *map(mesh_of, shading))


def incident_obstacles(
    antenna: Antenna, legs: Sequence[Leg], index: int, illumination: Illumination, clear: Collection[int] = ()
) -> tuple[TriangleMesh, ...]:
    """What cuts the rays to reflector `index`, as it is seen from their apparent source `illumination`.

    The reflectors whose indices are in `clear` do not count.
    """
    others = [
        mesh_of(antenna.reflectors[each]) for each in intruders(antenna, legs, index) if each not in clear
    ]
    if index == 0:
        return (*antenna.bodies, *others)
    before = antenna.reflectors[index - 1]
    assert isinstance(before, HeightReflector)
    leg, obstacles = legs[index], []
    forward = unit(leg.direction.sum(axis=0) + 1e-12)
    is_real_focus = illumination.is_point and (illumination.vector - before.center) @ forward > 0
    ring = (
        RingCaustic.of(leg, before, antenna.reflectors[index], min(antenna.wavelengths))
        if antenna.bodies or others
        else None
    )
    for mesh in (*antenna.bodies, *others):
        solid = Solid.of_mesh(mesh)
        # The light starts at the mirror, and nothing behind that can cut it.
        pieces = [_in_front(part.corners, before) for part in parts(solid)]
        if ring and illumination.is_point:
            pieces = [ring.seen_from(illumination.vector, piece) for piece in pieces]
        elif is_real_focus:
            # What cuts a ray before the focus does as its image through the focus would after it.
            early = [clip_triangles(piece, (illumination.vector - piece) @ forward) for piece in pieces]
            if not parts_around(solid, tuple(illumination.vector)):
                pieces += [illumination.vector - _SHRINK * (piece - illumination.vector) for piece in early]
        obstacles += [_mesh(piece) for piece in pieces if len(piece)]
    return tuple(obstacles)


def mesh_of(reflector: Reflector) -> TriangleMesh:
    """The reflector's metal, in the antenna frame."""
    if isinstance(reflector, HeightReflector):
        return trimmed_mesh(reflector.surface, reflector.rim).from_local(reflector.frame)
    from greco_opt.render.mesh.lit_points import inside_rim

    assert isinstance(reflector.surface, TriangleMesh)
    return inside_rim(reflector.surface, reflector.rim)


def _in_front(corners: Floats, mirror: HeightReflector) -> Floats:
    """The parts of triangles (triangle, corner, 3) on the lit side of a mirror."""
    corners, rim = mirror.frame.to_local(corners), mirror.rim
    center, bounds = mirror.frame.to_local(mirror.center), np.reshape(rim.bounds, (2, 2))
    # Near the mirror, triangles must be small enough to take it for flat.
    size = rim.diameter
    corners = split(corners, size / 6, lambda each: np.linalg.norm(each - center, axis=2).min(axis=1) - size)
    level = corners[..., 2] - mirror.surface.at(np.clip(corners[..., :2], *bounds)).z
    return mirror.frame.from_local(clip_triangles(corners, level - 1e-3 * rim.diameter))


def _mesh(corners: Floats) -> TriangleMesh:
    """Only to cast a shadow, which takes no normals."""
    vertices = corners.reshape(-1, 3)
    return TriangleMesh(vertices, np.zeros_like(vertices), np.arange(len(vertices)).reshape(-1, 3))
