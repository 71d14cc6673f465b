"""The outline of a `tabulated_rim_xy`, which GRASP reads as a radius at each angle about a pole."""

import math
from itertools import pairwise

import numpy as np
import shapely
from scipy.interpolate import CubicSpline

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.base.conventions import MAX_RIM_POINTS
from greco_opt.formats.shapes.points import read_rim, read_title
from greco_opt.formats.text.numbers import Lines
from greco_opt.geometry.rims.rim import rotated
from greco_opt.grasp.columns import stated_points
from greco_opt.grasp.project import Item

# In wavelengths: a gap between a curve and its chords that is worth a word.
_NOTABLE_SAG = 1e-3
_CURVE_STEP = math.radians(0.25)


def tabulated_outline(item: Item, wavelength: float) -> tuple[Floats, Floats | None]:
    """The outline (point, 2) in metres in its reflector's frame, and its pole (2,) if the project states one.

    The file's points are scaled, then turned about its origin, and then moved.
    """
    points, corners = _read(item)
    if (scale := item.number("scaling_factor", 1)) <= 0:
        raise item.wrong("scaling_factor", "a positive number")
    points, shift = turned(item, points * item.unit("unit") * scale), item.point("translation", "xy")
    stated = _pole(item, points, shift)
    pole = points.mean(axis=0) if stated is None else stated
    order = _order(item, points, pole)
    points, corners = points[order], corners[order]
    is_spline = item.word("interpolation", "linear", "spline") == "spline"
    if is_spline and _goes_round(points - pole):
        item.note("its points are joined by a cubic spline of radius against angle")
        points = pole + _spline(points - pole, corners)
    elif (sag := _sag(points, corners)) > _NOTABLE_SAG * wavelength:
        item.note(f"its points are joined by straight sides, up to {sag * 1e3:.2g} mm from a smooth curve")
    return points + shift, None if stated is None else stated + shift


def turned(item: Item, points: Floats) -> Floats:
    """A rim's listed points (point, 2), after its `rotation`."""
    if rotation := item.number("rotation", 0):
        item.note("rotation is taken to turn its points about their origin, from x toward y")
    return rotated(points, math.radians(rotation))


def _read(item: Item) -> tuple[Floats, Bools]:
    """The file's points (point, 2) with no neighbour repeated, and which are marked as corners."""
    path, wanted = item.file(), item.count("number_of_points", 0, least=0)
    is_free = item.word("file_form", "old_grasp", "free") == "free"
    has_marks = item.struct("file_corner_points_id").word("status", "off", "on") == "on"
    if is_free or has_marks or item.values.keys() & {"file_xy_number", "file_xy_values"}:
        (points, _, _), corners = stated_points(item, "xy")
    else:
        points, lines = read_rim(path).coordinates, Lines.of(path)
        corners = np.zeros(len(points), bool)
        read_title(lines)
        # Polar points come back as a finer curve, whose first few are not the file's.
        if (count := lines.numbers("the count of points", 1)[0]) != len(points):
            if 0 < wanted < count:
                raise item.unsupported("number_of_points", f"Cut {path.name} down to those points")
            wanted = 0
    if 0 < wanted < len(points):
        if wanted < len(points) - np.array_equal(points[0], points[-1]):
            item.note(f"only the first {wanted:,} of its file's {len(points):,} points are used")
        points, corners = points[:wanted], corners[:wanted]
    if len(points) > MAX_RIM_POINTS:
        raise item.error(f"{path} has over {MAX_RIM_POINTS:,} points. Thin them")
    repeats = (points == np.roll(points, 1, axis=0)).all(axis=1)
    if (~repeats).sum() < 3 or np.abs(points).max() > 1e15:
        raise item.error(f"{path} holds no outline of three or more points. Export it again")
    return points[~repeats], (corners | np.roll(corners & repeats, -1))[~repeats]


def _pole(item: Item, points: Floats, shift: Floats) -> Floats | None:
    """A stated `polar_origin` (2,) among `points` that are not yet moved by `shift`."""
    origin = item.struct("polar_origin", "status", "x", "y")
    if origin.word("status", "automatic", "user_defined") == "automatic":
        return None
    given = np.array([origin.length(axis, 0.0) for axis in "xy"])
    # No public file shows whether it counts before or after the move. It must lie within the rim.
    readings = (rotated(given, math.radians(item.number("rotation", 0))), given - shift)
    return min(readings, key=lambda pole: math.dist(pole, points.mean(axis=0)))


def _order(item: Item, points: Floats, pole: Floats) -> Ints:
    """The indices (point,) of the points along the rim."""
    listed = np.arange(len(points))
    if item.word("point_ordering", "sorted", "sequential") == "sequential" or _goes_round(points - pole):
        return listed
    if "point_ordering" not in item.values and shapely.Polygon(points).is_valid:
        item.note(
            "its points turn back, and are joined in the file's order, where GRASP may sort them by angle"
        )
        return listed
    item.note("its points are sorted by their angle about the polar origin")
    x, y = (points - pole).T
    return np.unique(np.arctan2(y, x), return_index=True)[1]


def _turns(points: Floats) -> Floats:
    """The angle (point,) in radians from each point to the next, seen from the origin."""
    z = points @ np.array([1, 1j])
    return np.angle(np.roll(z, -1) * z.conj())


def _goes_round(points: Floats) -> bool:
    """Whether points go once round the origin, one way."""
    turns = _turns(points)
    return bool(round(abs(turns.sum()) / math.tau) == 1 and (turns * turns.sum() > 0).all())


def _spline(points: Floats, corners: Bools) -> Floats:
    """Close-set points (point, 2) on ρ(φ), which kinks at corners, and is straight between two in a row."""
    first = int(np.argmax(corners))
    points, breaks = np.roll(points, -first, axis=0), np.flatnonzero(np.roll(corners, -first))
    phi = math.atan2(points[0, 1], points[0, 0]) + np.r_[0, np.cumsum(_turns(points))]
    rho, sense, pieces = np.hypot(*np.vstack([points, points[:1]]).T), np.sign(phi[1] - phi[0]), []
    for start, end in pairwise([0, *breaks[1:], len(points)]):
        if end == start + 1:
            pieces.append(points[start:end])
            continue
        run = slice(start, end + 1)
        curve = CubicSpline(sense * phi[run], rho[run], bc_type="not-a-knot" if len(breaks) else "periodic")
        count = max(math.ceil(abs(phi[end] - phi[start]) / _CURVE_STEP / (end - start)), 1)
        fine = np.interp(np.arange(start * count, end * count) / count, np.arange(len(phi)), phi)
        pieces.append(curve(sense * fine)[:, None] * np.column_stack([np.cos(fine), np.sin(fine)]))
    return np.concatenate(pieces)


def _sag(points: Floats, corners: Bools) -> float:
    """About how far, in metres, a curve that is smooth but for the `corners` leaves the straight sides."""
    sides = np.diff(points, axis=0, append=points[:1]) @ np.array([1, 1j])
    return float(np.abs(sides * np.angle(sides * np.roll(sides, 1).conj()) * ~corners).max() / 8)
