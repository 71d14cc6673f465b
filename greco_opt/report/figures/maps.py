"""Co- and cross-polar contours, with the masks, their worst points and the coastlines."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from greco_opt.base.arrays import Bools, Floats
from greco_opt.base.limits import Limit
from greco_opt.mask.assessment import MaskMargin
from greco_opt.mask.masks import Masks
from greco_opt.mask.regions import chart
from greco_opt.report.figures.drawing import (
    BLUE,
    COLORBAR_IN,
    COLUMN_IN,
    COLUMN_LEFTS_IN,
    INK,
    MISSED,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Drawing,
    Sheet,
)
from greco_opt.report.figures.labels import MAX_NAMED, mask_label, worst_label
from greco_opt.report.gains import Gains, Overlay, is_cross_polar, missed

_PENCIL_STEPS_DB = np.array([-50, -45, -40, -35, -30, -25, -20, -15, -10, -6, -3, 0])
# Fine steps near the peak show a shaped beam's ripple.
SHAPED_STEPS_DB = np.array([-50, -40, -30, -25, -20, -15, -10, -7, -5, -4, -3, -2, -1, 0])
_CROSS_STEPS_DB = np.arange(-30, 1, 3)
# Cross-polar gain further below the co-polar peak than this is rounding noise.
_NOISE_DB = -70
_TITLE_IN = 0.35
# Pales what is hatched, so that red need not be told from green.
_MISS_TINT = "#ffffff80"

# Green is left out, since the maps themselves are green.
_MASK_COLORS = (VERMILION, BLUE, INK, PURPLE, ORANGE, SKY)
_MAX_CONTOURS_NAMED = 4
_DASHES, _DOTS = (0, (4, 2)), (0, (1, 1.2))


@dataclass(frozen=True)
class _Projection:
    of: Callable[[Floats], Floats]
    """From points (..., 2) of `mask.chart`."""
    x_label: str
    y_label: str

    def of_vectors(self, vectors: Floats) -> Floats:
        return self.of(chart.from_vectors(vectors))


@dataclass(frozen=True, eq=False)
class MapFrame:
    """How directions lie on a map one column wide."""

    projection: _Projection
    xy: Floats
    """(*directions, 2)."""
    low: Floats
    high: Floats

    @classmethod
    def of(cls, points: Floats) -> "MapFrame":
        """The frame that holds these points (*directions, 2) of `mask.chart`."""
        projection = _projection(chart.off_axis(points))
        xy = projection.of(points)
        low, high = xy.reshape(-1, 2).min(axis=0), xy.reshape(-1, 2).max(axis=0)
        half_width = max(*(high - low), 1e-9) / 2
        half = np.array([half_width, max((high - low)[1] / 2, half_width / 2)])
        return cls(projection, xy, (low + high) / 2 - half, (low + high) / 2 + half)

    @property
    def height_in(self) -> float:
        width, height = self.high - self.low
        return float(COLUMN_IN * height / width)

    def axes(self, sheet: Sheet, left: float, top: float) -> Axes:
        """New axes, placed in inches."""
        axes = sheet.axes(left, top, COLUMN_IN, self.height_in)
        # With y down, the picture is the view from behind the antenna, and north is up.
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.high[1], self.low[1]))
        axes.set(xlabel=self.projection.x_label, ylabel=self.projection.y_label)
        axes.locator_params(nbins=6)
        return axes


def map_drawing(gains: Gains, overlay: Overlay) -> Drawing:
    """Draw co- and cross-polar maps, in a row for each frequency shown.

    Directions on two axes give contours, and on one axis dots.
    """
    points = chart.from_angles(np.radians(gains.theta_deg), np.radians(gains.phi_deg))
    frame = MapFrame.of(points)
    projection, xy = frame.projection, frame.xy
    row_height = _TITLE_IN + frame.height_in + COLORBAR_IN
    legend_in = 0.35 * bool(overlay.outlines or len(overlay.coastlines)) + 0.17 * (
        min(len(overlay.outlines), MAX_NAMED) // 2
    )

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {}
        for row, frequency in enumerate(overlay.drawn_channels):
            levels = overlay.levels(gains, frequency) if xy.ndim == 3 and overlay.may_miss else {}
            for left, cross in zip(COLUMN_LEFTS_IN, (False, True), strict=True):
                axes = frame.axes(sheet, left, row * row_height + _TITLE_IN)
                _draw_gain(sheet, axes, xy, gains, overlay, frequency, cross)
                hatch(axes, xy, missed(gains, levels, frequency, cross), legend)
                _draw_overlay(axes, projection, overlay, frequency, cross, legend)
                if not cross and xy.ndim == 3:
                    _draw_floor_contours(axes, xy, gains.co_db[frequency], overlay, frequency, legend)
        sheet.legend(legend)

    return Drawing(len(overlay.drawn_channels) * row_height + legend_in, draw)


def _projection(theta: Floats) -> _Projection:
    """(u, v) in front, where it crowds little. Beyond that, θ as the radius."""
    if theta.max() < math.radians(80):
        return _Projection(_front_uv, "u = sin θ cos φ", "v = sin θ sin φ")
    if theta.min() > math.pi / 2:
        labels = (f"(180° − θ) {function} φ (deg)" for function in ("cos", "sin"))
        return _Projection(lambda points: np.degrees(chart.flip(points)), *labels)
    return _Projection(np.degrees, "θ cos φ (deg)", "θ sin φ (deg)")


def _front_uv(points: Floats) -> Floats:
    return np.where(chart.off_axis(points)[..., None] <= np.pi / 2, chart.to_uv(points), np.nan)


def _draw_gain(
    sheet: Sheet, axes: Axes, xy: Floats, gains: Gains, overlay: Overlay, frequency: int, cross: bool
) -> None:
    every = gains.cross_db if cross else gains.co_db
    values = every[frequency] + overlay.offset_db
    top = math.ceil(max(every.max(), gains.co_db.max() + _NOISE_DB) + overlay.offset_db + 1e-6)
    is_pencil = np.mean(gains.co_db > gains.co_db.max() - 3) < 0.03
    levels = top + (_CROSS_STEPS_DB if cross else _PENCIL_STEPS_DB if is_pencil else SHAPED_STEPS_DB)
    style: dict[str, Any] = {"cmap": "cividis" if cross else "viridis", "norm": BoundaryNorm(levels, 256)}
    values = np.maximum(values, levels[0] + 1e-6)
    colors: Any
    if xy.ndim == 3:
        colors = axes.contourf(xy[..., 0], xy[..., 1], values, levels, algorithm="serial", **style)
    else:
        colors = axes.scatter(xy[:, 0], xy[:, 1], 14, values, clip_on=False, **style)
    kind = "Cross-polar" if cross else "Co-polar"
    axes.set_title(f"{kind}, {overlay.frequencies_ghz[frequency]:g} GHz")
    if (highest := every[frequency].max()) > gains.co_db.max() + _NOISE_DB:
        axes.set_title(f"up to {highest + overlay.offset_db:.1f} {overlay.unit}", loc="right", fontsize=8.5)
    sheet.colorbar(axes, colors, f"{kind.lower()} {overlay.quantity}", ticks=levels)


def hatch(axes: Axes, xy: Floats, wrong: Bools, legend: dict[str, Any]) -> None:
    """Mark where a limit is missed."""
    if wrong.any():
        style: dict[str, Any] = {"edgecolor": MISSED, "linewidth": 0, "facecolor": _MISS_TINT}
        area = axes.contourf(xy[..., 0], xy[..., 1], wrong, [0.5, 1.5], colors=[_MISS_TINT], hatches=["////"])
        area.set(**style)
        legend["limit missed"] = Patch(hatch="////", **style)


def draw_coastlines(axes: Axes, projection: _Projection, overlay: Overlay, legend: dict[str, Any]) -> None:
    """Nothing without a platform."""
    if len(overlay.coastlines):
        xy = projection.of_vectors(overlay.coastlines).T
        axes.plot(*xy, color="white", linewidth=1.1, alpha=0.55)
        (legend["coasts and borders"],) = axes.plot(*xy, color=INK, linewidth=0.4)


def _draw_overlay(
    axes: Axes, projection: _Projection, overlay: Overlay, frequency: int, cross: bool, legend: dict[str, Any]
) -> None:
    draw_coastlines(axes, projection, overlay, legend)
    for index in overlay.masks_at(frequency):
        if cross or overlay.outlines[index].kinds & {Limit.FLOOR, Limit.CEILING, Limit.POWER_SHARE}:
            _draw_outline(axes, projection, overlay, index, legend)
    worst = [p for p in overlay.worst if overlay.frequency_of(p) == frequency and is_cross_polar(p) == cross]
    mark_worst(axes, projection, worst, overlay.masks, legend)


def _draw_outline(
    axes: Axes, projection: _Projection, overlay: Overlay, index: int, legend: dict[str, Any]
) -> None:
    """A mask in its own colour: solid or round where it has a floor, and otherwise dashed or square."""
    outline, color = overlay.outlines[index], _MASK_COLORS[index % len(_MASK_COLORS)]
    lines, points = list(map(projection.of_vectors, outline.lines)), projection.of_vectors(outline.points)
    has_floor = Limit.FLOOR in outline.kinds
    dashes: Any = "solid" if has_floor else _DASHES
    if lines:
        axes.add_collection(LineCollection(lines, colors="white", linewidths=2.3), autolim=False)
        axes.add_collection(
            LineCollection(lines, colors=color, linewidths=1.3, linestyles=dashes), autolim=False
        )
    size = 4.0 if len(points) < 200 else 2.5
    for is_floor in set(outline.has_floor.tolist()):
        chosen, marker = points[outline.has_floor == is_floor], "so"[is_floor]
        axes.plot(*chosen.T, marker, color=color, markersize=size, mec="white", mew=0.4)
    label = mask_label(outline.name, index)
    if len(overlay.outlines) > MAX_NAMED:
        every = np.vstack([*lines, points])
        if np.isfinite(every).any():
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": color, "linewidth": 0.8}
            axes.annotate(str(index + 1), every[np.nanargmin(every[:, 1])], fontsize=7, ha="center", bbox=box)
        label, color = "numbered mask with a floor" if has_floor else "other numbered mask", INK
    elif label.endswith("…"):
        label = f"{index + 1}: {label}"  # Long names may differ only in what was cut.
    marker = "so"[has_floor] if len(points) else ""
    legend[label] = Line2D(
        [], [], color=color, linestyle=dashes if lines else "", marker=marker, markersize=4
    )


def mark_worst(
    axes: Axes, projection: _Projection, worst: list[MaskMargin], masks: Masks, legend: dict[str, Any]
) -> None:
    """A cross at each worst point on the map. The worst four get a label in a corner, clear of the beam."""
    corners = [(0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (1.0, 1.0)]
    for point in worst:
        x, y = projection.of(chart.from_angles(math.radians(point.theta_deg), math.radians(point.phi_deg)))
        place = axes.transLimits.transform((x, y))
        if not ((place >= 0) & (place <= 1)).all():
            continue
        (legend["a mask's worst point"],) = axes.plot(
            x, y, "X", color="white", markersize=8, mec=INK, zorder=6
        )
        if corners:
            right, top = corners.pop(int(np.argmin([math.dist(corner, place) for corner in corners])))
            axes.annotate(
                worst_label(point, masks, "\n"),
                (x, y),
                (0.02 + 0.96 * right, 0.025 + 0.95 * top),
                textcoords="axes fraction",
                ha="right" if right else "left",
                va="top" if top else "bottom",
                fontsize=8,
                bbox={"boxstyle": "round,pad=0.25", "facecolor": "white", "alpha": 0.92, "linewidth": 0},
                arrowprops={"arrowstyle": "-", "color": "white", "linewidth": 0.7},
                zorder=5,
            )


def _draw_floor_contours(
    axes: Axes, xy: Floats, co_db: Floats, overlay: Overlay, frequency: int, legend: dict[str, Any]
) -> None:
    """Where the gain crosses each floor, in its mask's colour: the coverage that the design really gives."""
    colors: dict[float, str] = {}
    for index in overlay.masks_at(frequency):
        for level in overlay.floor_levels(index, frequency):
            if co_db.min() < level < co_db.max():
                colors.setdefault(level, _MASK_COLORS[index % len(_MASK_COLORS)])
    if not colors:
        return
    contours = contour_generator(xy[..., 0], xy[..., 1], co_db, line_type="Separate")
    for level, color in colors.items():
        lines: Any = contours.lines(level)
        axes.add_collection(LineCollection(lines, colors="white", linewidths=1.9, alpha=0.7), autolim=False)
        axes.add_collection(
            LineCollection(lines, colors=color, linewidths=1.2, linestyles=[_DOTS], gid=f"{level:g}"),
            autolim=False,
        )
        if len(colors) <= _MAX_CONTOURS_NAMED:
            label = f"{level + overlay.offset_db:.4g} {overlay.unit} contour"
            legend[label] = Line2D([], [], color=color, linestyle=_DOTS)
    if len(colors) > _MAX_CONTOURS_NAMED:
        legend["contour at that colour's floor"] = Line2D([], [], color=INK, linestyle=_DOTS)
