"""A table of radii and heights, which is the profile of a surface of revolution."""

from pathlib import Path

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import MAX_PROFILE_POINTS
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.formats.shapes.length_unit import title_unit
from greco_opt.formats.shapes.point_table import HARMLESS, POLAR
from greco_opt.formats.shapes.points import Points
from greco_opt.formats.text.numbers import quoted, read_plain
from greco_opt.formats.text.table import csv_text, read_table
from greco_opt.formats.text.table_header import MAX_HEADER_LINE, find_layout

_COLUMNS = {"radius": ("rho", *POLAR["rho"]), "height": ("z", "h", "sag")}
# A table with one of these lists a whole surface.
_AROUND = {"x": (), "y": (), "phi": POLAR["phi"]}


def holds_profile(path: Path) -> bool:
    """Whether a table's header names a radius and a height, and no other coordinate."""
    top = read_plain(path).split("\n", MAX_HEADER_LINE)[:MAX_HEADER_LINE]
    try:
        return find_layout(top, "", _COLUMNS | _AROUND, ()).index.keys() == _COLUMNS.keys()
    except InputError:
        return False


def read_profile(path: Path) -> Points:
    """Radius and height (point, 2), in the file's order. Raises `InputError` if the table is damaged."""
    names = list(_COLUMNS)
    table = read_table(path, _COLUMNS, required=names, headerless=names, max_rows=MAX_PROFILE_POINTS)
    if unknown := [quoted(each) for each in table.unused if not HARMLESS.fullmatch(each)]:
        warn(f"{path}: no use is made of the column {', '.join(unknown[:10])}. Only radius and height count.")
    used = f"a profile of {len(table):,} points from {', '.join(table.headers[name] for name in names)}"
    note_reading(path, [used], [f"column {each}" for each in table.unused])
    unit = table.metres_per_unit(*names) or title_unit(path, "\n".join(table.preamble))
    return Points(np.column_stack([table[name] for name in names]), unit, table.lines)


def profile_text(points: Floats) -> str:
    """CSV of radius and height (point, 2) in metres, to the picometre."""
    return csv_text(["radius_m", "height_m"], points.round(12) + 0.0)
