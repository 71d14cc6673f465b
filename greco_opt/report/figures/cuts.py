"""Pattern cuts against their limits."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.mask.regions import chart
from greco_opt.report.figures import drawing
from greco_opt.report.figures.drawing import COLUMN_IN, COLUMN_LEFTS_IN, INK, Drawing, Sheet
from greco_opt.report.figures.labels import worst_label
from greco_opt.report.gains import Gains, Overlay, is_cross_polar, missed
from greco_opt.report.text import angle

_FREQUENCY_COLORS = (drawing.BLUE, drawing.ORANGE, INK)
# Colour and dashes. A floor is shaded below and a ceiling above, so colour is not their only sign.
_LIMIT_STYLES: dict[Limit, tuple[str, Any]] = {
    Limit.FLOOR: (drawing.GREEN, "solid"),
    Limit.CEILING: (drawing.VERMILION, "solid"),
    Limit.CROSS: (drawing.PURPLE, "dashdot"),
}
_PANEL_IN, _ROW_IN = 2.3, 3.1
# How far a panel reaches below its peak. A margin over a floor needs a fine scale to be seen.
_RANGE_DB, _FLOOR_RANGE_DB, _WIDE_RANGE_DB = 55, 35, 75
_WIDE_DEG = 120


def cuts_drawing(cuts: Sequence[Gains], overlay: Overlay) -> Drawing:
    """Draw a panel for each line of constant φ or θ.

    Panels stand two to a row. A mask's own plane, a wide cut and an odd one out take a whole row.
    """
    wide = [cut for cut in cuts if np.ptp(cut.theta_deg) > _WIDE_DEG]
    stated = [cut for cut in cuts if cut not in wide and _is_stated(cut, overlay)]
    narrow = [cut for cut in cuts if cut not in wide + stated]
    odd = len(narrow) % 2
    rows = [[cut] for cut in stated + narrow[:odd]]
    rows += [narrow[index : index + 2] for index in range(odd, len(narrow), 2)]
    rows += [[cut] for cut in wide]

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {}
        for index, row in enumerate(rows):
            width = COLUMN_IN + (COLUMN_LEFTS_IN[1] - COLUMN_LEFTS_IN[0]) * (len(row) == 1)
            for left, cut in zip(COLUMN_LEFTS_IN, row, strict=False):
                _draw_cut(sheet.axes(left, index * _ROW_IN + 0.35, width, _PANEL_IN), cut, overlay, legend)
        sheet.legend(legend)

    return Drawing(len(rows) * _ROW_IN + 0.4, draw)


def _is_stated(cut: Gains, overlay: Overlay) -> bool:
    """Whether a mask is stated on this very plane."""
    return any(mask.cut and np.all(cut.phi_deg == mask.cut.phi_deg) for mask in overlay.masks.members)


def _draw_cut(axes: Axes, cut: Gains, overlay: Overlay, legend: dict[str, Any]) -> None:
    x, label, title = _abscissa(cut)
    limits = [overlay.levels(cut, frequency) for frequency in overlay.drawn_channels]
    peak = max(cut.co_db.max(), cut.cross_db.max())
    floors = [level for found in limits for limit, level in found.items() if limit == Limit.FLOOR]
    stated = [level for found in limits for level in found.values()]
    top = max([peak, *map(np.nanmax, floors)]) + overlay.offset_db + 3
    depth = _WIDE_RANGE_DB if np.ptp(cut.theta_deg) > _WIDE_DEG else _FLOOR_RANGE_DB if floors else _RANGE_DB
    bottom = min([peak - depth, *(np.nanmin(level) - 10 for level in stated)]) + overlay.offset_db
    bottom = max(bottom, top - 2 * _RANGE_DB)
    axes.set(xlabel=label, ylabel=overlay.quantity, title=title, ylim=(bottom, top))
    axes.margins(x=0 if len(x) > 1 else 0.1)
    axes.grid()

    marker = "o" if len(x) < 20 else ""
    for frequency, color, found in zip(overlay.drawn_channels, _FREQUENCY_COLORS, limits, strict=False):
        name = f"{overlay.frequencies_ghz[frequency]:g} GHz"
        co, cross = (part[frequency] + overlay.offset_db for part in (cut.co_db, cut.cross_db))
        style: dict[str, Any] = {"color": color, "marker": marker, "markersize": 3, "zorder": 3}
        (legend[f"co-polar, {name}"],) = axes.plot(x, co, linewidth=1.3 if len(x) < 1500 else 0.6, **style)
        if cross.max() > bottom:
            (legend[f"cross-polar, {name}"],) = axes.plot(x, cross, "--", linewidth=0.8, alpha=0.7, **style)
        for curve, is_cross in ((co, False), (cross, True)):
            if (wrong := missed(cut, found, frequency, is_cross)).any():
                (legend["limit missed"],) = axes.plot(
                    x, np.where(wrong, curve, np.nan), color=drawing.MISSED, linewidth=2.6, zorder=3.5
                )
    for found in limits:
        for limit, level in found.items():
            color, dashes = _LIMIT_STYLES.get(limit, (INK, "dotted"))
            level = level + overlay.offset_db
            axes.plot(x, level, color=color, linestyle=dashes, linewidth=1.1)
            legend[limit.noun] = Line2D([], [], color=color, linestyle=dashes)
            if limit in (Limit.FLOOR, Limit.CEILING):
                edge = bottom if limit == Limit.FLOOR else np.maximum(top, level)
                axes.fill_between(x, level, edge, color=color, alpha=0.12 / len(limits), linewidth=0)
    _mark_worst(axes, x, cut, overlay, legend)


def _abscissa(cut: Gains) -> tuple[Floats, str, str]:
    """Values, their label, and the panel's title."""
    if np.ptp(cut.phi_deg) == 0:
        return cut.theta_deg, "θ (deg)", f"φ = {angle(cut.phi_deg[0])}"
    return cut.phi_deg, "φ (deg)", f"θ = {angle(cut.theta_deg[0])}"


def _mark_worst(axes: Axes, x: Floats, cut: Gains, overlay: Overlay, legend: dict[str, Any]) -> None:
    """Crosses at those worst points that lie in a polar cut, and the least of their margins in words."""
    if np.ptp(cut.phi_deg) != 0:
        return
    plane = math.radians(cut.phi_deg[0])
    notes = []
    for point in overlay.worst:
        along, across = chart.from_angles(point.theta_deg, math.radians(point.phi_deg) - plane)
        frequency = overlay.frequency_of(point)
        if (
            abs(across) > 1e-3 * abs(along)
            or not x.min() <= along <= x.max()
            or frequency not in overlay.drawn_channels
        ):
            continue
        curve = (cut.cross_db if is_cross_polar(point) else cut.co_db)[frequency]
        level = curve[np.abs(x - along).argmin()] + overlay.offset_db
        (legend["a mask's worst point"],) = axes.plot(
            along,
            max(level, axes.get_ylim()[0]),
            "X",
            color="white",
            markersize=7,
            mec=INK,
            zorder=4,
            clip_on=False,
        )
        notes.append(worst_label(point, overlay.masks))
    room = 3 if axes.get_position().width > 0.5 else 1
    axes.set_title(",  ".join(notes[:room]), loc="right", fontsize=8.5)
