"""A structural model's table of nodes and their displacements."""

import re
from pathlib import Path

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.formats.shapes.length_unit import title_unit
from greco_opt.formats.text.numbers import quoted
from greco_opt.formats.text.table import read_table
from greco_opt.formats.text.table_header import header_key

_MAX_ROWS = 500_000
_PLACES, _MOVES = ("x", "y", "z"), ("dx", "dy", "dz")
_COLUMNS = {axis: (f"{axis} location", f"{axis} coordinate", f"{axis}0") for axis in _PLACES} | {
    f"d{axis}": (
        f"u{axis}",
        f"u{n}",
        f"t{n}",
        f"delta {axis}",
        f"Δ{axis}",
        f"{axis} displacement",
        f"displacement {axis}",
    )
    for n, axis in enumerate(_PLACES, 1)
}
# Labels, rotations and magnitudes.
_HARMLESS = re.compile(
    r"(node|grid|point)?(id|no|nr|number|index|label|name)?|(r|rot|ur)[xyz123]|usum|magnitude"
)


def read_displacements(path: Path, unit: float) -> tuple[Floats, Floats]:
    """Places (point, 3), with NaN for z if the table has none, and their displacements (point, 3), in metres.

    `unit` is the metres per unit of a table that states none. Displacements without one have the places'.

    Raises:
        InputError: The table is damaged, or lacks a column.
    """
    table = read_table(path, _COLUMNS, required=("x", "y", "dz"), max_rows=_MAX_ROWS)
    if ("dx" in table) != ("dy" in table):
        raise InputError(f"{path} has only one of dx and dy. Give both, or neither.")
    places, moves = ([key for key in keys if key in table] for keys in (_PLACES, _MOVES))
    place_unit = table.metres_per_unit(*places) or title_unit(path, "\n".join(table.preamble)) or unit
    move_unit = table.metres_per_unit(*moves) or place_unit
    if unknown := [quoted(each) for each in table.unused if not _HARMLESS.fullmatch(header_key(each))]:
        warn(
            f"{path}: no use is made of the column {', '.join(unknown[:10])}. Only x, y, z, dx, dy and dz "
            "count."
        )
    used, ignored = (
        [f"column {quoted(each)}" for each in names] for names in (table.headers.values(), table.unused)
    )
    note_reading(path, used, ignored)
    return (
        place_unit
        * np.column_stack([table.numbers.get(key, np.full(len(table), np.nan)) for key in _PLACES]),
        move_unit * np.column_stack([table.numbers.get(key, np.zeros(len(table))) for key in _MOVES]),
    )
