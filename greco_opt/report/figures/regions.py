"""The masks' regions as the antenna sees them, before any pattern is computed."""

from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.mask.mask import Mask
from greco_opt.mask.masks import Masks, Outline
from greco_opt.mask.regions import chart
from greco_opt.report.figures import drawing
from greco_opt.report.figures.drawing import COLUMN_IN, COLUMN_LEFTS_IN, GREY, INK, Drawing, Sheet
from greco_opt.report.figures.labels import mask_label

_COLORS = (drawing.VERMILION, drawing.BLUE, drawing.GREEN, drawing.PURPLE, drawing.ORANGE, drawing.SKY)
_MAX_LABELS = 8


def regions_drawing(masks: Masks) -> Drawing:
    """Two views of one or more masks: all of them with the Earth's disc, and a close one of the floors."""
    outlines = masks.outlines()
    coasts = [_xy(line) for line in masks.earth.coastlines()] if masks.earth else []
    limb = [_xy(masks.earth.limb())] if masks.earth else []
    beamwidth = np.degrees(max(channel.wavelength for channel in masks.channels) / masks.diameter_m)
    spans = [_span(mask, outline) for mask, outline in zip(masks.members, outlines, strict=True)]
    floors = [span for span, outline in zip(spans, outlines, strict=True) if Limit.FLOOR in outline.kinds]
    views = {
        "All regions": np.vstack([np.zeros(2), *spans, *limb]),
        "Regions with a floor" if floors else "Nearest the axis": np.vstack(
            floors or [min(spans, key=lambda span: chart.off_axis(span).max())]
        ),
    }

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {}
        for left, (title, points) in zip(COLUMN_LEFTS_IN, views.items(), strict=True):
            axes = sheet.axes(left, 0.35, COLUMN_IN, COLUMN_IN)
            x, y = (points.min(axis=0) + points.max(axis=0)) / 2
            half = 0.55 * np.ptp(points, axis=0).max() + beamwidth
            # With y down, the picture is the view from behind the antenna, and north is up.
            axes.set(xlim=(x - half, x + half), ylim=(y + half, y - half), title=title)
            axes.set(xlabel="θ cos φ (deg)", ylabel="θ sin φ (deg)")
            axes.add_collection(
                LineCollection(coasts + limb, colors=GREY, linewidths=0.5, zorder=0), autolim=False
            )
            for number, (mask, outline, color) in enumerate(zip(masks.members, outlines, cycle(_COLORS))):
                handle = _draw_mask(axes, mask, outline, color)
                if number < _MAX_LABELS:
                    legend[f"{number + 1}: {mask_label(mask.name, number)}"] = handle
            (legend["z axis"],) = axes.plot(0, 0, "+", color=INK, markersize=9)
            corner = (x - half + beamwidth, y + half - beamwidth)
            axes.add_patch(Circle(corner, beamwidth / 2, fill=False, color=INK, linewidth=0.7))
        legend["λ/D across"] = Line2D([], [], linestyle="", marker="o", mfc="none", color=INK, mew=0.7)
        sheet.legend(legend)

    return Drawing(COLUMN_IN + 1.3, draw)


def _xy(vectors: Floats) -> Floats:
    return np.degrees(chart.from_vectors(vectors))


def _span(mask: Mask, outline: Outline) -> Floats:
    """Points (point, 2) in degrees that enclose the mask."""
    corners = np.degrees(np.reshape(mask.region.shape.bounds if mask.region else [], (-1, 2)))
    return np.vstack([corners, _xy(outline.points)])


def _draw_mask(axes: Axes, mask: Mask, outline: Outline, color: str) -> Any:
    """Draw a mask's areas, lines and stations, and return its entry for the legend."""
    dashes: Any = "solid" if Limit.FLOOR in outline.kinds else (0, (4, 2))
    style: dict[str, Any] = {"edgecolor": color, "facecolor": (color, 0.22), "linestyle": dashes}
    (dots,) = axes.plot(*_xy(outline.points).T, "o", color=color, markersize=3.5, mec="white", mew=0.3)
    if mask.region is None or not (outline.lines or mask.region.patches):
        return dots
    if not mask.region.patches:
        return axes.plot(*np.degrees(mask.region.lines[0]).T, color=color, linestyle=dashes)[0]
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(mask.region.shape)))
    corners = [np.degrees(shapely.get_coordinates(ring)) for ring in rings]
    paths = [Path(each, closed=True) for each in corners]
    axes.add_patch(PathPatch(Path.make_compound_path(*paths), linewidth=1.2, **style))
    # An islet can set the margin and yet be smaller than a pixel.
    specks = [each[0] for each in corners if np.ptp(each, axis=0).max() < np.ptp(axes.get_xlim()) / 100]
    axes.plot(*np.reshape(specks, (-1, 2)).T, "o", color=color, markersize=3, mew=0)
    return Patch(**style)
