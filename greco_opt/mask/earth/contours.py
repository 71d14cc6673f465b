"""Gain contours on the Earth, as GeoJSON features."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.mask.earth.maps import shifted
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.regions import chart
from greco_opt.mask.regions.region import Shape, polygons_in, repaired

MAX_GRID_SIDE = 2001
DROPS_DB = (1, 2, 3, 4, 6, 10, 15, 20)
"""Of the default contours, below the rounded peak."""
_PER_BEAMWIDTH = 8.0
_MIN_PER_BEAMWIDTH = 3.0
# Near the limb a short step in (u, v) is a long one on the ground.
_UV_SIDE = 2e-4
_PRECISION_DEG = 1e-4


def earth_grid(view: EarthView, beamwidth: float) -> tuple[Floats, Floats]:
    """Axes u and v of a grid over the Earth's disc, fine enough for contours of a beam λ/D wide."""
    limb = view.limb()[:, :2]
    low, high = limb.min(axis=0) - 1e-3, limb.max(axis=0) + 1e-3
    beamwidths = (high - low).max() / beamwidth
    if beamwidths * _MIN_PER_BEAMWIDTH > MAX_GRID_SIDE:
        raise InputError(
            f"The Earth is {beamwidths:.0f} beamwidths wide, too many for contours over all of it. "
            "Choose a grid round the beam."
        )
    u, v = np.linspace(low, high, int(np.clip(beamwidths * _PER_BEAMWIDTH, 101, MAX_GRID_SIDE))).T
    return u, v


def contour_features(
    view: EarthView, u: Floats, v: Floats, gain_dbi: Floats, levels_dbi: Sequence[float], **properties: Any
) -> list[dict[str, Any]]:
    """For each level that some place reaches, the MultiPolygon within which the gain (v, u) is at least that.

    Polygons end at the horizon and at the grid's edge, and are cut at the antimeridian.
    """
    import contourpy

    # Amplitude is nearly linear between samples, where dB and power are not.
    lines = contourpy.contour_generator(u, v, 10 ** (gain_dbi / 20), fill_type="OuterOffset")
    disc = shapely.Polygon(view.limb()[:, :2])
    features = []
    for level in sorted(levels_dbi):
        polygons = []
        for points, starts in zip(*lines.filled(10 ** (level / 20), np.inf), strict=True):
            shell, *holes = np.split(points, starts[1:-1])
            polygons += polygons_in(repaired(shapely.Polygon(shell, holes)) & disc)
        shape = _on_map(view, shapely.MultiPolygon(polygons))
        if not shape.is_empty:
            named = {"gain_dbi": float(level), **properties}
            features.append({"type": "Feature", "properties": named, "geometry": shape.__geo_interface__})
    return features


def _on_map(view: EarthView, shape: Shape) -> Shape:
    def places(uv: Floats) -> Floats:
        return view.places(chart.to_vectors(chart.from_uv(uv)), graze=True)

    whole = repaired(shapely.transform(shapely.segmentize(shape, _UV_SIDE), places))
    whole = shapely.simplify(whole, 50 * _PRECISION_DEG)
    world, pieces = shapely.box(-180, -90, 180, 90), []
    for turns in (-1, 0, 1):
        moved = repaired(shifted(whole, turns))
        pieces += polygons_in(shapely.intersection(moved, world, grid_size=_PRECISION_DEG))
    return shapely.orient_polygons(shapely.MultiPolygon(pieces))
