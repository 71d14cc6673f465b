"""Sidelobes as their rules are drawn: an envelope against log θ, and relative limits against the peak."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.report.figures.drawing import BLUE, GREEN, INK, ORANGE, VERMILION, WIDTH_IN, Drawing, Sheet
from greco_opt.report.gains import Gains, Overlay
from greco_opt.report.text import angle

_MAX_PANELS, _PANEL_IN, _ROW_IN = 3, 2.7, 3.5
_PER_BEAMWIDTH, _MAX_POINTS, _LOG_POINTS = 6, 6000, 500
_RELATIVE = {Limit.RELATIVE_FLOOR, Limit.RELATIVE_CEILING}
_STYLES = {
    Limit.FLOOR: (GREEN, "solid"),
    Limit.CEILING: (VERMILION, "solid"),
    Limit.ALLOWANCE: (INK, "dotted"),
}


class _Panel(NamedTuple):
    phi_deg: float
    is_logarithmic: bool
    is_relative: bool


def sidelobes_drawing(overlay: Overlay, gains: Callable[[Floats, Floats], Gains]) -> Drawing | None:
    """A panel for each plane in which such a mask is worst off, or None if there is no such mask.

    `gains` gives the beam's at angles θ and φ in degrees.
    """
    masks, reaches, frequencies = overlay.masks, dict[_Panel, float](), dict[_Panel, int]()
    members = {mask.name: mask for mask in masks.members}
    for worst in overlay.worst:
        mask = members[worst.name]
        is_relative = any(part.kinds & _RELATIVE for part in mask.parts)
        if (is_relative or mask.has_log_theta) and mask.region:
            panel = _Panel(round(worst.phi_deg % 180, 2), mask.has_log_theta, is_relative)
            reach = math.degrees(max(part.stations(0.25).theta.max() for part in mask.parts))
            reaches[panel] = max(reaches.get(panel, 0), reach)
            frequencies.setdefault(panel, overlay.frequency_of(worst))
    cuts = {}
    for panel in list(reaches)[:_MAX_PANELS]:
        width = math.degrees(masks.channels[frequencies[panel]].wavelength / masks.diameter_m)
        reach = min(max(1.05 * reaches[panel], 3 * width), 180)
        theta = np.linspace(0, reach, min(max(math.ceil(_PER_BEAMWIDTH * reach / width), 400), _MAX_POINTS))
        if panel.is_logarithmic:
            theta = np.union1d(theta[theta > width / 4], np.geomspace(width / 4, reach, _LOG_POINTS))
        cuts[panel] = gains(np.array([theta, -theta]), np.array(panel.phi_deg))

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {}
        for index, (panel, cut) in enumerate(cuts.items()):
            axes = sheet.axes(0.78, index * _ROW_IN + 0.35, WIDTH_IN - 0.98, _PANEL_IN)
            _draw_panel(axes, panel, cut, frequencies[panel], overlay, legend)
        sheet.legend(legend)

    return Drawing(len(cuts) * _ROW_IN + 0.4, draw) if cuts else None


def _draw_panel(
    axes: Axes, panel: _Panel, cut: Gains, frequency: int, overlay: Overlay, legend: dict[str, Any]
) -> None:
    zero = (
        overlay.references_db[frequency][Limit.RELATIVE_CEILING] if panel.is_relative else -overlay.offset_db
    )
    theta, levels = cut.theta_deg[0], overlay.levels(cut, frequency)
    for side, (color, name) in enumerate(((BLUE, "co-polar, at φ"), (ORANGE, "co-polar, at φ + 180°"))):
        (legend[name],) = axes.plot(theta, cut.co_db[frequency, side] - zero, color=color, linewidth=0.7)
        for kind in _STYLES.keys() & levels.keys():
            color, dashes = _STYLES[kind]
            (legend[kind.noun],) = axes.plot(
                theta, levels[kind][side] - zero, color=color, linestyle=dashes, zorder=3
            )
    top = cut.co_db[frequency].max()
    bottom = min([top - 30, *(np.nanmin(each) - 15 for each in levels.values())])
    if panel.is_logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(
            FuncFormatter(lambda value, _: f"{value:g}" * (f"{value:e}"[0] in "25"))
        )
    axes.set(
        xlim=(theta[0], theta[-1]),
        ylim=(bottom - zero, top + 3 - zero),
        xlabel="θ (deg)",
        ylabel="gain against the peak (dB)" if panel.is_relative else overlay.quantity,
        title=f"φ = {angle(panel.phi_deg)}, {overlay.frequencies_ghz[frequency]:g} GHz",
    )
    axes.grid(which="both")
