"""Spreadsheet cells to numbers: decimal commas, grouped thousands, and what is ambiguous between them."""

import re
from collections.abc import Callable, Collection, Mapping

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.formats.text.numbers import parse_number, quoted

NO_VALUE = re.compile(r"[+-]?nan|#?n/?a|null|none|masked|missing|nodata|-{0,3}", re.IGNORECASE)
"""How programs write a cell that was not measured."""

_OTHER = {".": ",", ",": "."}
_DIGIT_GAP = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{_OTHER[mark]}\d*)?") for mark in _OTHER
}


def proves_decimal(text: str, mark: str) -> bool:
    """Whether some number in `text` uses `mark` where a thousands separator could not stand."""
    escaped = re.escape(mark)
    return bool(re.search(rf"{escaped}(?!\d{{3}}(?![\deEdD]))\d|(?:(?<!\d)0|\d{{4}}){escaped}\d", text))


def cells_to_numbers(
    columns: Mapping[str, list[str]],
    separator: str,
    sparse: Collection[str],
    where: Callable[[int], str],
    unparsed: Collection[str] = (),
) -> dict[str, Floats]:
    """Each column's values (row,). Blank cells of `sparse` columns are NaN. `where` places a row.

    `unparsed` columns are left out, and only help to tell the decimal mark.
    """
    text = "\n".join("\n".join(cells) for cells in columns.values())
    meaning = _meaning_of_marks(text, separator)
    return {
        name: _column(name, cells, meaning, name in sparse, where)
        for name, cells in columns.items()
        if name not in unparsed
    }


def _meaning_of_marks(text: str, separator: str) -> dict[str, str]:
    """What the mark in "1.234" and "1,234" stands for: "." or nothing. Left out where it is not known."""
    proven = [mark for mark in _OTHER if mark in text and proves_decimal(text, mark)]
    if len(proven) == 1:
        decimal, group = proven[0], _OTHER[proven[0]]
        is_grouped = group in text and re.search(rf"\d\{group}\d{{3}}[.,]\d", text)
        return {decimal: ".", group: ""} if is_grouped or group == separator else {decimal: "."}
    if proven or ("." in text and "," in text):
        return {}
    if separator != ";":
        return {".": "."}
    # Semicolons go with decimal commas, so "750" beside "1.250" may well be a count of thousands.
    return {",": "."} if re.search(r"(?m)^[+-]?[1-9]\d{1,2}$", text) else {",": ".", ".": "."}


def _column(
    name: str, cells: list[str], meaning: dict[str, str], is_sparse: bool, where: Callable[[int], str]
) -> Floats:
    text = "\n".join(cells)
    if "_" not in text and all(meaning.get(mark) == "." for mark in _OTHER if mark in text):
        try:
            values = np.array([cell.replace(",", ".") for cell in cells], dtype=float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass  # Blanks, another notation, or a fault that the loop below locates.

    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if not cell and is_sparse:
            continue
        word = _DIGIT_GAP.sub("", cell.replace("\N{MINUS SIGN}", "-").removeprefix("'").removesuffix("°"))
        if match := _EITHER_WAY.fullmatch(word):
            if match[1] not in meaning:
                raise InputError(
                    f"{where(row)}: {quoted(cell)} in column {name} could mean {word.replace(',', '.')} or "
                    f"{word.replace(match[1], '')}. Save the table with one decimal mark, no thousands "
                    "separators, and commas between columns."
                )
            word = word.replace(match[1], meaning[match[1]])
        for mark, pattern in _GROUPED.items():
            if not match and pattern.fullmatch(word):
                word = word.replace(mark, "")
        value = parse_number(word.replace(",", "."))
        if value is None:
            fault = f"holds {quoted(cell)}, which is not a finite number" if cell else "is empty"
            raise InputError(f"{where(row)}: column {name} {fault}. Correct the cell or remove the row.")
        values[row] = value
    return values
