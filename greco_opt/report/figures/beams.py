"""Several beams together: their coverage, and their isolation from each other."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from greco_opt.base.arrays import Floats
from greco_opt.base.limits import Limit
from greco_opt.mask.assessment import MaskMargin
from greco_opt.report.beam_map import EDGE_DB, BeamMap, Layer
from greco_opt.report.figures import drawing
from greco_opt.report.figures.drawing import (
    COLORBAR_IN,
    COLUMN_IN,
    COLUMN_LEFTS_IN,
    GREY,
    INK,
    Drawing,
    Sheet,
)
from greco_opt.report.figures.labels import beam_label
from greco_opt.report.figures.maps import SHAPED_STEPS_DB, MapFrame, draw_coastlines, hatch, mark_worst

_COLORS = (drawing.VERMILION, drawing.BLUE, drawing.GREEN, drawing.PURPLE, drawing.ORANGE, drawing.SKY)
_TITLE_IN, _LEGEND_IN = 0.35, 0.3
# With more beams than these, they are labelled by number; and then not at all.
_MAX_NAMED, _MAX_LABELLED = 24, 100
_MAX_WORST = 2
# Behind the map of isolation, where there is none. White leader lines show on it.
_UNSERVED = "#d9dde3"


def beams_drawing(beams: BeamMap, names: Sequence[str], groups: Sequence[int]) -> Drawing:
    """The strongest beam's gain, and each beam's outline. Beams of one of `groups` share a colour."""
    frame, overlay = MapFrame.of(beams.points), beams.overlay
    row_in = _TITLE_IN + frame.height_in + COLORBAR_IN
    top = math.ceil(max(layer.co_db.max() for layer in beams.layers) + overlay.offset_db + 1e-6)
    levels = top + SHAPED_STEPS_DB

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {}
        for row, layer in enumerate(beams.layers):
            left, right = (frame.axes(sheet, each, row * row_in + _TITLE_IN) for each in COLUMN_LEFTS_IN)
            ghz = f"{overlay.frequencies_ghz[layer.frequency]:g} GHz"
            left.set_title(f"Strongest beam, {ghz}")
            right.set_title(f"Each beam, {ghz}")
            gain = np.maximum(layer.co_db.max(axis=0) + overlay.offset_db, levels[0] + 1e-6)
            colors = left.contourf(
                *frame.xy.transpose(2, 0, 1), gain, levels, norm=BoundaryNorm(levels, 256), algorithm="serial"
            )
            sheet.colorbar(left, colors, f"co-polar {overlay.quantity}", ticks=levels)
            for axes in (left, right):
                draw_coastlines(axes, frame.projection, overlay, legend)
                _draw_masks(axes, frame, beams, layer, {Limit.FLOOR}, legend, "mask with a floor")
            _draw_edges(right, frame.xy, layer, names, groups, legend)
            _mark(left, frame, beams, layer, [p for p in overlay.worst if p.limit == Limit.FLOOR.key], legend)
        sheet.legend(legend)

    return Drawing(len(beams.layers) * row_in + _LEGEND_IN, draw)


def isolation_drawing(beams: BeamMap, names: Sequence[str], margins: Sequence[MaskMargin]) -> Drawing:
    """A map of isolation and, from all `margins` by beam, each beam's worst beside its limit."""
    frame, overlay = MapFrame.of(beams.points), beams.overlay
    row_in = _TITLE_IN + frame.height_in + COLORBAR_IN
    worst = sorted((p for p in margins if p.limit == Limit.ISOLATION.key), key=lambda p: p.worst_margin_db)
    values = np.concatenate(
        [[0.0], *(layer.isolation_db[np.isfinite(layer.isolation_db)] for layer in beams.layers)]
    )
    low, high = np.quantile(values, (0.02, 0.95))
    limits = [point.limit_db for point in worst]
    low, high = min([max(low, -10), *limits]), max([high, low + 10, *limits])
    levels = MaxNLocator(11, steps=[1, 2, 3, 5, 10]).tick_values(low, high)

    def draw(sheet: Sheet) -> None:
        legend: dict[str, Any] = {}
        for row, layer in enumerate(beams.layers):
            axes = frame.axes(sheet, COLUMN_LEFTS_IN[0], row * row_in + _TITLE_IN)
            axes.set_facecolor(_UNSERVED)
            axes.set_title(f"Isolation, {overlay.frequencies_ghz[layer.frequency]:g} GHz")
            colors = axes.pcolormesh(
                *frame.xy.transpose(2, 0, 1),
                layer.isolation_db[:-1, :-1] if _is_polar(frame.xy) else layer.isolation_db,
                cmap="cividis",
                norm=BoundaryNorm(levels, 256, extend="both"),
            )
            sheet.colorbar(axes, colors, "wanted over interfering power (dB)", ticks=levels)
            hatch(axes, frame.xy, layer.margin_db < 0, legend)
            draw_coastlines(axes, frame.projection, overlay, legend)
            _draw_masks(axes, frame, beams, layer, {Limit.ISOLATION}, legend, "mask of isolation")
            _mark(axes, frame, beams, layer, worst, legend)
        if worst:
            _draw_bars(
                sheet.axes(COLUMN_LEFTS_IN[1], _TITLE_IN, COLUMN_IN, frame.height_in), names, worst, legend
            )
        sheet.legend(legend)

    return Drawing(len(beams.layers) * row_in + _LEGEND_IN, draw)


def _is_polar(xy: Floats) -> bool:
    """Whether the grid is one in θ and φ, whose cells matplotlib cannot centre on its points."""
    return bool(np.ptp(xy[:, 0, 0]) > 1e-9)


def _draw_masks(
    axes: Axes,
    frame: MapFrame,
    beams: BeamMap,
    layer: Layer,
    kinds: set[Limit],
    legend: dict[str, Any],
    label: str,
) -> None:
    masks = beams.overlay.masks
    held = {
        part.mask
        for part in masks.parts
        if part.kinds & kinds and masks.channels[part.channel].frequency == layer.frequency
    }
    if not held:
        return
    outlines = [beams.overlay.outlines[index] for index in sorted(held)]
    lines = [frame.projection.of_vectors(line) for outline in outlines for line in outline.lines]
    for color, width in (("white", 1.7), (INK, 0.8)):
        axes.add_collection(LineCollection(lines, colors=color, linewidths=width), autolim=False)
    points = frame.projection.of_vectors(np.vstack([outline.points for outline in outlines]))
    axes.plot(*points.T, "o", color=INK, markersize=3, mec="white", mew=0.4)
    legend[label] = Line2D([], [], color=INK, linewidth=0.8, marker="o" * bool(len(points)), markersize=3)


def _draw_edges(
    axes: Axes, xy: Floats, layer: Layer, names: Sequence[str], groups: Sequence[int], legend: dict[str, Any]
) -> None:
    lines: list[Any] = []
    colors: list[str] = []
    for beam, (gain, edge_db) in enumerate(zip(layer.co_db, layer.edges_db, strict=True)):
        own = contour_generator(xy[..., 0], xy[..., 1], gain, line_type="Separate").lines(edge_db)
        color = _COLORS[groups[beam] % len(_COLORS)]
        lines, colors = lines + list(own), colors + [color] * len(own)
        if len(names) <= _MAX_LABELLED:
            label = beam_label(names[beam], beam, 12) if len(names) <= _MAX_NAMED else str(beam + 1)
            near_peak = xy[gain > gain.max() - EDGE_DB]
            x, y = near_peak[np.hypot(*(near_peak - near_peak.mean(axis=0)).T).argmin()]
            size = 9 if len(names) < 8 else 6.5
            axes.text(x, y, label, color=color, fontsize=size, ha="center", va="center", clip_on=True)
    axes.add_collection(LineCollection(lines, colors=colors, linewidths=1.2), autolim=False)
    legend[f"a beam at its floor or, without one, {EDGE_DB:g} dB down"] = Line2D([], [], color=_COLORS[0])


def _mark(
    axes: Axes, frame: MapFrame, beams: BeamMap, layer: Layer, worst: list[MaskMargin], legend: dict[str, Any]
) -> None:
    own = [point for point in worst if beams.overlay.frequency_of(point) == layer.frequency]
    mark_worst(axes, frame.projection, own[:_MAX_WORST], beams.overlay.masks, legend)


def _draw_bars(axes: Axes, names: Sequence[str], worst: list[MaskMargin], legend: dict[str, Any]) -> None:
    points = sorted({point.beam: point for point in reversed(worst)}.values(), key=lambda point: point.beam)
    numbers = np.array([point.beam + 1 for point in points])
    colors = [drawing.BLUE if point.worst_margin_db >= 0 else drawing.MISSED for point in points]
    axes.bar(numbers, [point.value_db for point in points], 0.7, color=colors)
    limits = [point.limit_db for point in points]
    legend["limit"] = axes.hlines(limits, numbers - 0.5, numbers + 0.5, color=INK, linewidth=1.3)
    axes.set(title="Each beam at its worst point", ylabel="isolation (dB)", xlim=(0, len(names) + 1))
    axes.grid(axis="y")
    axes.axhline(0, color=GREY, linewidth=0.6)
    if len(names) <= _MAX_NAMED:
        labels = [beam_label(names[point.beam], point.beam, 12) for point in points]
        axes.set_xticks(numbers, labels, rotation=90 * (len(points) > 4), fontsize=8)
    else:
        axes.set_xlabel("beam, by its place in the spec")
