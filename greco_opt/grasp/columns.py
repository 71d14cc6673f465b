"""Points in a text file whose lines and columns a project's object states."""

import re

import numpy as np

from greco_opt.base.arrays import Bools
from greco_opt.formats.grasp.syntax import value_text
from greco_opt.formats.shapes.points import MAX_POINTS, Points
from greco_opt.formats.text.numbers import Lines, parse_number, quoted, read_plain, split_words
from greco_opt.grasp.project import Item

# Between blanks or semicolons, a field such as 1,5 that has another number beside it.
_DECIMAL_COMMA = re.compile(
    r"(?<![^\s;])[-+]?\d+,\d+(?:[eE][-+]?\d+)?[\s;]+[-+\d]|\d[\s;]+[-+]?\d+,\d+(?![\d.,])"
)


def stated_points(item: Item, axes: str) -> tuple[Points, Bools]:
    """The points of an object's file, with the `axes` "xy" or "xyz", and which (point,) are corners.

    By default their count is on line 2, and they follow it, one to a line.
    """
    path, keys = item.file(), [f"{axis}_column" for axis in axes]
    lines = Lines(read_plain(path).replace('"', ""), str(path))
    layout = item.struct(f"file_{axes}_values", "start_line", *keys)
    columns = [layout.count(key, place) - 1 for place, key in enumerate(keys, 1)]
    counter = item.struct(f"file_{axes}_number", "in_file", "line", "column")
    is_counted = counter.word("in_file", "yes", "no") == "yes" and (counter.values or not layout.values)
    count_line, count = counter.count("line", 2, least=0), None
    if is_counted:
        lines.position = max(count_line - 1, 0)
        (stated,) = _numbers(lines, lines.line("the count of points"), [counter.count("column", 1) - 1])
        count = lines.count(stated, "the count of points", MAX_POINTS, least=3)
    start = layout.count("start_line", count_line + 1 if is_counted else _first_point(lines, len(axes)))
    filled = [number for number, line in enumerate(lines.lines, 1) if number >= start and split_words(line)]
    if not (count or 3) <= len(filled) <= MAX_POINTS:
        wanted = f"{count:,}" if count else f"from 3 to {MAX_POINTS:,}"
        raise item.error(
            f"{lines.name} has {len(filled):,} points from line {start}, not {wanted}. Check both"
        )
    if count and count < len(filled):
        item.note(
            f"{lines.name} states {count:,} points, so its last {len(filled) - count:,} lines are not read"
        )
    marks = item.struct("file_corner_points_id", "status", "column", "id_string")
    has_marks, column = marks.word("status", "off", "on") == "on", marks.count("column", 3) - 1
    mark = value_text(marks.values.get("id_string", "corner_point")).strip('"').lower()
    rows, corners = [], []
    for lines.position in filled[:count]:
        line = lines.lines[lines.position - 1]
        rows.append(_numbers(lines, line, columns))
        corners.append(has_marks and split_words(line.lower())[column : column + 1] == [mark])
    return Points(np.array(rows), None, np.array(filled[:count])), np.array(corners)


def _first_point(lines: Lines, width: int) -> int:
    """The number of the first line that is neither a title nor a count of the rest."""
    for number, line in enumerate(lines.lines, 1):
        values = [parse_number(word) for word in split_words(line)[:width]]
        # Below the title, one number makes a point, so that a mistyped one is refused and not passed over.
        if (len(values) == width and None not in values) or (number > 1 and set(values) - {None}):
            rest = sum(bool(split_words(each)) for each in lines.lines[number:])
            return number + (split_words(line)[0] == str(rest) and set(values[1:]) <= {0, 1, None})
    return 1


def _numbers(lines: Lines, line: str, columns: list[int]) -> list[float]:
    """Those in the `columns`, from 0, of the last line read."""
    words = split_words(line)
    values = [parse_number(words[column]) if column < len(words) else None for column in columns]
    if None in values or _DECIMAL_COMMA.search(line) or re.search(r"[,;]\s*[,;].*\d|^\s*[,;]", line):
        listed = " and ".join(str(column + 1) for column in columns)
        raise lines.error(
            f"expected a number in column {listed}, found {quoted(line.strip())}. Check the lines and "
            "columns that the project states, and that decimals are written with a point."
        )
    return [value for value in values if value is not None]
