"""Columns that number or name a table's rows, and the order in which they put an outline's corners."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.formats.text.numbers import parse_number, quoted
from greco_opt.formats.text.table import OtherColumn, Table
from greco_opt.formats.text.table_header import header_key

NUMBER_WORDS = "id|no|nr|n|num|number|index|idx|name|label"
"""A pattern for the endings of headers such as `element_no`, which may also stand alone."""

_CORNER = "vertex|corner|point|pt|node"
# Headers by how surely they give the order of corners: an order, a corner's number, or any number.
_ORDER = re.compile(rf"vertexindex|({_CORNER}|sort|draw|path)?(order|seq|sequence)({NUMBER_WORDS})?")
_CORNER_NUMBER = re.compile(rf"({_CORNER})({NUMBER_WORDS})?")
_ANY_NUMBER = re.compile(rf"(target|row|object)?({NUMBER_WORDS})|row|unnamed0")
_NUMBERED = re.compile(r"(\D*)(\d{1,15})(?:st|nd|rd|th)?(\D*)")


def label_key(cell: str) -> str:
    """A name without its case and blanks, or a whole number in one spelling: 1, 01 and 1.0 are one."""
    text = "".join(unicodedata.normalize("NFKC", cell).casefold().split()).removeprefix("'")
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0*)?", text)
    return whole[1] if whole else text


def row_numbers(cells: Sequence[str]) -> Floats | None:
    """The number (row,) in each of cells such as 2, 2.0, P2 or B. None unless all count in one way."""
    keys = [label_key(cell[:100]) for cell in cells]
    numbers = [parse_number(key.replace(",", ".")) for key in keys]
    if None not in numbers:
        return np.array(numbers, float)
    if all(len(key) == 1 and "a" <= key <= "z" for key in keys):
        return np.array([ord(key) - ord("a") + 1 for key in keys], float)
    found = [match for key in keys if (match := _NUMBERED.fullmatch(key))]
    if len(found) < len(keys) or len({(match[1], match[3]) for match in found}) > 1:
        return None
    return np.array([match[2] for match in found], float)


def order_column(columns: Sequence[OtherColumn]) -> OtherColumn | None:
    """The column that most surely numbers an outline's corners, if any may."""
    for pattern in (_ORDER, _CORNER_NUMBER):
        for column in columns:
            if pattern.fullmatch(header_key(column.header)):
                return column
    for column in columns:
        key = header_key(column.header)
        if (_ANY_NUMBER.fullmatch(key) if key else not column.position) and (
            row_numbers(column.cells) is not None
        ):
            return column
    return None


def is_order(column: OtherColumn) -> bool:
    """Whether an `order_column` is named for the corners or their order, and is no mere `id` or `index`."""
    return any(pattern.fullmatch(header_key(column.header)) for pattern in (_ORDER, _CORNER_NUMBER))


def in_order(table: Table, column: OtherColumn, rows: Ints, corners: Floats) -> Ints:
    """The `rows` of one outline as an `order_column` sorts them. `corners` is (row of the table, 2).

    Numbers such as an `id` may have nothing to do with the order. They are followed only where the outline
    crosses itself without them, and a warning says if they would give another one.

    Raises:
        InputError: A column that is named for the order holds no numbers, or one number for two corners.
    """
    header = quoted(column.header) if column.header else "number 1"
    is_certain = _ORDER.fullmatch(header_key(column.header)) is not None
    numbers = row_numbers([column.cells[row] for row in rows])
    if numbers is None:
        where = table.where(next((row for row in rows if row_numbers([column.cells[row]]) is None), rows[0]))
        if is_certain:
            raise InputError(f"{where}: the column {header} gives no order. Number each corner: 1, 2, 3.")
        if any(character.isdigit() for row in rows for character in column.cells[row]):
            warn(f"{where}: the column {header} gives no order, so the corners are joined row by row.")
        return rows
    ordered = rows[np.argsort(numbers, kind="stable")]
    clashes = (np.diff(np.sort(numbers)) == 0) & np.diff(corners[ordered], axis=0).any(axis=1)
    if clashes.any():
        # One number throughout is the outline's own.
        if is_order(column) and np.ptp(numbers):
            row = ordered[clashes.argmax() + 1]
            raise InputError(
                f"{table.where(row)}: two corners of one outline have {quoted(column.cells[row])} in the "
                f"column {header}. Number each once or, for several outlines, name them in a ring column."
            )
        return rows
    if is_certain or len(rows) < 4 or (ordered == rows).all():
        return ordered
    as_listed, as_numbered = (shapely.LinearRing(corners[each]) for each in (rows, ordered))
    if not as_listed.is_simple or (as_numbered.is_simple and is_order(column)):
        if not as_numbered.is_simple and not is_order(column):
            return rows
        note_reading(table.name, [f"column {header}"])
        return ordered
    if is_order(column) or (as_numbered.is_simple and not as_numbered.equals(as_listed)):
        warn(
            f"{table.where(rows[0])}: the corners are joined row by row, and the column {header} numbers "
            "them otherwise. To follow it, name it order."
        )
    return rows
