"""A round antenna's pattern by the method of moments and by physical optics."""

from typing import Any

from matplotlib.ticker import FuncFormatter

from greco_opt.analysis.methods import PLANES_DEG, Comparison
from greco_opt.base.decibels import field_db
from greco_opt.report.figures.drawing import BLUE, ORANGE, WIDTH_IN, Drawing, Sheet

_PANEL_IN, _ROW_IN, _RANGE_DB = 2.3, 3.1, 70


def methods_drawing(comparison: Comparison, frequency_ghz: float) -> Drawing:
    """A panel for each plane, against log θ."""
    theta, gains_db = comparison.theta_deg[1:], field_db(comparison.co[..., 1:])

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {}
        for index, phi in enumerate(PLANES_DEG):
            axes = sheet.axes(0.78, index * _ROW_IN + 0.35, WIDTH_IN - 0.98, _PANEL_IN)
            for each, color, name in zip(
                gains_db, (BLUE, ORANGE), ("full wave", "physical optics"), strict=True
            ):
                (legend[name],) = axes.semilogx(theta, each[index], color=color, linewidth=0.9)
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.set(xlim=(theta[0], 180), ylim=(gains_db.max() - _RANGE_DB, gains_db.max() + 3))
            axes.set(
                xlabel="θ (deg)", ylabel="co-polar gain (dBi)", title=f"φ = {phi:g}°, {frequency_ghz:g} GHz"
            )
            axes.grid(which="both")
        sheet.legend(legend)

    return Drawing(len(PLANES_DEG) * _ROW_IN + 0.4, draw)
