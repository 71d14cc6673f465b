"""The tipping curve: the antenna's temperature and G/T against elevation."""

from collections.abc import Mapping, Sequence
from typing import Any

from greco_opt.analysis.noise import NoiseFigures
from greco_opt.report.figures import drawing
from greco_opt.report.figures.drawing import COLUMN_IN, COLUMN_LEFTS_IN, Drawing, Sheet

_COLORS = (drawing.BLUE, drawing.ORANGE, drawing.INK)
_PANEL_IN = 2.8


def noise_drawing(curves: Mapping[float, Sequence[NoiseFigures]], stated_deg: Sequence[float]) -> Drawing:
    """Up to three `curves`, by their frequency in GHz, with a dot at each of the spec's elevations."""

    def draw(sheet: Sheet) -> None:
        left, right = (sheet.axes(each, 0.35, COLUMN_IN, _PANEL_IN) for each in COLUMN_LEFTS_IN)
        legend: dict[str, Any] = {}
        for color, (ghz, curve) in zip(_COLORS, curves.items(), strict=False):
            x = [each.elevation_deg for each in curve]
            style: dict[str, Any] = {
                "marker": "o",
                "markersize": 4,
                "markevery": [e in stated_deg for e in x],
            }
            total, sky = (
                [getattr(each, key) for each in curve] for key in ("antenna_temperature_k", "sky_k")
            )
            (legend[f"{ghz:g} GHz"],) = left.plot(x, total, color=color, **style)
            (legend[f"the sky's part, {ghz:g} GHz"],) = left.plot(x, sky, "--", color=color, linewidth=0.9)
            right.plot(x, [each.g_over_t_db for each in curve], color=color, **style)
        left.set(title="Antenna temperature", ylabel="K", ylim=(0, None))
        right.set(title="G/T toward the peak", ylabel="dB/K")
        for axes in (left, right):
            axes.set(xlabel="elevation (deg)", xlim=(-1, 91), xticks=range(0, 91, 15))
            axes.grid()
        sheet.legend(legend)

    return Drawing(_PANEL_IN + 1.35, draw)
