"""Lines of equal gain on the Earth, each of which closes or ends on the horizon."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from contourpy import contour_generator

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.mask.earth.contours import MAX_GRID_SIDE
from greco_opt.mask.earth.view import EarthView

Amplitude = Callable[[Floats], Floats]
"""Unit vectors (direction, 3) to the root of the gain (direction,)."""

_PER_BEAMWIDTH, _MIN_PER_BEAMWIDTH, _MIN_SIDE = 8.0, 3.0, 121
_HALVINGS, _ZOOMS = 6, 6
# Of the disc's radius. It keeps a line's end in view when its place is rounded.
_INSIDE = 1 - 1e-8


class DiscPattern:
    """A pattern on a square grid that is bent onto the Earth's disc, so that its border is the horizon.

    A *spot* (..., 2) is a fractional column and row of that grid.

    Args:
        beamwidth: λ/D.

    Raises:
        InputError: The beam is too narrow for a grid over the whole Earth.
    """

    def __init__(self, view: EarthView, amplitude: Amplitude, beamwidth: float) -> None:
        self._view, self._amplitude = view, amplitude
        beamwidths = float(np.linalg.norm(np.subtract(*view.limb(2)[:2]))) / beamwidth
        steps = beamwidths * np.pi / 2
        if steps * _MIN_PER_BEAMWIDTH > MAX_GRID_SIDE:
            raise InputError(
                f"The Earth is {beamwidths:.0f} beamwidths wide, too many for contours over all of it. "
                "Export a .geojson file, on a grid round the beam."
            )
        self._side = int(np.clip(steps * _PER_BEAMWIDTH, _MIN_SIDE, MAX_GRID_SIDE))
        self._grid = self._at(_square(np.arange(self._side, dtype=float)))

    def peak(self) -> tuple[Floats, float]:
        """Longitude and latitude (2,) in degrees of the highest gain on the Earth, and that gain in dBi."""
        row, column = divmod(int(self._grid.argmax()), self._side)
        spot = np.array([column, row], float)
        for zoom in range(_ZOOMS):
            spots = (spot + _square(np.linspace(-1, 1, 7) / 3**zoom).reshape(-1, 2)).clip(0, self._side - 1)
            values = self._at(spots)
            spot = spots[values.argmax()]
        return self._places(spot), float(20 * np.log10(max(values.max(), 1e-15)))

    def contours(self, levels_dbi: Sequence[float]) -> list[list[Floats]]:
        """For each level, its lines (vertex, 2) of longitude, within ±180°, and latitude in degrees.

        A closed line repeats its first vertex. Any line may step across the antimeridian.
        """
        generator: Any = contour_generator(z=self._grid, line_type="Separate")
        levels = 10 ** (np.array(levels_dbi) / 20)
        traced = [(index, line) for index, level in enumerate(levels) for line in generator.lines(level)]
        found: list[list[Floats]] = [[] for _ in levels]
        if not traced:
            return found
        counts = [len(line) for _, line in traced]
        wanted = np.repeat(levels[[index for index, _ in traced]], counts)
        places = self._places(self._crossings(np.vstack([line for _, line in traced]), wanted))
        for (index, line), own in zip(traced, np.split(places, np.cumsum(counts)[:-1]), strict=True):
            if (line[0] == line[-1]).all():
                own[-1] = own[0]
            found[index].append(own)
        return found

    def _crossings(self, spots: Floats, wanted: Floats) -> Floats:
        """Each spot (spot, 2), moved along its side of a cell to where the amplitude is truly `wanted`."""
        ends = np.stack([np.floor(spots + 1e-9), np.ceil(spots - 1e-9)])
        excess = self._grid[ends[..., 1].astype(int), ends[..., 0].astype(int)] - wanted
        rows = np.arange(len(spots))
        for _ in range(_HALVINGS):
            middle = ends.mean(axis=0)
            there = self._at(middle) - wanted
            replaced = ((there > 0) != (excess[0] > 0)).astype(int)
            ends[replaced, rows], excess[replaced, rows] = middle, there
        fall = excess[0] - excess[1]
        share = np.divide(excess[0], fall, out=np.zeros_like(fall), where=fall != 0).clip(0, 1)
        return ends[0] + share[:, None] * (ends[1] - ends[0])

    def _at(self, spots: Floats) -> Floats:
        return self._amplitude(self._directions(spots).reshape(-1, 3)).reshape(spots.shape[:-1])

    def _directions(self, spots: Floats) -> Floats:
        # The cosine crowds the grid toward the horizon, where a small angle is a long way on the ground.
        square = -np.cos(np.pi * spots / (self._side - 1))
        return self._view.across_disc(_INSIDE * square * np.sqrt(1 - square[..., ::-1] ** 2 / 2))

    def _places(self, spots: Floats) -> Floats:
        places = self._view.places(self._directions(spots), graze=True)
        places[..., 0] = (places[..., 0] + 180) % 360 - 180
        return places


def cut_at_antimeridian(line: Floats) -> list[Floats]:
    """The pieces of a line (vertex, 2) of longitude and latitude, each of which goes right up to ±180°."""
    pieces = [[line[0]]]
    for start, end in pairwise(line):
        if abs(end[0] - start[0]) > 180:
            edge = np.copysign(180.0, start[0])
            span = end[0] + 2 * edge - start[0]
            latitude = start[1] + (end[1] - start[1]) * ((edge - start[0]) / span if span else 0.0)
            pieces[-1].append(np.array([edge, latitude]))
            pieces.append([np.array([-edge, latitude])])
        pieces[-1].append(end)
    if len(pieces) > 1 and (line[0] == line[-1]).all():
        pieces[0] = pieces.pop() + pieces[0][1:]
    return [np.array(piece) for piece in pieces]


def _square(axis: Floats) -> Floats:
    """(row, column, 2): every pair of a column and a row."""
    return np.stack(np.meshgrid(axis, axis), axis=-1)
