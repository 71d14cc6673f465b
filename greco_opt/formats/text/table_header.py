"""Finding a table's separator, its header, and the names and units in it."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from greco_opt.base.errors import InputError
from greco_opt.formats.text.numbers import parse_number, quoted

BLANKS = " "
"""Stands for any run of white space as the separator."""
MAX_HEADER_LINE = 200

_MAX_LINE_LENGTH = 20_000
_SEPARATORS = ("\t", ";", ",", "|", BLANKS)
_WORD = re.compile(r'"[^"]*"|\S+')
# A cell such as #DIV/0!, #N/A or ##### is a spreadsheet's error, and its row is data.
_COMMENT = re.compile(r"\s*(?!#(?:N/?[A-Z]|[A-Z¡¿][A-Z/0]+[!?]|##+)(?:[,;\t|]|\s+[-\d]))(?:[#%!]|//)")
_HEADER_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*')
_GROUP_MARK = re.compile(r"[,'’\u00a0\u202f]|\.(?=\d{3}[.,])")
_BRACKETED_END = re.compile(r"(.*?)\s*[(\[{<]([^(\[{<]*)[)\]}>]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,.-]+|(?=°))([^\s_/,.-]+)")
_SPELLINGS = {
    "deg": "deg deg. degs degree degrees °",
    "rad": "rad rads radian radians",
    "m": "m metre metres meter meters",
    "cm": "cm centimetre centimetres centimeter centimeters",
    "mm": "mm millimetre millimetres millimeter millimeters",
    "um": "um μm micron microns micrometre micrometres micrometer micrometers",
    "in": "in in. inch inches",
    "ft": "ft foot feet",
    "wavelength": "wavelength wavelengths lambda λ",
    **{unit: unit for unit in ("db", "dbi", "dbw", "dbm", "hz", "khz", "mhz", "ghz", "mv")},
    **{side: f"°{side[0]} degrees_{side} deg_{side[0]}" for side in ("north", "south", "east", "west")},
}
_SAME_UNITS = [{"db", "dbi"}, *({"deg", side} for side in ("north", "south", "east", "west"))]
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


@dataclass(frozen=True)
class TableLayout:
    """Where a table's data starts, and what its columns are."""

    separator: str
    header_line: int
    """Index of the header among the lines; without one, of the first row."""
    first_row: int
    cells: list[str]
    """The header's cells, as written."""
    index: dict[str, int]
    """The position of each known column, by its canonical name."""
    units: dict[str, str]


def is_comment(line: str) -> bool:
    """Whether a line starts with a comment mark."""
    return _COMMENT.match(line) is not None


def split_cells(line: str, separator: str) -> list[str]:
    """One line's cells, trimmed and unquoted, less any empty ones at its end."""
    if separator == BLANKS:
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        cells = list(map(str.strip, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
    except csv.Error:
        return [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(
    lines: Sequence[str],
    name: str,
    columns: Mapping[str, Sequence[str]],
    headerless: Sequence[str],
    least_known: int = 2,
) -> TableLayout:
    """The layout of a table, from its first lines. A header names `least_known` of `columns`, or more."""
    top = [line[:_MAX_LINE_LENGTH] for line in lines[:MAX_HEADER_LINE]]
    stated = re.fullmatch(r'"?sep=([^\w"])"?[\s,;]*', top[0], re.IGNORECASE)
    separators = (stated[1],) if stated else _SEPARATORS
    known = known_names(columns)

    best: tuple[int, str, list[str]] | None = None
    most_found = min(least_known, len(columns))
    for number, line in enumerate(top):
        if best and sum(map(_is_numeric, split_cells(line, best[1]))) >= 2:
            break
        for separator in reversed(separators):
            cells = _header_cells(line, separator)
            found = len({recognise(cell, known)[0] for cell in cells} - {None})
            if found >= most_found and len(cells) >= min(2, len(columns)):
                best, most_found = (number, separator, cells), found
    if best:
        return _under_header(top, name, known, *best)
    layout = _without_header(top, name, separators, known, headerless) if headerless else None
    if layout is None:
        first = next((line.strip() for line in top if line.strip()), "")
        raise InputError(
            f"{name} has no header that names its columns (it starts with {quoted(first)}). "
            f"Put a row above the data with names from: {', '.join(columns)}."
        )
    return layout


def _under_header(
    top: list[str], name: str, known: dict[str, str], number: int, separator: str, cells: list[str]
) -> TableLayout:
    index: dict[str, int] = {}
    units: dict[str, str] = {}
    for position, cell in enumerate(cells):
        canonical, unit = recognise(cell, known)
        if canonical in index:
            raise InputError(
                f"{name}, line {number + 1}: {quoted(cells[index[canonical]])} and {quoted(cell)} "
                f"could both be the column {canonical}. Rename or remove one."
            )
        if canonical:
            index[canonical], units[canonical] = position, unit

    first_row = number + 1
    for line in top[first_row:]:
        if any(character.isalnum() or character == "°" for character in line):
            stated = _unit_row(split_cells(line, separator))
            if stated is None:
                break
            for column, i in index.items():
                below = stated[i] if i < len(stated) else ""
                if (
                    below in _SPELLINGS
                    and units[column] in _SPELLINGS.keys() - {below}
                    and ({below, units[column]} not in _SAME_UNITS)
                ):
                    raise InputError(
                        f"{name}, line {first_row + 1}: {quoted(cells[i])} has {below} under it. Keep one."
                    )
                units[column] = below or units[column]
        first_row += 1

    # A header in a comment need not be separated as the data is.
    if is_comment(top[number]):
        row = next((line for line in top[first_row:] if _numeric_cells(line) >= 2), "")
        separator = _separator_of_numbers(row, (separator, *_SEPARATORS)) or separator
    return TableLayout(separator, number, first_row, cells, index, units)


def _without_header(
    top: list[str], name: str, separators: Sequence[str], known: dict[str, str], order: Sequence[str]
) -> TableLayout | None:
    rows = ((number, _separator_of_numbers(line, separators)) for number, line in enumerate(top))
    number, separator = next(((number, found) for number, found in rows if found), (0, None))
    if separator is None:
        return None
    width = len(split_cells(top[number], separator))
    above = next((line for line in reversed(top[:number]) if any(map(str.isalnum, line))), "")
    if _numeric_cells(above) >= max(width - 1, 1) and not is_comment(above):
        if len(split_cells(above, separator)) == width:
            raise InputError(
                f"{name}, line {top.index(above) + 1}: {quoted(above.strip())} is neither a header "
                "nor a row of numbers. Correct or remove it."
            )
    elif _could_be_header(above, separator, width, known):
        return None
    if width > len(order):
        raise InputError(
            f"{name}, line {number + 1}: there are {width} columns and no header, where {', '.join(order)} "
            "are expected. Add a header; with decimal commas, separate the columns with semicolons."
        )
    names = list(order[:width])
    index = {column: position for position, column in enumerate(names)}
    return TableLayout(separator, number, number, names, index, dict.fromkeys(names, ""))


def _could_be_header(line: str, separator: str, width: int, known: dict[str, str]) -> bool:
    """Whether a line that we cannot read as a header may still state an order or a unit."""
    cells = [cell for cell in _header_cells(line, separator) if cell]
    is_prose = separator == BLANKS or is_comment(line)
    return len(cells) == width and (not is_prose or any(recognise(cell, known)[0] for cell in cells))


def _separator_of_numbers(line: str, separators: Sequence[str]) -> str | None:
    for separator in separators:
        cells = split_cells(line, separator)
        if len(cells) >= 2 and all(map(_is_numeric, cells)):
            return separator
    return None


def _numeric_cells(line: str) -> int:
    return max(sum(map(_is_numeric, split_cells(line, separator))) for separator in _SEPARATORS)


def _is_numeric(cell: str) -> bool:
    return cell.lower() == "nan" or parse_number(_GROUP_MARK.sub("", cell)) is not None


def _header_cells(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [word.strip('"') for word in _HEADER_WORD.findall(line.lstrip("#%!/ \t"))]
    return split_cells(line, separator)


def _unit_row(cells: list[str]) -> list[str] | None:
    words = [_fold(cell).strip("#%()[]- ") for cell in cells]
    is_units = any(word in _UNITS for word in words) and not any(map(_is_numeric, cells))
    return [_UNITS.get(word, word) for word in words] if is_units else None


def known_names(columns: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The canonical name for the `header_key` of each column's name and aliases."""
    known = {header_key(alias): canonical for canonical, aliases in columns.items() for alias in aliases}
    return known | {header_key(canonical): canonical for canonical in columns}


def recognise(cell: str, known: dict[str, str]) -> tuple[str | None, str]:
    """A header cell's canonical name, if it has one, and its unit."""
    readings = list(_readings(_fold(cell[:200])))
    for stem, unit in readings:
        if header_key(stem) in known:
            # An alias such as "gain_dbi" has the unit inside it.
            unit = unit or next((found for _, found in readings if found in _UNITS), "")
            return known[header_key(stem)], _UNITS.get(unit, unit)
    return None, ""


def _readings(cell: str) -> Iterator[tuple[str, str]]:
    """The ways to split a header cell into a name and a unit."""
    yield cell, ""
    if match := _BRACKETED_END.fullmatch(cell):
        yield match[1], match[2].strip().removeprefix("in ")
    elif (match := _SUFFIXED.fullmatch(cell)) and match[2] in _UNITS:
        yield match[1], match[2]


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().strip()


def header_key(name: str) -> str:
    """A column's name without its case, blanks and punctuation."""
    return "".join(filter(str.isalnum, _fold(name).replace("θ", "theta").replace("φ", "phi")))
