"""From the grids and scattered points of files to height fields inside a rim."""

import numpy as np
import shapely
from scipy.spatial import Delaunay

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.base.words import counted
from greco_opt.geometry.exchange.file_fields import (
    NOT_A_SURFACE,
    RIM_SLACK,
    check_covers,
    checked_fit,
    polygon_rim,
    rim_core,
    uncovered_error,
)
from greco_opt.geometry.exchange.sheet import main_piece
from greco_opt.geometry.meshes.topology import components, unique_rows
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.fitting import TARGET_WAVELENGTHS, fit_grid, fit_points, padded
from greco_opt.geometry.surfaces.net import SplineNet
from greco_opt.geometry.surfaces.strays import far_from_the_rest, find_strays

_MAX_OUTLINE_POINTS = 100_000
_MAX_NAMED_LINES = 10


def field_from_grid(
    x: Floats, y: Floats, z: Floats, lines: Ints, rim: Rim | None, wavelength: float, name: str
) -> tuple[SplineNet, Rim]:
    """A spline through heights (x, y), and `rim` or else the grid's rectangle.

    Lengths are in metres. `lines` (x, y) and the file's `name` serve to name stray heights.
    """
    rim = rim or polygon_rim(shapely.box(x[0], y[0], x[-1], y[-1]))
    check_covers((x[0], y[0], x[-1], y[-1]), rim, name)
    xy = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    cell = np.hypot(x[1] - x[0], y[1] - y[0])
    near = shapely.intersects_xy(shapely.Polygon(rim.outline).buffer(cell), xy[..., 0], xy[..., 1])
    points, outside = np.dstack([xy, z]), z[~near]
    if len(outside) > 12 and np.ptp(outside) == 0 and np.mean(z == outside[0]) < 0.9:
        # One filler value stands outside the rim, and a spline would ring at the step up to it.
        note_reading(name, ignored=[f"the filler height of {outside[0]:g} m outside the rim"])
        real = rim.contains(xy) | (z != outside[0])
        return field_from_points(points[real], lines[real], rim, wavelength, name)
    x0, y0, x1, y1 = padded(rim.bounds)
    columns, rows = (x > x0 - 3 * cell) & (x < x1 + 3 * cell), (y > y0 - 3 * cell) & (y < y1 + 3 * cell)
    kept = np.ix_(columns, rows)
    nodes = points[kept].reshape(-1, 3)
    # An interpolating spline would ring round a spike, so a grid that has one is fitted as scattered points.
    if far_from_the_rest(nodes).any() or find_strays(nodes, wavelength).any():
        return field_from_points(nodes, lines[kept].ravel(), rim, wavelength, name)
    fit = fit_grid(x[columns], y[rows], z[kept], near[kept], TARGET_WAVELENGTHS * wavelength)
    return checked_fit(fit, wavelength, name), rim


def measured_rows(points: Floats, lines: Ints, rim: Rim | None, name: str) -> Bools:
    """Which of a map's points (n, 3), in metres, have a height: no NaN, and no filler of 0 outside `rim`.

    The others are named by the file's `name` and their `lines` (n,).
    """
    is_blank, is_filler = np.isnan(points[:, 2]), np.zeros(len(points), bool)
    if is_blank.any():
        note_reading(name, ignored=[f"{counted(int(is_blank.sum()), 'row')} without a value"])
    if rim is None:
        return ~is_blank
    if (
        gaps := is_blank & shapely.contains_xy(rim_core(rim, RIM_SLACK * rim.diameter), *points[:, :2].T)
    ).any():
        warn(
            f"{name}, {_named_lines(lines[gaps])}: no value at {counted(int(gaps.sum()), 'point')} inside "
            "the rim. The surface is carried across."
        )
    is_zero, is_outside = points[:, 2] == 0, ~rim.contains(points[:, :2])
    if (is_zero & is_outside).sum() > max(12, is_outside.sum() / 2) and (
        (is_zero & ~is_outside).sum() < (~is_outside).sum() / 2
    ):
        is_filler = is_zero & is_outside
        note_reading(name, ignored=["the filler height of 0 m outside the rim"])
    return ~is_blank & ~is_filler


def field_from_points(
    points: Floats, lines: Ints, rim: Rim | None, wavelength: float, name: str
) -> tuple[SplineNet, Rim]:
    """A smooth surface through scattered points (n, 3), and `rim` or else their own outline.

    Lengths are in metres. Stray points are left out, and named by the file's `name` and their `lines` (n,).

    Raises:
        InputError: The points do not cover the rim, or lie on no one surface z(x, y).
    """
    distinct = unique_rows(points)[0]
    points, lines = points[distinct], lines[distinct]
    far = far_from_the_rest(points)
    strays = list(lines[far & (rim is None or rim.contains(points[:, :2]))])
    count, has_rim, points, lines = len(points), rim is not None, points[~far], lines[~far]
    region, spacing = _sampled_region(points[:, :2], name)
    if rim is None:
        piece = main_piece(region)
        if piece is None:
            raise InputError(f"{name}: the points lie in separate groups. Give a reflector.rim.")
        rim = polygon_rim(piece)
    else:
        slack = max(RIM_SLACK * rim.diameter, min(spacing, 0.1 * rim.diameter))
        check_covers(region.bounds, rim, name, slack)
        if not region.convex_hull.contains(rim_core(rim, slack)):
            raise uncovered_error(region.bounds, rim, name)
        if (bare := rim_core(rim, slack).difference(region).area / rim.area) > 0.001:
            warn(f"{name} has no points on {bare:.1%} of the aperture. The surface is carried across.")
    near = shapely.Polygon(rim.outline).buffer(min(2 * spacing, 0.05 * rim.diameter))
    shapely.prepare(near)
    is_near = shapely.intersects_xy(near, *points[:, :2].T)
    inside = points[is_near]
    if not has_rim:
        strays += list(lines[~is_near])
    elif beyond := count - len(inside) - len(strays):
        note_reading(name, ignored=[f"points beyond the rim: {beyond:,}"])
    if len(inside) < min(len(points), 10):
        raise InputError(f"{name} has only {len(inside)} points inside the rim. Check its length_unit.")
    is_stray = find_strays(inside, wavelength)
    _leave_out(np.array([*strays, *lines[is_near][is_stray]]), name)
    fit = fit_points(inside[~is_stray], rim.bounds, TARGET_WAVELENGTHS * wavelength)
    if fit.rms > NOT_A_SURFACE * wavelength:
        raise InputError(
            f"{name}: the points lie {fit.rms / wavelength:.2g} λ RMS from any smooth surface z(x, y). "
            "Keep the reflecting face alone, and check the columns and the unit."
        )
    return checked_fit(fit, wavelength, name), rim


def _sampled_region(xy: Floats, name: str) -> tuple[shapely.Geometry, float]:
    """The points' convex hull less the bays and holes that are wide for their spacing, and that spacing."""
    hull = shapely.LineString(xy).convex_hull if len(xy) > 2 else shapely.Polygon()
    if hull.area <= 1e-6 * hull.length**2:
        raise InputError(f"{name}: the points span no area in x and y. Check the columns.")
    if len(xy) > _MAX_OUTLINE_POINTS:
        sample = np.random.default_rng(0).choice(xy, _MAX_OUTLINE_POINTS, replace=False)
        xy = np.concatenate([shapely.get_coordinates(hull), sample])
    mesh = Delaunay(xy - xy.mean(axis=0))
    corners = xy[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    spacing = float(np.quantile(longest, 0.9))
    wide = longest > 1.2 * spacing
    triangle, side = np.nonzero(wide[:, None] & wide[mesh.neighbors] & (mesh.neighbors >= 0))
    gap = components(len(corners), triangle, mesh.neighbors[triangle, side])
    region = hull
    for label in np.unique(gap[longest > 3 * spacing]):
        empty = shapely.union_all(shapely.polygons(corners[gap == label]))
        if not empty.buffer(-1.5 * spacing).is_empty:
            region = region.difference(empty)
    return region.buffer(-1e-7 * spacing, join_style="mitre") if region is not hull else hull, spacing


def _leave_out(lines: Ints, name: str) -> None:
    """Name the stray points on these `lines` (point,) of a file."""
    if not len(lines):
        return
    where = _named_lines(lines)
    points = "1 stray point is" if len(lines) == 1 else f"{len(lines):,} stray points are"
    warn(f"{name}, {where}: {points} far off the surface of the others, and left out.")
    note_reading(name, ignored=[f"stray points on {where}"])


def _named_lines(lines: Ints) -> str:
    distinct = np.unique(lines)
    where = ("line " if len(distinct) == 1 else "lines ") + ", ".join(map(str, distinct[:_MAX_NAMED_LINES]))
    if len(distinct) > _MAX_NAMED_LINES:
        where += f" and {len(distinct) - _MAX_NAMED_LINES:,} more"
    return where
