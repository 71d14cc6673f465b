"""Sample directions of a region: coarse ones for the optimiser, dense ones for the reported margins."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.geometry.quadrature import gauss, gauss_count
from greco_opt.mask.regions import chart
from greco_opt.mask.regions.region import Patch, Region, Shape

ROW = 1 << 32
"""A lattice point's key is row × ROW + column."""

# A minimum inside the area has its lowest sample within a step, and that sample needs all its neighbours.
_HALO_STEPS = 2.6
# Of a quadrature, along a beamwidth of its boundary.
_RING_STEPS = 8


@dataclass(frozen=True, eq=False)
class Lattice:
    """A square lattice over a patch and a halo around it."""

    patch: Patch
    step: float
    keys: Ints
    """Rising."""
    inside: Bools
    near: Shape
    """The patch, widened by a step."""

    def points(self, rows: Ints | slice = slice(None)) -> Floats:
        """Points (row, 2) in the patch's plane."""
        return _key_points(self.keys[rows], self.step)


@dataclass(frozen=True, eq=False)
class LineSamples:
    """Points along some lines, with every vertex among them."""

    points: Floats
    sides: Ints
    """(side, 2): indices of neighbouring points."""
    long: Bools
    """(side,): whether a side is long enough to hide a dip."""


def lattice(patch: Patch, step: float) -> Lattice:
    """The lattice over `patch` whose points are `step` radians apart."""
    outline = shapely.simplify(patch.shape, step / 10)
    keys = _keys_inside(shapely.buffer(outline, _HALO_STEPS * step, quad_segs=3), step)
    near = shapely.buffer(outline, step, quad_segs=3)
    shapely.prepare([patch.shape, near])
    inside = np.isin(keys, _keys_inside(patch.shape, step), assume_unique=True)
    return Lattice(patch, step, keys, inside, near)


def line_samples(lines: tuple[Floats, ...], step: float) -> LineSamples:
    """Points at most `step` radians apart along polylines (vertex, 2) in the chart."""
    points, sides, start = [], [], 0
    for line in lines:
        filled = filled_line(line, step)
        index = start + np.arange(len(filled))
        if _is_closed(line):
            filled, index[-1] = filled[:-1], start
        points.append(filled)
        sides.append(np.stack([index[:-1], index[1:]], axis=-1))
        start += len(filled)
    all_points, all_sides = np.concatenate(points), np.concatenate(sides)
    length = chart.off_axis(all_points[all_sides[:, 1]] - all_points[all_sides[:, 0]])
    return LineSamples(all_points, all_sides, length > step / 4)


def filled_line(line: Floats, step: float) -> Floats:
    """A polyline with points added, so that no side is longer than `step`."""
    along = _distance_along(line)
    return _points_at(line, along, _filled(along, step))


def station_points(region: Region, step: float) -> Floats:
    """Chart points (point, 2) about `step` apart: corners, then the rest of the boundary, then the inside."""
    if not region.patches:
        return np.concatenate([_along_line(line, step) for line in region.lines])
    from scipy.spatial import KDTree

    inner = _inner_points(region, step)
    if not region.lines:
        return inner
    corners, between = zip(*(_along_ring(ring, step) for ring in region.lines), strict=True)
    boundary = np.concatenate([*corners, *between])
    vectors = chart.to_vectors(boundary)
    kept = np.ones(len(boundary), bool)
    tree = KDTree(vectors)
    for index in range(len(boundary)):
        if kept[index]:
            kept[tree.query_ball_point(vectors[index], step / 5)] = False
            kept[index] = True
    gap = KDTree(vectors[kept]).query(chart.to_vectors(inner), distance_upper_bound=0.4 * step)[0]
    return np.concatenate([boundary[kept], inner[np.isinf(gap)]])


def solid_angles(region: Region, points: Floats, step: float) -> Floats:
    """The solid angle (point,) of the part of the region that is nearest to each point."""
    if not region.patches:
        return np.zeros(len(points))
    from scipy.spatial import KDTree

    fine = _inner_points(region, step / 3)
    nearest = KDTree(chart.to_vectors(points)).query(chart.to_vectors(fine))[1]
    theta = chart.off_axis(fine)
    stretch = np.sinc(np.minimum(theta, np.pi - theta) / np.pi)
    # The small addition gives a share to an islet that the fine lattice misses.
    weight = np.bincount(nearest, stretch, len(points)) + 0.1
    return weight * (region.solid_angle / weight.sum())


def quadrature(region: Region, beamwidth: float) -> tuple[Floats, Floats]:
    """Chart points (node, 2) and their steradians (node,), to integrate a gain of that beamwidth.

    Each ring is swept from its own middle, by Gauss nodes outward and even steps along it. The weights are
    signed, so that bays and holes cancel.
    """
    nodes, weights = [], []
    for patch in region.patches:
        for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(patch.shape))):
            line, center = shapely.get_coordinates(ring), shapely.get_coordinates(ring.centroid)[0]
            corners = line - center
            # The exact area that each piece of the ring sweeps, so that a fine outline costs no more nodes.
            swept = np.append(
                0, np.cumsum(corners[:-1, 0] * corners[1:, 1] - corners[:-1, 1] * corners[1:, 0])
            )
            along = np.append(0, np.cumsum(chart.off_axis(np.diff(line, axis=0))))
            marks = np.linspace(0, along[-1], 2 * max(math.ceil(_RING_STEPS * along[-1] / beamwidth), 96) + 1)
            phase = 2 * np.pi * chart.off_axis(corners).max() / beamwidth
            outward, weight = gauss(gauss_count(phase, 1e-4) + 1, 0, 1)
            points = (center + outward[:, None, None] * _points_at(corners, along, marks[1::2])).reshape(
                -1, 2
            )
            areas = np.outer(outward * weight, np.diff(np.interp(marks[::2], along, swept))).ravel()
            nodes.append(patch.to_chart(points))
            weights.append(areas * np.sinc(chart.off_axis(points) / np.pi))
    return np.vstack(nodes), np.concatenate(weights)


def even_measure(region: Region, step: float) -> tuple[Floats, Floats]:
    """Chart points (point, 2) `step` apart, each with its steradians of an area or its radians of a line."""
    if region.patches:
        points = _inner_points(region, step)
        theta = chart.off_axis(points)
        return points, step**2 * np.sinc(np.minimum(theta, np.pi - theta) / np.pi)
    pieces = []
    for line in region.lines:
        marks = _filled((along := _distance_along(line))[[0, -1]], step)
        pieces.append((_points_at(line, along, (marks[1:] + marks[:-1]) / 2), np.diff(marks)))
    return np.vstack([each for each, _ in pieces]), np.concatenate([each for _, each in pieces])


def direction_count(region: Region, step: float) -> float:
    """Roughly how many points a lattice or sampled line of this step has."""
    length = sum(_distance_along(line)[-1] for line in region.lines)
    return sum(patch.shape.area for patch in region.patches) / step**2 + length / step


def _inner_points(region: Region, step: float) -> Floats:
    return np.vstack([p.to_chart(_key_points(_keys_inside(p.shape, step), step)) for p in region.patches])


def _keys_inside(shape: Shape, step: float) -> Ints:
    """By scan lines, so that the cost follows the area and not its bounding box."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
    is_side = ring[:-1] == ring[1:]
    start, end = points[:-1][is_side] / step, points[1:][is_side] / step
    rows, side = _ranges(np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1]))
    start, run = start[side], (end - start)[side]
    crossing = start[:, 0] + (rows - start[:, 1]) * run[:, 0] / run[:, 1]
    order = np.lexsort((crossing, rows))
    columns, span = _ranges(crossing[order][::2], crossing[order][1::2])
    return rows[order][::2][span] * ROW + columns


def _ranges(low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The whole numbers in each interval [low, high), and the interval that each came from."""
    first = np.ceil(low).astype(np.int64)
    count = np.ceil(high).astype(np.int64) - first
    owner = np.repeat(np.arange(len(count)), count)
    return np.arange(len(owner)) + (first + count - np.cumsum(count))[owner], owner


def _key_points(keys: Ints, step: float) -> Floats:
    rows = (keys + ROW // 2) // ROW
    return step * np.stack([keys - rows * ROW, rows], axis=-1)


def _is_closed(line: Floats) -> bool:
    return len(line) > 2 and bool((line[0] == line[-1]).all())


def _distance_along(line: Floats) -> Floats:
    """Angle (vertex,) travelled on the sphere, where sides are short or point away from the axis."""
    run, middle = np.diff(line, axis=0), (line[1:] + line[:-1]) / 2
    theta = chart.off_axis(middle)
    sideways = (middle[:, 0] * run[:, 1] - middle[:, 1] * run[:, 0]) / np.maximum(theta, 1e-9)
    squared = chart.off_axis(run) ** 2 - sideways**2 * (1 - np.sinc(theta / np.pi) ** 2)
    return np.concatenate([[0.0], np.cumsum(np.sqrt(np.maximum(squared, 0)))])


def _points_at(line: Floats, along: Floats, distances: Floats) -> Floats:
    return np.stack([np.interp(distances, along, line[:, axis]) for axis in (0, 1)], axis=-1)


def _filled(marks: Floats, step: float) -> Floats:
    """Rising `marks`, with each gap split evenly into parts of at most `step`."""
    gaps = np.diff(marks)
    parts = np.ceil(gaps / step - 1e-9).clip(min=1)
    part, gap = _ranges(np.zeros_like(parts), parts)
    return np.append(marks[gap] + part * (gaps / parts)[gap], marks[-1])


def _along_line(line: Floats, step: float) -> Floats:
    if not _is_closed(line):
        return filled_line(line, step)
    along = _distance_along(line)
    return _points_at(line, along, _filled(along[[0, -1]], step)[:-1])


def _along_ring(ring: Floats, step: float) -> tuple[Floats, Floats]:
    """A boundary's convex corners, sharpest first, and even points between them."""
    along = _distance_along(ring)
    vertices, marks, length = ring[:-1], along[:-1], along[-1]
    outline = shapely.get_coordinates(shapely.simplify(shapely.LineString(ring), step / 20))
    stands_out = np.isin(vertices @ [1, 1j], outline @ [1, 1j])
    span = min(step / 2, length / 4)
    before, after = (_points_at(ring, along, (marks + shift) % length) for shift in (-span, span))
    # A corner is a kink, or a cape that pointing error or fine detail has rounded.
    cape = _turn(before, vertices, after)
    kink = _turn(np.roll(vertices, 1, axis=0), vertices, np.roll(vertices, -1, axis=0))
    corners = np.flatnonzero(stands_out & ((kink > 0.15) | (cape > 0.5)))
    anchors = marks[corners] if len(corners) else marks[:1]
    between = [_filled(np.array(ends), step)[:-1] for ends in pairwise([*anchors, anchors[0] + length])]
    even = _points_at(ring, along, np.concatenate(between) % length)
    return vertices[corners[np.argsort(-cape[corners])]], even


def _turn(before: Floats, at: Floats, after: Floats) -> Floats:
    """The angle in radians by which a path through three points turns left."""
    return np.angle(((after - at) @ [1, 1j]) * ((at - before) @ [1, -1j]))
