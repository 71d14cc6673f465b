"""Labelled contours over coastlines, in a limit's own unit."""

import math
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.mask.regions import chart
from greco_opt.report.earth_maps import MAX_STATIONS, EarthMap
from greco_opt.report.figures.drawing import BLUE, GREEN, GREY, INK, VERMILION, WIDTH_IN, Drawing, Sheet
from greco_opt.report.figures.labels import can_write, mask_label
from greco_opt.report.figures.placement import Labeller
from greco_opt.report.tables import signed_db
from greco_opt.report.text import shortened

_LEFT_IN, _RIGHT_IN, _TOP_IN, _BOTTOM_IN = 0.78, 0.2, 0.55, 0.95
_DROPS_DB = np.array([0, 1, 2, 3, 4, 6, 8, 10, 15, 20])
_AXIAL_RATIOS_DB = np.array([0.1, 0.2, 0.5, 1, 2, 3, 6])
_STEP_DB, _MAX_STEPS = 5, 7
_MAX_NAMES, _MAX_LINES_LABELLED = 40, 5
_TITLES = {
    Limit.FLOOR: "Co-polar gain",
    Limit.CEILING: "Co-polar gain",
    Limit.CROSS: "Cross-polar gain",
}


def earth_map_drawing(content: EarthMap, mask_name: str) -> Drawing:
    """One map, as wide as the page."""
    grid, worst, unit = _xy(content.grid), content.worst, content.quantity.unit
    low, high = grid.min(axis=(0, 1)), grid.max(axis=(0, 1))
    width_in = WIDTH_IN - _LEFT_IN - _RIGHT_IN
    height_in = float(width_in * (high - low)[1] / (high - low)[0])
    quantity = _TITLES.get(content.quantity, content.quantity.quantity)
    title = f"{quantity[0].upper()}{quantity[1:]} ({unit}) round “{mask_label(mask_name, content.mask)}”"
    if worst:
        title += (
            f": {worst.value_db:.2f} {unit} at its worst point, margin {signed_db(worst.worst_margin_db)}"
        )

    def draw(sheet: Sheet) -> None:
        axes = sheet.axes(_LEFT_IN, _TOP_IN, width_in, height_in)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set(xlabel="azimuth, θ cos φ (deg)", ylabel="elevation, −θ sin φ (deg)")
        axes.set_title(f"{title}\n{content.channel}")
        axes.grid(linewidth=0.5)
        labeller, legend = Labeller(axes, (width_in, height_in)), dict[str, Any]()
        (legend["coasts and borders"],) = axes.plot(*_xy(content.coasts).T, color=GREY, linewidth=0.6)
        axes.plot(*_xy(content.limb).T, color=INK, linewidth=0.8)
        _draw_mask(axes, content, labeller, legend)
        _draw_contours(axes, content, labeller, legend)
        sheet.legend(legend)

    return Drawing(_TOP_IN + height_in + _BOTTOM_IN, draw)


def _xy(points: Floats) -> Floats:
    """Degrees, as seen from behind the antenna. North is up, unless the platform is turned."""
    return np.degrees(points) * (1, -1)


def _draw_mask(axes: Axes, content: EarthMap, labeller: Labeller, legend: dict[str, Any]) -> None:
    if lines := [_xy(line) for line in content.outlines if len(line) > 1]:
        axes.add_collection(LineCollection(lines, colors=GREEN, linestyles=[(0, (4, 2))]), autolim=False)
        legend["the mask, with any pointing error"] = Line2D([], [], color=GREEN, linestyle=(0, (4, 2)))
    if worst := content.worst:
        place = _xy(chart.from_angles(math.radians(worst.theta_deg), math.radians(worst.phi_deg)))
        (legend["worst point"],) = axes.plot(
            *place, "X", color=VERMILION, markersize=8, mec="white", zorder=6
        )
        labeller.keep_clear(place[None], 4.0)
    if content.stations:
        places = _xy(np.array(list(content.stations)))
        key = f"the worst {MAX_STATIONS} stations" if len(places) == MAX_STATIONS else "station"
        (legend[key],) = axes.plot(*places.T, "o", color=INK, markersize=3, zorder=7, mew=0)
        labeller.keep_clear(places, 1.5)
        for place, name in zip(places[:_MAX_NAMES], content.stations.values(), strict=False):
            if can_write(name):
                labeller.beside(shortened(name, 24), place, 8)


def _draw_contours(axes: Axes, content: EarthMap, labeller: Labeller, legend: dict[str, Any]) -> None:
    grid, limit = _xy(content.grid), content.worst and content.worst.limit_db
    generator: Any = contour_generator(grid[..., 0], grid[..., 1], content.values_db, line_type="Separate")
    levels = [] if limit is None else [limit]
    for level in (*levels, *_levels(content)):
        if not (lines := sorted(generator.lines(level), key=len, reverse=True)):
            continue
        color, width = (VERMILION, 1.8) if level == limit else (BLUE, 0.9)
        text = f"{level:z.4g}".replace("-", "−")
        axes.add_collection(
            LineCollection(lines, colors=color, linewidths=width, gid=f"contour_{level:.4g}", zorder=3),
            autolim=False,
        )
        key = f"the limit, {text} {content.quantity.unit}" if level == limit else "contour"
        legend[key] = Line2D([], [], color=color, linewidth=width)
        for line in lines[:_MAX_LINES_LABELLED]:
            for start in (0.1, 0.6) if len(line) > grid.shape[1] else (0.4,):
                labeller.along(text, line, start, 8, color=color)


def _levels(content: EarthMap) -> list[float]:
    """Round levels: close ones near the top of a beam, and otherwise even ones about the limit."""
    values, limit = content.values_db, content.worst and content.worst.limit_db
    if content.quantity is Limit.AXIAL_RATIO:
        levels, least_gap = _AXIAL_RATIOS_DB, 0.05
    elif content.quantity in (Limit.FLOOR, Limit.EIRP, Limit.G_OVER_T, Limit.RELATIVE_FLOOR):
        levels, least_gap = math.floor(values.max()) - _DROPS_DB, 0.3
    else:
        # They start just on the safe side of the limit and of the worst point. Beyond, they only ring nulls.
        sign, worst = content.quantity.sign, content.worst
        safe = (
            np.nanmedian(values) if worst is None else worst.limit_db + sign * max(worst.worst_margin_db, 0)
        )
        first = round(safe / _STEP_DB) + sign * (1 if content.quantity is Limit.CEILING else 2)
        levels, least_gap = _STEP_DB * (first - sign * np.arange(_MAX_STEPS)), 1.5
    return [float(level) for level in levels if limit is None or abs(level - limit) > least_gap]
