"""Sets of directions, as shapes in the chart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.mask.regions import chart

Shape = Any
"""A shapely geometry."""

# A side that is straight in (u, v) bends in the chart by under 2 µrad over this length, out to θ = 60°.
_UV_SIDE = 0.003
# Map data often has crossings that enclose next to nothing. Up to this share of the area, they are repaired.
_HARMLESS_CROSSING = 1e-4
# Up to this θ, the chart stretches no distance by more than 0.5%.
_MAX_FLAT_THETA = 0.17


@dataclass(frozen=True, eq=False)
class Patch:
    """A region's area in front of the antenna or, mirrored, behind it, where the chart stretches least."""

    shape: Shape
    flipped: bool = False
    """Whether `shape` is the mirror image of an area behind the antenna."""

    def to_chart(self, points: Floats) -> Floats:
        """The patch's points (..., 2) as chart points."""
        return chart.flip(points) if self.flipped else points


@dataclass(frozen=True, eq=False)
class Region:
    """An area, some lines, or a single direction."""

    shape: Shape
    lines: tuple[Floats, ...]
    """Polylines (vertex, 2): an area's closed boundaries with the inside on their left, or the lines."""
    patches: tuple[Patch, ...] = ()
    """The area, if there is one."""
    solid_angle: float = 0.0


def area(shape: Shape) -> Region:
    """The region of the polygons in a chart's `shape`."""
    shape = shapely.orient_polygons(shapely.MultiPolygon(polygons_in(shape)))
    lines = tuple(shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape)))
    return Region(shape, lines, (Patch(shape),), sum(map(_enclosed_solid_angle, lines)))


def cone(inner: float, outer: float, tolerance: float) -> Region:
    """The directions between two angles from the axis. Its circles are true within `tolerance` radians."""
    if inner == outer:
        line = _closed_circle(outer, tolerance) if 0 < outer < np.pi else np.array([[outer, 0.0]])
        return Region(_line_shape(line), (line,))
    patches = []
    if inner < np.pi / 2:
        patches.append(Patch(annulus(inner, min(outer, np.pi / 2), tolerance)))
    if outer > np.pi / 2:
        patches.append(Patch(annulus(np.pi - outer, min(np.pi - inner, np.pi / 2), tolerance), flipped=True))
    lines = [_closed_circle(outer, tolerance)] if outer < np.pi else []
    lines += [_closed_circle(inner, tolerance)[::-1]] if inner > 0 else []
    solid_angle = 2 * np.pi * (np.cos(inner) - np.cos(outer))
    return Region(annulus(inner, outer, tolerance), tuple(lines), tuple(patches), solid_angle)


def arc(phi: float, knots: Floats) -> Region:
    """The cut at `phi` through rising, signed θ `knots`."""
    line = chart.from_angles(knots, phi)
    return Region(_line_shape(line), (line,))


def annulus(inner: float, outer: float, tolerance: float) -> Shape:
    """The polygon between two angles from the axis."""
    holes = [_closed_circle(inner, tolerance, outer)] if inner > 0 else []
    return shapely.Polygon(_closed_circle(outer, tolerance), holes)


def ellipse(center: Floats, semi_axes: tuple[float, float], rotation: float, tolerance: float) -> Shape:
    """The polygon of an ellipse of angles about the chart point `center`. All angles are in radians."""
    x, y = (chart.circle(1.0, _side_count(max(semi_axes), tolerance)) * semi_axes).T
    cos, sin = np.cos(rotation), np.sin(rotation)
    offsets = np.stack([x * cos - y * sin, x * sin + y * cos], axis=-1)
    return shapely.Polygon(chart.around(center[None], offsets)[0])


def from_uv(polygon: Shape) -> Shape:
    """The chart's shape of a polygon whose sides are straight in (u, v)."""
    return repaired(shapely.transform(shapely.segmentize(polygon, _UV_SIDE), chart.from_uv))


def dilated(shape: Shape, angle: float, tolerance: float) -> Shape:
    """The chart's shape of all directions within `angle` of `shape`, true within `tolerance`. Radians."""
    if angle == 0:
        return shape
    sides = _side_count(angle, tolerance)
    result = shapely.buffer(shape, angle, quad_segs=sides // 4)
    if chart.off_axis(shapely.get_coordinates(result)).max() < _MAX_FLAT_THETA:
        return result
    # Far from the axis, the circle about a direction is an oval in the chart: sweep it along each side.
    rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(shapely.simplify(shape, tolerance), 0.02)))
    pieces = [result]
    for ring in rings:
        ovals = chart.around(shapely.get_coordinates(ring), chart.circle(angle, min(sides, 128)))
        pieces.extend(shapely.convex_hull(shapely.linestrings(np.hstack([ovals[:-1], ovals[1:]]))))
    return shapely.union_all(pieces)


def checked_polygon(shell: Floats, holes: list[Floats], where: str, axes: str) -> Shape:
    """A user's polygon, refused if it crosses itself or is flat. `axes` names its coordinates."""
    polygon = shapely.Polygon(shell, holes)
    if not polygon.is_valid:
        parts = repaired(polygon)
        if abs(parts.area - polygon.area) > _HARMLESS_CROSSING * parts.area:
            reason, _, place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
            near = ", ".join(f"{float(word):.5g}" for word in place.split())
            if "Hole" in reason:
                raise InputError(
                    f"{where}: a hole at ({axes}) = ({near}) is not inside its polygon. "
                    "List separate areas as a MultiPolygon."
                )
            raise InputError(
                f"{where}: the polygon crosses itself at ({axes}) = ({near}). "
                "List its corners in order round the edge."
            )
        polygon = parts
    if polygon.area <= 1e-12 * polygon.length**2:
        raise InputError(f"{where}: the polygon's corners lie on one line. Make them enclose an area.")
    return polygon


def repaired(shape: Shape) -> Shape:
    """The valid polygons of `shape`, without the slivers that a projection can fold over."""
    return shapely.MultiPolygon(polygons_in(shapely.make_valid(shape, method="structure")))


def polygons_in(shape: Shape) -> list[Shape]:
    """The single polygons in any geometry."""
    if isinstance(shape, shapely.Polygon):
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in polygons_in(part)]


def _side_count(radius: float, tolerance: float) -> int:
    return 4 * max(16, int(np.ceil(np.pi / 4 * np.sqrt(radius / (2 * tolerance)))))


def _closed_circle(radius: float, tolerance: float, sized_as: float | None = None) -> Floats:
    """`sized_as` lends a larger circle's corners, so that the two never cross however close they are."""
    points = chart.circle(radius, _side_count(sized_as or radius, tolerance))
    return np.vstack([points, points[:1]])


def _line_shape(line: Floats) -> Shape:
    return shapely.LineString(line) if len(line) > 1 else shapely.Point(line[0])


def _enclosed_solid_angle(ring: Floats) -> float:
    """Signed, by the shoelace formula in Lambert's equal-area plane."""
    x, y = (ring * np.sinc(chart.off_axis(ring) / (2 * np.pi))[:, None]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
