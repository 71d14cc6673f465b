"""TICRA `.sfc` surfaces: heights on a regular xy grid, or a list of scattered points."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.errors import InputError
from greco_opt.base.reading import note_reading
from greco_opt.formats.shapes.length_unit import title_unit
from greco_opt.formats.shapes.points import (
    Points,
    lines_of_values,
    read_counted_points,
    read_header,
    read_title,
)
from greco_opt.formats.text.numbers import Lines

MAX_GRID_SIDE = 2001

_VALUES_PER_LINE = 4
_NAN = re.compile(r"[+-]?\bnan\b", re.IGNORECASE)
# Stands for NaN while the numbers are parsed, since they must be finite there.
_BLANK = 1.25e300


class Grid(NamedTuple):
    """Heights on an evenly spaced grid, in the file's unit."""

    x: Floats
    """(nx,), rising."""
    y: Floats
    """(ny,), rising."""
    z: Floats
    """(nx, ny)."""
    unit: float | None
    """Metres per unit, where the title states it."""
    lines: Ints
    """(nx, ny), the line of the file that holds each height, from 1."""


def read_sfc(path: Path) -> Grid | Points:
    """The grid or the points, told apart by the line below the title: four limits, or a count.

    A height may be NaN, for one that was not measured. A grid that has such cells is given as points.
    """
    lines = Lines.of(path)
    unit = title_unit(path, read_title(lines))
    start = lines.position
    lines.lines[start:] = (
        _NAN.sub(repr(_BLANK), line) if "n" in line.lower() else line for line in lines.lines[start:]
    )
    limits = lines.numbers("the grid's limits XS YS XE YE")
    if len(limits) != 4:
        lines.position = start
        points, on_lines = read_counted_points(lines, read_header(lines, "the count of points", 1)[0], 3)
        note_reading(path, [f"{len(points):,} scattered points"])
        return _with_blanks(path, Points(points, unit, on_lines))
    if limits[0] == limits[2] or limits[1] == limits[3] or np.abs(limits).max() > 1e30:
        raise lines.error("the limits XS YS XE YE do not span a rectangle. Correct them.")
    sizes = read_header(lines, "the grid's size NX NY", 2, least=2)
    nx, ny = (lines.count(size, "the grid's size", MAX_GRID_SIDE, least=2) for size in sizes)
    start = lines.position
    z = lines.values(nx * ny, "heights").reshape(nx, ny)
    if not lines.finished:
        raise InputError(f"{path} holds more than the {nx} × {ny} heights that it states. Check its header.")
    x, y = np.linspace(limits[0], limits[2], nx), np.linspace(limits[1], limits[3], ny)
    rising = np.ix_(np.argsort(x), np.argsort(y))
    note_reading(path, [f"a grid of {nx} × {ny} heights, with y as the fast index"])
    on_lines = lines_of_values(lines, start)
    if (z == _BLANK).any():
        points = np.dstack([*np.meshgrid(x, y, indexing="ij"), z]).reshape(-1, 3)
        return _with_blanks(path, Points(points, unit, on_lines))
    return Grid(np.sort(x), np.sort(y), z[rising], unit, on_lines.reshape(nx, ny)[rising])


def _with_blanks(path: Path, points: Points) -> Points:
    is_blank = points.coordinates == _BLANK
    if (unplaced := is_blank.any(axis=1) & ~is_blank[:, 2]).any():
        raise InputError(f"{path}, line {points.lines[unplaced][0]}: a coordinate is NaN. Correct it.")
    if is_blank[:, 2].all():
        raise InputError(f"{path}: every height is NaN. Export it again.")
    points.coordinates[is_blank] = np.nan
    return points


def sfc_text(x: Floats, y: Floats, z: Floats) -> str:
    """A grid of heights (x, y) in metres. y is the fast index."""
    words = [f"{value:18.10E}" for value in z.ravel()]
    rows = ("".join(words[i : i + _VALUES_PER_LINE]) for i in range(0, len(words), _VALUES_PER_LINE))
    limits = "".join(f"{value:18.10E}" for value in (x[0], y[0], x[-1], y[-1]))
    return "\n".join(["Reflector surface from greco-opt, unit: m", limits, f" {len(x)} {len(y)}", *rows, ""])
