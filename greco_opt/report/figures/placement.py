"""Labels that keep clear of each other, and of the marks on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from greco_opt.base.arrays import Floats

_POINTS_PER_INCH = 72
# In points.
_PADDING, _GAP = 1.5, 5.0
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])


class Labeller:
    """Writes labels on axes of a fixed size and fixed limits. One that finds no room is left out."""

    def __init__(self, axes: Axes, size_in: tuple[float, float]) -> None:
        self._axes, self._size = axes, _POINTS_PER_INCH * np.array(size_in)
        self._low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
        self._scale = self._size / (high - self._low)
        self._taken = np.empty((0, 4))
        """Each box's middle and half-size, in points."""

    def keep_clear(self, places: Floats, radius: float) -> None:
        """Write nothing within `radius` points of these places (place, 2)."""
        boxes = np.column_stack([(places - self._low) * self._scale, np.full(places.shape, radius)])
        self._taken = np.vstack([self._taken, boxes])

    def beside(self, text: str, place: Floats, size: float, **style: Any) -> None:
        """Label the mark at `place` (2,), in a font of `size` points."""
        half = _half_size(text, size)
        self._write(text, (place - self._low) * self._scale + _SIDES * (half + _GAP), half, size, style)

    def along(self, text: str, line: Floats, start: float, size: float, **style: Any) -> None:
        """Label a line (vertex, 2) at the first clear vertex past the share `start` of it, if it is long."""
        half, points = _half_size(text, size), (line - self._low) * self._scale
        if np.ptp(points, axis=0).max() > 3 * half[0]:
            self._write(text, np.roll(points, -int(start * len(points)), axis=0), half, size, style)

    def _write(self, text: str, middles: Floats, half: Floats, size: float, style: dict[str, Any]) -> None:
        is_inside = ((middles > half) & (middles < self._size - half)).all(axis=1)
        gaps = np.abs(middles[:, None] - self._taken[:, :2]) - half - self._taken[:, 2:]
        for middle in middles[is_inside & (gaps.max(axis=2) >= 0).all(axis=1)][:1]:
            self._taken = np.vstack([self._taken, [*middle, *half]])
            box = {"boxstyle": "square,pad=0.08", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
            x, y = self._low + middle / self._scale
            self._axes.text(x, y, text, size=size, ha="center", va="center", bbox=box, zorder=5, **style)


def _half_size(text: str, size: float) -> Floats:
    width = text_to_path.get_text_width_height_descent(text, FontProperties(size=size), ismath=False)[0]
    return np.array([width, size]) / 2 + _PADDING
