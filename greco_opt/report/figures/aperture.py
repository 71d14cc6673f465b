"""The amplitude and phase across a pencil beam's aperture."""

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from greco_opt.report.aperture import ApertureField
from greco_opt.report.figures.drawing import COLORBAR_IN, COLUMN_IN, COLUMN_LEFTS_IN, INK, Drawing, Sheet
from greco_opt.report.figures.surface import rim_path

_DEPTH_DB, _LEAST_RANGE_DB, _LEAST_RANGE_DEG = 30.0, 1.0, 5.0
# The phase of the dimmest parts, or of a few under a subreflector, would set the scale and matter least.
_BRIGHT, _SHOWN_PERCENT = 0.1, 97


def aperture_drawing(aperture: ApertureField) -> Drawing:
    """Two maps, seen from +z."""
    (width, height), size = np.ptp(aperture.xy, axis=0), np.abs(aperture.field)
    height_in = COLUMN_IN * float(np.clip(height / width, 0.4, 0.85))
    amplitude_db = 20 * np.log10(size.clip(min=10 ** (-_DEPTH_DB / 20)))
    phase_deg = np.angle(aperture.field, deg=True)
    reach_deg = max(np.percentile(np.abs(phase_deg[size > _BRIGHT]), _SHOWN_PERCENT), _LEAST_RANGE_DEG)
    panels = (
        ("Amplitude", "dB", amplitude_db, min(amplitude_db.min(), -_LEAST_RANGE_DB), 0.0, "viridis"),
        ("Phase", "deg", phase_deg, -reach_deg, reach_deg, "RdBu_r"),
    )

    def draw(sheet: Sheet) -> None:
        mesh = Triangulation(*aperture.xy.T)
        for left, (title, unit, values, low, high, colors) in zip(COLUMN_LEFTS_IN, panels, strict=True):
            axes = sheet.axes(left, 0.35, COLUMN_IN, height_in)
            ticks = np.asarray(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(low, high))
            # No step lies at zero phase, where rounding alone would draw a pattern.
            levels = np.append(ticks, 2 * ticks[-1] - ticks[-2]) - np.diff(ticks)[0] / 2 if high else ticks
            filled = axes.tricontourf(mesh, values.clip(low + 1e-6, high - 1e-6), levels, cmap=colors)
            outline = PathPatch(rim_path(aperture.rim), facecolor="none", edgecolor=INK, linewidth=0.8)
            axes.add_patch(outline)
            filled.set_clip_path(outline)
            axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
            axes.set_title(f"{title}, {aperture.frequency_ghz:g} GHz")
            axes.locator_params(nbins=6)
            sheet.colorbar(axes, filled, f"co-polar {title.lower()} ({unit})", ticks=ticks)

    return Drawing(0.35 + height_in + COLORBAR_IN, draw)
