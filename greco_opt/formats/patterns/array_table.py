"""An array's offsets and excitations as a CSV table, with a row for each element."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.conventions import OFF_DB
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.formats.text.numbering import NUMBER_WORDS, row_numbers
from greco_opt.formats.text.numbers import quoted
from greco_opt.formats.text.table import OtherColumn, Table, csv_text, read_table
from greco_opt.formats.text.table_header import header_key

_COLUMNS = {
    **{axis: (f"offset {axis}", f"{axis} offset", f"position {axis}", f"{axis} position") for axis in "xyz"},
    "amplitude": ("amp", "ampl", "magnitude", "mag", "level", "db", "amplitude linear"),
    "phase": ("deg", "degrees"),
    "re": ("real",),
    "im": ("imag", "imaginary"),
}
_PAIRS = (("x", "y"), ("re", "im"))
_LINEAR = ("linear", "lin", "v", "mv")
_ELEMENT = re.compile(rf"(element|elem|el)({NUMBER_WORDS})?")
_NUMBERING = re.compile(rf"(element|elem|el|port|horn|feed)?({NUMBER_WORDS})?|order|unnamed0")
_DESCRIPTIVE = re.compile(rf"{_NUMBERING.pattern}|comments?|notes?")
_TELLING_TITLE = re.compile(
    r"\b([cm]m|met(er|re)s?|inch(es)?|wavelengths?|rad(ians?)?|linear|power)\b|λ", re.I
)


@dataclass(frozen=True)
class ArrayTable:
    """What a table gives of an array. It has offsets or excitations, or both."""

    offsets: Floats | None
    """(element, 2), metres."""
    excitations: Floats | None
    """(element, 2), dB and degrees."""


def read_array_table(
    path: Path, unit_m: float, wavelength_m: float, max_elements: int, is_paired: bool
) -> ArrayTable:
    """Read the columns x and y, and amplitude and phase or else re and im, sorted by element number.

    Args:
        path: The file.
        unit_m: The length unit, where the header states none.
        wavelength_m: For a header that states lengths in wavelengths.
        max_elements: More rows are refused.
        is_paired: Whether the rows are to be matched with a list of elements in the spec.

    Raises:
        InputError: The table is malformed, or leaves open what a column means.
    """
    table = read_table(path, _COLUMNS, keep_others=True, least_known=1, max_rows=max_elements)
    for first, second in _PAIRS:
        if (first in table) != (second in table):
            raise InputError(f"{path} has only one of the columns {first} and {second}. Add the other.")
    if "z" in table:
        table.refuse(table["z"] != 0, "z is not 0, and elements lie in the feed's xy plane. Remove it")
    offsets = None
    if "x" in table:
        in_wavelengths = table.units["x"] == table.units["y"] == "wavelength"
        unit = wavelength_m if in_wavelengths else table.metres_per_unit("x", "y") or unit_m
        offsets = np.column_stack([table["x"], table["y"]]) * unit
    rows, excitations = _element_order(table, is_paired), _excitations(table)
    _note_columns(table)
    return ArrayTable(*(None if each is None else each[rows] for each in (offsets, excitations)))


def array_csv(offsets: ArrayLike, excitations: ArrayLike) -> str:
    """The table of `offsets` (element, 2) in metres and `excitations` (element, 2) in dB and degrees."""
    rows = np.column_stack([offsets, excitations]).tolist()
    header = ("element", "x_m", "y_m", "amplitude_db", "phase_deg")
    return csv_text(header, ([number, *row] for number, row in enumerate(rows, 1)))


def _element_order(table: Table, is_paired: bool) -> Ints:
    """The rows, sorted by the column that numbers the elements. Without one, as they stand."""
    rows = np.arange(len(table))
    found = [each for each in table.others if _NUMBERING.fullmatch(header_key(each.header))]
    # A column that is named for the elements comes before an `id`, a `port` or a `name`.
    found.sort(key=lambda each: not _ELEMENT.fullmatch(header_key(each.header)))
    for column in (each for each in found if each.header or not each.position):
        numbers = row_numbers(column.cells)
        is_certain = _ELEMENT.fullmatch(header_key(column.header)) is not None
        # Plain names count nothing, and nor does the one number of the whole feed.
        is_name = numbers is None and not any(map(str.isdigit, "".join(column.cells)))
        if is_name or (len(set(column.cells)) == 1 and not is_certain):
            continue
        is_distinct = numbers is not None and len(set(numbers)) == len(rows)
        if numbers is not None and is_distinct:
            rows = np.argsort(numbers)
            note_reading(table.name, [f"column {quoted(column.header)}"])
        if is_paired:
            _check_numbers(table, column, numbers, is_certain and "x" not in table)
        if is_distinct:
            break
    return rows


def _check_numbers(table: Table, column: OtherColumn, numbers: Floats | None, must_count: bool) -> None:
    """Refuse, or warn of, numbers that leave open which of the spec's elements a row belongs to."""
    count = len(table)
    if numbers is not None and any(set(numbers) == set(range(first, first + count)) for first in (0, 1)):
        return
    fault = (
        f"{table.name}: the column {quoted(column.header)} does not number its {count} rows from 1 to "
        f"{count}, or from 0, once each"
    )
    if must_count and (numbers is not None or not all(column.cells)):
        raise InputError(f"{fault}. Give each of the spec's elements one row, with its place in their list.")
    order = "rising" if numbers is not None and len(set(numbers)) == count else "the file's"
    warn(f"{fault}. They are matched with the spec's elements in {order} order.")


def _excitations(table: Table) -> Floats | None:
    is_polar = "amplitude" in table or "phase" in table
    if "re" in table:
        if is_polar:
            raise InputError(f"{table.name} has re and im as well as amplitude or phase. Keep one pair.")
        if table.units["re"] != table.units["im"] or table.units["re"] not in ("", *_LINEAR):
            raise InputError(f"{table.name}: re and im are not plain numbers of one unit. Convert them.")
        values = table["re"] + 1j * table["im"]
        return np.column_stack([_decibels(table, np.abs(values)), np.angle(values, deg=True)])
    if not is_polar:
        return None
    zeros = np.zeros(len(table))
    phase = np.degrees(table.radians("phase")) if "phase" in table else zeros
    return np.column_stack([_amplitude_db(table) if "amplitude" in table else zeros, phase])


def _amplitude_db(table: Table) -> Floats:
    header, unit = table.headers["amplitude"], table.units["amplitude"]
    if unit == "db" or header_key(header).endswith("db"):
        table.refuse(
            np.abs(table["amplitude"]) > -OFF_DB, f"the amplitude is beyond ±{-OFF_DB:g} dB. Correct it"
        )
        return table["amplitude"]
    if unit not in _LINEAR and not header_key(header).endswith("linear"):
        raise InputError(
            f"{table.name}: the column {quoted(header)} could be in dB, or a ratio of fields or of powers. "
            "Name it amplitude_db or, for fields, amplitude_linear."
        )
    table.refuse(table["amplitude"] < 0, "a linear amplitude is negative. Put its sign in the phase")
    return _decibels(table, table["amplitude"])


def _decibels(table: Table, amplitudes: Floats) -> Floats:
    if not amplitudes.any():
        raise InputError(f"{table.name}: every amplitude is 0. Excite an element.")
    return 20 * np.log10(np.maximum(amplitudes / amplitudes.max(), 10 ** (OFF_DB / 20)))


def _note_columns(table: Table) -> None:
    titles = [line.strip(" \t,;") for line in table.preamble if any(map(str.isalnum, line))]
    note_reading(
        table.name,
        [f"column {quoted(header)}" for header in table.headers.values()],
        [f"column {quoted(each.header)}" for each in table.others] + [f"title {quoted(t)}" for t in titles],
    )
    unknown = [
        quoted(each.header) if each.header else f"number {each.position + 1}"
        for each in table.others
        if not _DESCRIPTIVE.fullmatch(header_key(each.header)) or (each.position and not each.header)
    ]
    if unknown:
        warn(
            f"{table.name}: no use is made of the column {', '.join(unknown[:10])}. "
            "Those of an array are x, y, amplitude_db and phase_deg."
        )
    for line in filter(_TELLING_TITLE.search, titles):
        warn(f"{table.name}: the title {quoted(line)} is not read. State units in the columns' names.")
