"""Figures without pyplot: no window opens, and the caller's matplotlib settings stay as they are."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure, FigureBase
from matplotlib.transforms import ScaledTranslation
from PIL import Image

from greco_opt.base.threads import fork_safe_lock
from greco_opt.report.figures.png_file import png_file

WIDTH_IN = 10.0
DPI = 120
COLORBAR_IN = 1.1
COLUMN_IN = 4.05
COLUMN_LEFTS_IN = (0.78, 5.75)
# What one row of a legend holds, and what an entry takes besides its label.
_LEGEND_CHARACTERS, _HANDLE_CHARACTERS = 155, 8

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
INK, GREY, MISSED = "#1c2430", "#8a93a0", "#d7191c"

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # As legible at this size, and quicker.
    "svg.fonttype": "none",  # Text stays text, which can be edited and searched.
    "svg.hashsalt": "greco-opt",  # The same figure gives the same file.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#e3e6ea",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.4,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.4,
    "contour.negative_linestyle": "solid",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "axes.labelcolor": INK,
    "text.color": INK,
}
_style_lock = fork_safe_lock()
_is_styled = ContextVar("is_styled", default=False)


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows plain figures only once pyplot has been used."""
        return png(self)


@contextmanager
def style() -> Iterator[None]:
    """Apply the report's matplotlib settings during the block. No text is read as mathematics.

    The settings are the whole process's, so threads take turns: each then puts back the caller's own.
    """
    if _is_styled.get():
        yield
        return
    with _style_lock, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        token = _is_styled.set(True)
        try:
            yield
        finally:
            _is_styled.reset(token)


def new_figure(width_in: float, height_in: float) -> Figure:
    """An empty figure on the Agg canvas. Make and fill it inside `style()`."""
    figure = _NotebookFigure(figsize=(width_in, height_in), dpi=DPI)
    FigureCanvasAgg(figure)
    return figure


def png(figure: Figure) -> bytes:
    """The figure as a PNG file, drawn once and lightly compressed."""
    canvas = FigureCanvasAgg(figure)
    with style():
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    return png_file(np.asarray(Image.frombytes("RGBA", size, pixels).convert("RGB")))


@dataclass(frozen=True)
class Sheet:
    """Part of a figure, laid out in inches from its top left corner. Fixed layouts need only one draw."""

    figure: FigureBase
    height_in: float

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """New axes. Their place and size are in inches."""
        bottom = self.height_in - top - height
        axes = self.figure.add_axes(
            (left / WIDTH_IN, bottom / self.height_in, width / WIDTH_IN, height / self.height_in)
        )
        # Left to find their own places, labels make matplotlib lay out every tick three times.
        inches = self.figure.dpi_scale_trans  # type: ignore[attr-defined]
        axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, -0.27, inches))
        axes.yaxis.set_label_coords(0, 0.5, axes.transAxes + ScaledTranslation(-0.59, 0, inches))
        return axes

    def colorbar(self, axes: Axes, colors: ScalarMappable, label: str, **options: Any) -> Axes:
        """A colour scale under `axes` and its label. It takes `COLORBAR_IN` below them."""
        box = axes.get_position(original=True)
        bar = self.axes(box.x0 * WIDTH_IN, (1 - box.y0) * self.height_in + 0.52, box.width * WIDTH_IN, 0.11)
        self.figure.colorbar(colors, cax=bar, orientation="horizontal", label=label, **options)
        bar.tick_params(labelsize=8)
        return bar

    def legend(self, entries: dict[str, Any]) -> None:
        """Rows of labelled artists along the bottom."""
        if entries:
            # Labels are set afterwards, since matplotlib hides those that start with an underscore.
            columns = _legend_columns([len(label) + _HANDLE_CHARACTERS for label in entries])
            fits = columns == len(entries)
            legend = self.figure.legend(
                list(entries.values()),
                ["-"] * len(entries),
                loc="lower center",
                ncols=columns,
                borderaxespad=0.5 if fits else 0,
                borderpad=0.4 if fits else 0.1,
            )
            for text, label in zip(legend.get_texts(), entries, strict=True):
                text.set_text(label)


def _legend_columns(widths: list[int]) -> int:
    """The most columns in which entries of these widths fit, filled evenly from the top."""
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        if sum(part.max() for part in np.array_split(widths, columns)) <= _LEGEND_CHARACTERS:
            return columns
    return 1


@dataclass(frozen=True)
class Drawing:
    """A figure that has yet to be drawn: its height in inches, and a function that fills a `Sheet`."""

    height_in: float
    draw: Callable[[Sheet], None]


def pngs(drawings: Mapping[str, Drawing]) -> dict[str, bytes]:
    """Each drawing as a PNG file: the pixels that `png` gives its figure, in less time."""
    return _files(drawings, png)


def svgs(drawings: Mapping[str, Drawing]) -> dict[str, bytes]:
    """Each drawing as an SVG file."""
    return _files(drawings, _svg)


def _svg(figure: Figure) -> bytes:
    file = io.BytesIO()
    FigureCanvasSVG(figure).print_svg(file, metadata={"Date": None})  # type: ignore[no-untyped-call]
    return file.getvalue()


def _files(drawings: Mapping[str, Drawing], write: Callable[[Figure], bytes]) -> dict[str, bytes]:
    pictures = {}
    with style():
        for name, drawing in drawings.items():
            figure = compose([drawing])
            for axes in figure.axes:
                for axis in (axes.xaxis, axes.yaxis):
                    axis.draw = partial(_draw_axis, axis)  # type: ignore[method-assign]
            pictures[name] = write(figure)
    return pictures


def _draw_axis(axis: Axis, renderer: RendererBase) -> None:
    """Draw a `Sheet`'s axis by moving one tick along it. Making five artists a tick is most of its cost."""
    places, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    labels = formatter.format_ticks(list(places))
    if formatter.get_offset() or not axis.get_visible():
        Axis.draw(axis, renderer)
        return
    low, high = sorted(axis.get_view_interval())
    for place, label in zip(places, labels, strict=True):
        if low - 1e-10 * (high - low) <= place <= high + 1e-10 * (high - low):
            [tick] = axis.get_major_ticks(1)
            tick.update_position(place)
            tick.label1.set_text(label)
            tick.draw(renderer)
    axis.label.draw(renderer)


def titled(drawing: Drawing, title: str) -> Drawing:
    """The same drawing, with a heading in the room above its panels' own titles."""

    def draw(sheet: Sheet) -> None:
        sheet.figure.text(0.005, 1 - 0.01 / sheet.height_in, title, va="top", fontweight="bold")
        drawing.draw(sheet)

    return Drawing(drawing.height_in, draw)


def compose(drawings: Sequence[Drawing]) -> Figure:
    """One figure that holds `drawings`, top to bottom."""
    heights = [drawing.height_in for drawing in drawings]
    with style():
        figure = new_figure(WIDTH_IN, sum(heights))
        parts: Sequence[FigureBase] = [figure]
        if len(drawings) > 1:
            parts = list(
                figure.subfigures(len(drawings), squeeze=False, height_ratios=heights, hspace=0)[:, 0]
            )
        for drawing, part in zip(drawings, parts, strict=True):
            drawing.draw(Sheet(part, drawing.height_in))
    return figure
