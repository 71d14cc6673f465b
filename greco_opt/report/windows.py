"""Which directions to show: enough for the beam and the masks near it, finely enough for every lobe."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greco_opt.analysis.beam import BeamFigures
from greco_opt.base.arrays import Floats, unit
from greco_opt.base.limits import Limit
from greco_opt.mask.masks import Outline
from greco_opt.mask.regions import chart
from greco_opt.mask.regions.cuts import Cut
from greco_opt.report.gains import Overlay

# All in beamwidths λ/D: room round a bare beam, an envelope's beam and a floor; a map's least half-width,
# and the widest map that still shows its lobes.
_BEAM_ROOM, _ENVELOPE_ROOM, _FLOOR_ROOM = 6.0, 10.0, 1.8
_MIN_HALF_WIDTH, _WIDEST_MAP = 3.0, 70.0
_MAX_ROOM = math.radians(75)
_MAP_PER_BEAMWIDTH = 5
# Isolation jumps from one beam's cell to the next, and so needs finer steps than a lobe does.
_COMMON_DENSITY = 4
_MAP_SIDES = (101, 241)
_PLANES_DEG = (0.0, 45.0, 90.0, 135.0)
_CUT_PER_BEAMWIDTH = 16
_CUT_POINTS = (401, 4001)
_MAX_MASK_CUTS, _MAX_WIDE_CUTS = 4, 2
# Up to this size in wavelengths, a plane wave's cuts go all the way round.
_ROUND_WAVELENGTHS = 100

Angles = tuple[Floats, Floats]
"""θ and φ in degrees, which broadcast."""


class Windows(NamedTuple):
    """The directions of pattern.grd and the map, of pattern.cut, and of the drawn cuts."""

    grid: Angles
    """(row, column): square, and even in u and v or, where those do not reach, in φ and θ."""
    cuts: Angles
    """(point,) and (plane, 1): evenly spaced planes, which is how other programs read a file of cuts."""
    other_planes: list[float]
    """The φ of further cuts to write, with the same θ."""
    panels: list[Angles]
    """The cuts that are drawn: one angle is (point,), and the other fixed."""


def choose_windows(overlay: Overlay, beams: Sequence[BeamFigures]) -> Windows:
    """Choose the directions of a run's pattern files and figures. `beams` has one entry a channel."""
    widths = np.array([channel.wavelength for channel in overlay.masks.channels]) / overlay.masks.diameter_m
    points, far = _map_points(overlay, beams, widths.max())
    peak = max(beams, key=lambda beam: beam.peak_gain_dbi)
    return Windows(_grid(points, widths.min()), *_plan_cuts(overlay, points, far, peak, widths.min()))


def common_grid(overlay: Overlay, beams: Sequence[BeamFigures]) -> Angles:
    """The `grid` of `choose_windows`, for the channels of several beams together."""
    widths = np.array([channel.wavelength for channel in overlay.masks.channels]) / overlay.masks.diameter_m
    return _grid(_map_points(overlay, beams, widths.max())[0], widths.min() / _COMMON_DENSITY)


def uv_grid(u: Floats, v: Floats) -> Angles:
    """θ and φ in degrees, each (len(v), len(u)), of a grid in u and v."""
    theta = np.arcsin(np.minimum(np.hypot(u, v[:, None]), 1))
    return np.degrees(theta), np.degrees(np.arctan2(v[:, None], u))


def _map_points(
    overlay: Overlay, beams: Sequence[BeamFigures], width: float
) -> tuple[Floats, dict[str, float]]:
    """Chart points (n, 2) that span the map, and how far from the axis each mask left out of it reaches."""
    has_floors = any(Limit.FLOOR in outline.kinds for outline in overlay.outlines)
    has_envelope = any(part.is_envelope for part in overlay.masks.parts)
    parts = []
    for beam in beams:
        spread = math.radians(max(beam.beamwidth_u_deg or 0, beam.beamwidth_v_deg or 0))
        room = _FLOOR_ROOM * width if has_floors else _BEAM_ROOM * width + max(spread - 1.5 * width, 0)
        room = max(room, _ENVELOPE_ROOM * width * has_envelope)
        peak = chart.from_angles(math.radians(beam.peak_theta_deg), math.radians(beam.peak_phi_deg))
        parts.append(_padded(peak[None], room))
    points, far = np.concatenate(parts), {}
    stations = overlay.masks.stations(0.25)
    for index, outline in sorted(
        enumerate(overlay.outlines), key=lambda pair: Limit.FLOOR not in pair[1].kinds
    ):
        own, is_floor = _points_of(outline), Limit.FLOOR in outline.kinds
        # An outline does not say on which side of it the region lies, and an envelope may have none.
        max_theta = stations.theta[stations.mask == index].max()
        wider = np.concatenate([points, _padded(own, (_FLOOR_ROOM if is_floor else 1.0) * width)])
        widest = np.clip(3 * _angular_size(points), _WIDEST_MAP * width / 2, _WIDEST_MAP * width)
        if max_theta <= chart.off_axis(wider).max() and (
            is_floor or _angular_size(wider) <= max(widest, _angular_size(points))
        ):
            points = wider
        else:
            far[outline.name] = math.degrees(max_theta)
    return np.concatenate([points, _padded(_bounding_cone(points)[0][None], _MIN_HALF_WIDTH * width)]), far


def _points_of(outline: Outline) -> Floats:
    vectors = np.concatenate([outline.points, *outline.lines])
    return chart.from_vectors(vectors[:: len(vectors) // 2000 + 1])


def _padded(points: Floats, room: float) -> Floats:
    offsets = np.vstack([np.zeros(2), chart.circle(min(room, _MAX_ROOM), 24)])
    return chart.around(points, offsets).reshape(-1, 2)


def _bounding_cone(points: Floats) -> tuple[Floats, float]:
    """The chart point (2,) amid `points`, and the greatest angle from it to one of them."""
    vectors = chart.to_vectors(points)
    middle = unit(
        (vectors.min(axis=0) + vectors.max(axis=0)) / 2 + 1e-6 * vectors.mean(axis=0) + (0, 0, 1e-12)
    )
    return chart.from_vectors(middle), math.acos(np.clip((vectors @ middle).min(), -1, 1))


def _angular_size(points: Floats) -> float:
    return 2 * _bounding_cone(points)[1]


def _grid(points: Floats, width: float) -> Angles:
    def count(extent: float) -> int:
        return int(np.clip(_MAP_PER_BEAMWIDTH * extent / width, *_MAP_SIDES)) | 1

    uv = chart.to_uv(points)
    middle, half = (uv.min(axis=0) + uv.max(axis=0)) / 2, np.ptp(uv, axis=0) / 2
    half = np.maximum(half, half.max() * np.array([1.0, 0.62]))
    if chart.off_axis(points).max() < np.pi / 2 and np.hypot(*(np.abs(middle) + half)) < 0.98:
        steps = np.linspace(-1, 1, count(2 * half.max()))
        return uv_grid(middle[0] + half[0] * steps, middle[1] + half[1] * steps)
    center, radius = _bounding_cone(points)
    theta, phi = (float(angle) for angle in chart.to_angles(center))
    is_polar = not radius < theta < np.pi - radius
    sweep = np.pi if is_polar else math.asin(math.sin(radius) / math.sin(theta))
    phi, side = np.pi if is_polar else phi, max(count(2 * radius), 181 * is_polar)
    thetas = np.linspace(max(theta - radius, 0), min(theta + radius, np.pi), side)
    return np.degrees(thetas)[:, None], np.degrees(np.linspace(phi - sweep, phi + sweep, side))


class _Cut(NamedTuple):
    """In degrees: a plane, and the signed θ at which the cut starts and ends."""

    phi: float
    low: float
    high: float


def _plan_cuts(
    overlay: Overlay, points: Floats, far: dict[str, float], peak: BeamFigures, width: float
) -> tuple[Angles, list[float], list[Angles]]:
    """The `cuts`, `other_planes` and `panels` of `Windows`.

    `points` (n, 2) span the map in the chart, `far` gives the largest θ in degrees of each mask that goes
    past it, and `width` is the narrowest λ/D.
    """
    step = math.degrees(width) / _CUT_PER_BEAMWIDTH
    holds_axis = (
        peak.peak_theta_deg < 90 and (points.min(axis=0) < 0).all() and (points.max(axis=0) > 0).all()
    )
    own = _mask_cuts(overlay, points)
    near = own[:_MAX_MASK_CUTS]
    planes = [0.0, 90.0] if holds_axis else []
    margins = [margin for margin in overlay.worst if _stated_cut(overlay, margin.name) is None]
    planes += [margin.phi_deg for margin in margins if margin.name not in far][:1]
    is_squinted = not overlay.worst and peak.peak_theta_deg > math.degrees(width) / 2
    if not holds_axis or is_squinted:
        planes.append(peak.peak_phi_deg)
    for plane in planes:
        if _is_new_plane(plane, near):
            near.append(_across(points, plane))

    wide = [
        _Cut(_wrapped(each.phi_deg), -far[each.name], far[each.name]) for each in margins if each.name in far
    ]
    is_round = overlay.is_plane_wave and width * _ROUND_WAVELENGTHS > 1
    if is_round:
        wide += [_Cut(cut.phi, -180.0, 180.0) for cut in (near[-1:] if peak.peak_theta_deg else near)]
    panels = [(_round_angles(cut.low, cut.high, step), np.array(cut.phi)) for cut in near]
    if not holds_axis and 0 < peak.peak_theta_deg < 180:
        panels.append(_conical(points, peak, step))
    panels += [(_round_angles(cut.low, cut.high, step), np.array(cut.phi)) for cut in wide[:_MAX_WIDE_CUTS]]

    max_theta = math.degrees(chart.off_axis(points).max())
    written = [_Cut(plane, -max_theta, max_theta) for plane in _PLANES_DEG] if holds_axis else []
    wanted = own if holds_axis and not is_squinted else near
    written += [cut for cut in wanted if _is_new_plane(cut.phi, written)]
    ends = (
        (-180.0, 180.0) if is_round else (min(cut.low for cut in written), max(cut.high for cut in written))
    )
    if not holds_axis:
        written.sort(key=lambda cut: _is_new_plane(peak.peak_phi_deg, [cut]))
    planes, even = [cut.phi for cut in written], len(_PLANES_DEG) if holds_axis else 1
    return (_round_angles(*ends, step), np.array(planes[:even])[:, None]), planes[even:], panels


def _stated_cut(overlay: Overlay, name: str) -> Cut | None:
    return next(mask.cut for mask in overlay.masks.members if mask.name == name)


def _mask_cuts(overlay: Overlay, points: Floats) -> list[_Cut]:
    """One for each plane that a mask is stated on, the worst mask's first."""
    cuts: list[_Cut] = []
    for name in [margin.name for margin in overlay.worst] or [outline.name for outline in overlay.outlines]:
        if (region := _stated_cut(overlay, name)) is None:
            continue
        if _is_new_plane(region.phi_deg, cuts):
            cuts.append(_across(points, region.phi_deg)._replace(phi=region.phi_deg))
        index = next(index for index, cut in enumerate(cuts) if not _is_new_plane(region.phi_deg, [cut]))
        phi, low, high = cuts[index]
        knots = np.array(region.theta_deg) * round(math.cos(math.radians(region.phi_deg - phi)))
        cuts[index] = _Cut(phi, min(low, knots.min()), max(high, knots.max()))
    return cuts


def _across(points: Floats, plane_deg: float) -> _Cut:
    """The part of a plane that crosses the map."""
    along = np.degrees(points @ chart.from_angles(1.0, math.radians(plane_deg)))
    low, high = float(along.min()), float(along.max())
    # A map that holds θ = 180° lies all round the chart's edge, which its points only approach.
    return _Cut(_wrapped(plane_deg), *((-180.0, 180.0) if high - low > 180 else (low, high)))


def _conical(points: Floats, peak: BeamFigures, step: float) -> Angles:
    """Across a beam off the axis, which only one plane passes through."""
    turns = (np.degrees(chart.to_angles(points)[1]) - peak.peak_phi_deg + 180) % 360 - 180
    low, high = _wrapped(peak.peak_phi_deg) + np.array([turns.min(), turns.max()])
    return np.array(round(peak.peak_theta_deg, 3)), _round_angles(low, high, step, 720.0)


def _wrapped(phi_deg: float) -> float:
    """Within ±180°, as the margin table gives it."""
    return round(math.remainder(phi_deg, 360), 2) + 0.0


def _is_new_plane(plane_deg: float, cuts: Sequence[_Cut]) -> bool:
    return all(abs(math.remainder(plane_deg - cut.phi, 180)) > 0.05 for cut in cuts)


def _round_angles(low: float, high: float, step: float, most: float = 180.0) -> Floats:
    """Round angles from about `low` to about `high`, within ±`most`. They include 0 if it lies between."""
    step = float(np.clip(step, (high - low) / (_CUT_POINTS[1] - 1), (high - low) / (_CUT_POINTS[0] - 1)))
    decade = 10 ** math.floor(math.log10(step))
    step = decade * max(digit for digit in (1, 2, 2.5, 4, 5) if digit * decade <= step * (1 + 1e-9))
    first, last = math.floor(max(low, -most) / step + 1e-6), math.ceil(min(high, most) / step - 1e-6)
    return np.round(np.arange(first, last + 1) * step, 10)
