"""Whether the feeds' horns can be built where they stand (docs/feeds.md)."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from greco_opt.analysis.ray_paths import first_light, follow_rays
from greco_opt.base.arrays import Bools, Floats, dot
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.obstacles import beam_shadow
from greco_opt.em.directions import thinned, unit_vectors
from greco_opt.em.solver import FieldSolver
from greco_opt.em.sources.array import ArraySource
from greco_opt.em.sources.source import Source
from greco_opt.geometry.meshes.solids import Solid, parts
from greco_opt.geometry.reflector import HeightReflector
from greco_opt.geometry.rims.rim import unit_circle

# The share of a beam's power that a horn may cut.
_CUT_SHARE = 0.002
_NEIGHBOURS, _MAX_HORNS, _MAX_TRACED_BEAMS = 7, 256, 4
_RAYS_ACROSS, _RAYS_ACROSS_MESH = 48, 16
# Horns that overlap by less than this share of their width only touch.
_TOUCHING = 0.01


class _Outline(NamedTuple):
    """The room that one horn takes: a cone or a pyramid that narrows behind its aperture. In metres."""

    beam: int
    aperture: Floats
    """(3,), its middle."""
    axes: Floats
    """(3, 3), rows x, y and z. The horn looks along z."""
    half: Floats
    """(2,), the aperture's half widths along x and y."""
    length: float
    is_round: bool

    def holds(self, points: Floats) -> Bools:
        """Which of `points` (..., 3) lie inside."""
        local = (points - self.aperture) @ self.axes.T
        across = np.linalg.norm(local[..., :2] / self.half, 2 if self.is_round else np.inf, axis=-1)
        depth = -local[..., 2] / self.length
        return np.asarray((depth > -_TOUCHING) & (across < 1 - _TOUCHING - np.maximum(depth, 0)))

    def mouth(self) -> Floats:
        """Points (point, 3) on the aperture's edge, and its middle."""
        ring = unit_circle(48)
        ring /= 1 if self.is_round else np.abs(ring).max(axis=1, keepdims=True)
        return self.aperture + (np.vstack([ring, [0, 0]]) * self.half) @ self.axes[:2]

    def cuts(self, start: Floats, end: Floats) -> Bools:
        """Which of the rays between points (ray, 3) cross the aperture, or pass inside near the axis."""
        offset, ray, axis = self.aperture - start, end - start, self.axes[2]
        along, aside = ray @ axis, ray - np.outer(ray @ axis, axis)
        shares = np.array(
            [offset @ axis / (along + 1e-300), dot(offset, aside) / (dot(aside, aside) + 1e-300)]
        )
        return np.asarray(self.holds(start + np.clip(shares, 0, 1)[..., None] * ray).any(axis=0))


def horn_warnings(solver: FieldSolver) -> Iterator[str]:
    """One line for horns that overlap, and one for a horn that stands in a beam."""
    antenna = solver.antenna
    horns = [each for beam in range(len(antenna.feeds)) for each in _outlines(antenna, beam)]
    # Beams may share a horn, as two polarisations do, or an array.
    distinct = {np.append(each.aperture, each.half).round(6).tobytes(): each for each in reversed(horns)}
    horns = list(distinct.values())[::-1]
    yield from _overlaps(antenna, horns)
    # An ideal feed is no piece of metal.
    horns = [each for each in horns if antenna.feeds[each.beam].sources[0].is_tabulated]
    for beam in thinned(np.arange(len(antenna.feeds)), _MAX_TRACED_BEAMS) if horns else ():
        if message := _in_beam(solver, beam, horns):
            yield message
            return


def directivity(source: Source, axes: Floats) -> float:
    """Of a feed with those `axes` (3, 3), from its pattern's shape: a file's gain may include losses."""
    theta, phi = np.meshgrid((np.arange(90) + 0.5) * np.pi / 90, np.arange(8) * np.pi / 4)
    element = source.element if isinstance(source, ArraySource) else source
    power = np.sum(np.abs(element.far_field(unit_vectors(theta, phi).reshape(-1, 3) @ axes)) ** 2, axis=1)
    return float(power.max() / np.average(power, weights=np.sin(theta).ravel()))


def _outlines(antenna: Antenna, beam: int) -> list[_Outline]:
    """A beam's horn, or its array's. One of unknown size is the smallest that could have its directivity."""
    feed = antenna.feeds[beam]
    if feed.frame is None:
        return []
    origin, axes, is_round = feed.frame.origin, feed.frame.axes, True
    if (horn := feed.horn) is None:
        lowest = min(feed.sources, key=lambda each: each.wavenumber)
        half = np.full(2, math.sqrt(directivity(lowest, axes)) / lowest.wavenumber)
        length = 4 * half[0]
    else:
        cos, sin = math.cos(horn.rotation), math.sin(horn.rotation)
        axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ axes
        sizes, is_round = horn.sizes, "diameter" in horn.sizes
        # The width is that of the H plane.
        across = ("width", "height") if feed.polarization == "y" else ("height", "width")
        half = np.array([sizes["diameter" if is_round else key] for key in across]) / 2
        origin, length = origin - horn.phase_center @ axes, sizes.get("length", 8 * half[0])
    array = feed.sources[0]
    shifts = array.shifts if isinstance(array, ArraySource) else np.zeros((1, 3))
    return [_Outline(beam, origin + shift, axes, half, length, is_round) for shift in shifts]


def _overlaps(antenna: Antenna, horns: list[_Outline]) -> Iterator[str]:
    # An array's elements share their apertures, so an element's directivity does not tell its size.
    horns = [each for each in horns if antenna.feeds[each.beam].horn or not _is_array(antenna, each)]
    if len(horns) < 2:
        return
    from scipy.spatial import KDTree

    places = np.array([each.aperture for each in horns])
    tried = thinned(np.arange(len(horns)), _MAX_HORNS)
    gaps, nearest = KDTree(places).query(places[tried], min(_NEIGHBOURS, len(horns)))
    pairs = [
        (gap, min(one, other), max(one, other))
        for one, *row in zip(tried, gaps, nearest, strict=True)
        for gap, other in zip(*row, strict=True)
        if other != one and horns[other].holds(horns[one].mouth()).any()
    ]
    if not pairs:
        return
    gap, first, second = (min(pairs)[0], *(horns[index] for index in min(pairs)[1:]))
    whose = "Elements of the array"
    if first.beam != second.beam:
        whose = (
            f"The horns of beams {antenna.beam_names[first.beam]!r} and {antenna.beam_names[second.beam]!r}"
        )
    width = f"{1e3 * (first.half.min() + second.half.min()):.3g} mm wide"
    if not (antenna.feeds[first.beam].horn and antenna.feeds[second.beam].horn):
        width = f"at least {width}, by their directivity,"
    others = len({pair[1:] for pair in pairs}) - 1
    yield (
        f"{whose} overlap{f', as do {others} more pairs' * bool(others)}: they are {width} and "
        f"{1e3 * gap:.3g} mm apart. Horns that fit will spill more and isolate less. Use smaller horns, or a "
        "longer focal length."
    )


def _in_beam(solver: FieldSolver, beam: int, horns: list[_Outline]) -> str | None:
    """A line if horns cut a notable share of that beam's rays, on any leg of their way."""
    antenna, channel = solver.antenna, solver.antenna.channels.where(beam=beam)[0]
    feed, is_smooth = antenna.feeds[beam], isinstance(antenna.reflector, HeightReflector)
    lit = first_light(solver, channel, _RAYS_ACROSS if is_smooth else _RAYS_ACROSS_MESH)
    if feed.frame is None or len(lit.position) < 3:
        return None
    field = antenna.source(channel).magnetic_field(lit.position)
    power = dot(field, field.conj()).real * np.abs(lit.cosine) * lit.area
    paths = follow_rays(antenna.reflectors[1:], lit.position, lit.reflected)
    reach = max(np.linalg.norm(each.aperture - antenna.reflector.center) + each.length for each in horns)
    corners = [*paths.points, paths.points[-1] + (reach + antenna.reflector.diameter) * paths.leaving]
    # The rays that a body or a subreflector cuts are counted as lost already.
    counted = ~shapely.intersects_xy(_hidden(antenna), *paths.points[-1, :, :2].T)
    if len(antenna.reflectors) > 1:
        counted &= paths.is_whole
    legs = [(feed.frame.origin + 0 * lit.position, corners[0]), *pairwise(corners)]
    tried = [horns[index] for index in thinned(np.arange(len(horns)), _MAX_HORNS)]
    for leg, (start, end) in enumerate(legs):
        # A neighbour's mouth is beside the feed's own, and so cuts none of the light that leaves it.
        ahead = (
            [each for each in tried if feed.frame.to_local(each.aperture)[2] > each.length]
            if leg == 0
            else tried
        )
        cut = np.any([each.cuts(start, end) for each in ahead], axis=0) & counted
        share = power[cut].sum() / max(power.sum(), 1e-300) * len(horns) / len(tried)
        if share > _CUT_SHARE:
            origin = antenna.name(leg - 1) if leg else "another feed"
            return (
                f"A horn stands in the beam from {origin}, and cuts about {min(share, 1):.1%} of its power. "
                "The pattern lacks that shadow. Move the horn clear, or add its outline as a [[blockage]]."
            )
    return None


def _hidden(antenna: Antenna) -> shapely.Geometry:
    """The part of the main reflector's aperture that bodies and subreflectors hide along +z."""
    pieces = [part for body in antenna.bodies for part in parts(Solid.of_mesh(body))]
    hulls = [
        shapely.convex_hull(shapely.multipoints(each.corners[..., :2].reshape(-1, 2))) for each in pieces
    ]
    return shapely.union_all(
        hulls + [beam_shadow(each, antenna.reflector) for each in antenna.reflectors[:-1]]
    )


def _is_array(antenna: Antenna, horn: _Outline) -> bool:
    return isinstance(antenna.feeds[horn.beam].sources[0], ArraySource)
