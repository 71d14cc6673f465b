"""Tables of numbers as spreadsheets save them, and CSV that spreadsheets open safely."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.base.errors import InputError
from greco_opt.base.files import write_atomically
from greco_opt.base.units import METRES_PER_UNIT
from greco_opt.formats.text.numbers import quoted, read_plain
from greco_opt.formats.text.table_cells import NO_VALUE, cells_to_numbers, proves_decimal
from greco_opt.formats.text.table_header import BLANKS, TableLayout, find_layout, is_comment, split_cells

MAX_ROWS = 5_000_000

# A spreadsheet may save all its 1,048,576 rows, blank or not.
_MAX_SKIPPED_LINES = 2_000_000
_METRES_PER_UNIT = {**METRES_PER_UNIT, "um": 1e-6, "ft": 0.3048}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SUMMARIES = {"total", "totals", "grand total", "sum", "average", "mean"}
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


@dataclass(frozen=True)
class OtherColumn:
    """A column that was not asked for, and holds something."""

    position: int
    header: str
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """The known columns of a file, by canonical name. `table[name]` is a numeric column (row,)."""

    name: str
    numbers: dict[str, Floats]
    text: dict[str, list[str]]
    headers: dict[str, str]
    """Each column's name as the file has it."""
    units: dict[str, str]
    """Each column's unit in lower case, or "" where the file states none."""
    unused: tuple[str, ...]
    """The header's other names."""
    preamble: tuple[str, ...]
    """The lines above the header."""
    lines: Ints
    """Each row's line in the file, from 1."""
    positions: dict[str, int] = field(default_factory=dict)
    """Each column's place in a row, from 0."""
    others: tuple[OtherColumn, ...] = ()
    """Only if `read_table` was asked to keep them."""

    def __getitem__(self, column: str) -> Floats:
        return self.numbers[column]

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, *columns: str) -> bool:
        """Whether the file has all of `columns`."""
        return all(column in self for column in columns)

    def where(self, row: int) -> str:
        """The file and line of a row, to start a message."""
        return f"{self.name}, line {self.lines[row]}"

    def refuse(self, faulty: Bools, message: str) -> None:
        """Raise `InputError` at the first row where `faulty` (row,) holds, if any."""
        if faulty.any():
            raise InputError(f"{self.where(int(faulty.argmax()))}: {message}.")

    def metres_per_unit(self, *columns: str) -> float | None:
        """The length unit that the headers of `columns` share, or None where they state none."""
        units = {self.units[column] for column in columns}
        if units == {""}:
            return None
        if len(units) > 1 or not units <= _METRES_PER_UNIT.keys():
            found = ", ".join(quoted(self.headers[column]) for column in columns)
            raise InputError(
                f"{self.name}: the columns {found} do not state one length unit. "
                f"Give them all the same one ({', '.join(_METRES_PER_UNIT)}), or none."
            )
        return _METRES_PER_UNIT[units.pop()]

    def radians(self, column: str) -> Floats:
        """A column of angles, which are in degrees unless the header says radians."""
        if self.units[column] not in ("", "deg", "rad"):
            found = quoted(self.headers[column])
            raise InputError(f"{self.name}: the column {found} has no angle's unit. Use deg or rad.")
        return self[column] if self.units[column] == "rad" else np.radians(self[column])


def read_table(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    *,
    required: Collection[str] = (),
    text: Collection[str] = (),
    sparse: Collection[str] = (),
    masked: Collection[str] = (),
    headerless: Sequence[str] = (),
    unparsed: Collection[str] = (),
    keep_others: bool = False,
    least_known: int = 2,
    max_rows: int = MAX_ROWS,
    content: str | None = None,
) -> Table:
    """Read the wanted columns of a delimited text file, however a spreadsheet saved it.

    Args:
        path: The file, which may be gzipped.
        columns: Each canonical name with its aliases. Names match whatever their case, punctuation or unit.
        required: Columns that the file must have.
        text: Columns that stay strings.
        sparse: Numeric columns whose blank cells become NaN.
        masked: Likewise, and cells such as `nan` or `#N/A` too.
        headerless: The order of columns in a file of numbers alone. Empty: a header is needed.
        unparsed: Numeric columns that stay strings, for a caller that knows more notations.
        keep_others: Whether to return the cells of all other columns too.
        least_known: How many of `columns` a line must name to be the header.
        max_rows: More rows are refused.
        content: The file's text, where the caller has already read it.

    Raises:
        InputError: The header or a cell is missing, malformed or ambiguous.
    """
    name = str(path)
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{name} is a workbook. Save its sheet as CSV.")
    content = read_plain(path) if content is None else content
    if (count := content.count("\n")) > max_rows + _MAX_SKIPPED_LINES:
        raise InputError(f"{name} has {count:,} lines, above the limit of {max_rows:,} rows. Use fewer.")
    lines = content.split("\n")
    layout = find_layout(lines, name, columns, headerless, least_known)
    if missing := [column for column in required if column not in layout.index]:
        raise InputError(
            f"{name}, line {layout.header_line + 1}: there is no column {' or '.join(missing)} "
            f"in {quoted(lines[layout.header_line].strip())}. Add it, or rename the one that holds it."
        )

    numeric = {column: position for column, position in layout.index.items() if column not in text}
    kept = _data_lines(lines, layout, starts_with_number=0 in numeric.values())
    if not kept:
        raise InputError(f"{name} has a header and no rows. Save or export it again.")
    if len(kept) > max_rows:
        raise InputError(f"{name} has {len(kept):,} rows, above the limit of {max_rows:,}. Use fewer.")
    if _SUMMARIES & {cell.lower().rstrip(":") for cell in split_cells(lines[kept[-1]], layout.separator)}:
        raise InputError(f"{name}, line {kept[-1] + 1} reads as a row of totals. Remove or rename it.")
    rows, line_numbers = [lines[i] for i in kept], np.array(kept) + 1

    words: dict[str, list[str]] = {}
    others: list[OtherColumn] = []
    is_plain = numeric == layout.index and not unparsed and not keep_others
    numbers = _read_plain_numbers(rows, layout) if is_plain else None
    if numbers is None:
        wanted = range(len(layout.cells)) if keep_others else layout.index.values()
        found, line_numbers = _read_cells(rows, line_numbers, layout, wanted, name)
        cells = {column: found.pop(position) for column, position in layout.index.items()}
        others = [OtherColumn(position, layout.cells[position], found[position]) for position in found]
        words = {column: cells.pop(column) for column in text if column in cells}
        for column in cells.keys() & masked:
            cells[column] = ["" if NO_VALUE.fullmatch(cell) else cell for cell in cells[column]]
        numbers = cells_to_numbers(
            cells,
            layout.separator,
            {*sparse, *masked},
            lambda row: f"{name}, line {line_numbers[row]}",
            unparsed,
        )
        words |= {column: cells[column] for column in unparsed if column in cells}
    return Table(
        name=name,
        numbers=numbers,
        text=words,
        headers={column: layout.cells[position] for column, position in layout.index.items()},
        units=layout.units,
        unused=tuple(cell for i, cell in enumerate(layout.cells) if cell and i not in layout.index.values()),
        preamble=tuple(lines[: layout.header_line]),
        lines=line_numbers,
        positions=layout.index,
        others=tuple(column for column in others if any(column.cells)),
    )


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """CSV with numbers in full precision. Text that a spreadsheet would run gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, header))
    if isinstance(rows, np.ndarray) and rows.dtype.kind in "fiu":
        writer.writerows(rows.tolist())
    else:
        writer.writerows(map(_inert, row) for row in rows)
    return buffer.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write `csv_text` atomically."""
    write_atomically(path, csv_text(header, rows))


def as_written(cell: str) -> str:
    """A cell of `csv_text`, without the apostrophe that kept a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and _inert(cell[1:]) == cell else cell


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    is_formula = cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
    return ("'" + cell if is_formula else cell).replace("\r", " ")


def _data_lines(lines: list[str], layout: TableLayout, starts_with_number: bool) -> list[int]:
    """Indices of the lines that are not blank, comments or the header over again."""
    header = lines[layout.header_line] if layout.header_line < layout.first_row else None
    padding = ' \t\u00a0\x0c"' + layout.separator
    kept = []
    for index in range(layout.first_row, len(lines)):
        content = lines[index].strip(padding)
        if not content or lines[index] == header:
            continue
        if content[0] in "#%!/" and is_comment(content):
            # A label such as "#3" in the first column does not make its row a comment.
            is_prose = starts_with_number or content.lstrip("#%!/").startswith(" ")
            if is_prose or len(split_cells(lines[index], layout.separator)) < 2:
                continue
        kept.append(index)
    return kept


def _read_plain_numbers(rows: list[str], layout: TableLayout) -> dict[str, Floats] | None:
    """The quick way, for a full grid of numbers with one plain decimal mark. None for anything else."""
    body = "\n".join(rows)
    if layout.separator != ",":
        mark = "," if "," in body else "."
        if (mark == "," and "." in body) or (mark in body and not proves_decimal(body, mark)):
            return None
        rows = body.replace(",", ".").split("\n") if mark == "," else rows
    try:
        separator = None if layout.separator == BLANKS else layout.separator
        grid = np.loadtxt(rows, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    if grid.shape != (len(rows), len(layout.cells)) or not np.isfinite(grid).all():
        return None
    return {column: grid[:, position].copy() for column, position in layout.index.items()}


def _read_cells(
    rows: list[str], line_numbers: Ints, layout: TableLayout, wanted: Iterable[int], name: str
) -> tuple[dict[int, list[str]], Ints]:
    """The columns at the `wanted` positions as text, and each record's line."""
    width = len(layout.cells)
    columns: dict[int, list[str]] = {position: [] for position in wanted}
    starts = []
    for start, cells in _records(rows, line_numbers, layout.separator, name):
        if any(map(str.strip, cells[width:])) or (layout.separator == BLANKS and len(cells) < width):
            hint = "Match the row to the header"
            if layout.separator == ",":
                hint = "If the commas are decimal ones, separate the columns with semicolons"
            raise InputError(
                f"{name}, line {line_numbers[start]}: {quoted(rows[start].strip())} has {len(cells)} cells "
                f"for {width} columns. {hint}."
            )
        starts.append(start)
        for position, column in columns.items():
            column.append(cells[position].strip() if position < len(cells) else "")
    return columns, line_numbers[starts]


def _records(
    rows: list[str], line_numbers: Ints, separator: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    """Each record's first row and cells. A quoted cell may run over several rows."""
    if separator == BLANKS:
        yield from ((start, split_cells(row, BLANKS)) for start, row in enumerate(rows))
        return
    reader = csv.reader((row + "\n" for row in rows), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                # A stray quote would swallow rows without a sound, so read this record again strictly.
                spanned = rows[start : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            yield start, cells
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {line_numbers[start]}: a cell is too long, or its quote is not closed. Correct it."
        ) from None
