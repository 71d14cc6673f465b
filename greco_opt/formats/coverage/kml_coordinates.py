"""The text of a KML `coordinates` tag, also as programs write it that mistake its separators."""

import re

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.formats.text.numbers import parse_number, parse_numbers, quoted

_IS_SEPARATOR = np.isin(np.arange(256), list(b" \t\r\n,;\xa0"))


def number_count(text: str) -> int:
    """How many numbers the text would give, found without parsing them."""
    is_separator = _IS_SEPARATOR[np.frombuffer(f" {text}".encode(), np.uint8)]
    return int(np.count_nonzero(is_separator[:-1] & ~is_separator[1:]))


def parse_coordinates(text: str, where: str) -> Floats:
    """Rows (point, 3) of longitude and latitude in degrees, and altitude in metres. Blank text has none.

    Raises:
        InputError: A number is faulty, or it is open where one point ends and the next begins.
    """
    words = re.sub(" ?, ?", ",", " ".join(text.split())).removesuffix(",").split()
    if not words:
        return np.empty((0, 3))
    widths = np.array([word.count(",") + 1 for word in words])
    try:
        numbers = parse_numbers(" ".join(words), where)
    except InputError:
        numbers = np.empty(0)
    if len(numbers) == widths.sum():
        if len(words) == 1 or widths.max() == 1:
            width = _width_of_run(numbers)
            widths = np.full(len(numbers) // width, width) if width else np.zeros(1, int)
        if widths.min() >= 2 and widths.max() <= 3:
            rows = np.zeros((len(widths), 3))
            rows[np.arange(3) < widths[:, None]] = numbers
            return rows
    faulty = next((word for word in words if not _is_point(word)), words[0])
    raise InputError(
        f"{where}: expected longitude,latitude[,altitude] with decimal points, and a blank before the next "
        f"point. Found {quoted(faulty)}. Correct the coordinates."
    )


def _is_point(word: str) -> bool:
    return word.count(",") in (1, 2) and None not in map(parse_number, word.split(","))


def _width_of_run(numbers: Floats) -> int | None:
    """The numbers to a point where one separator serves throughout, if only one reading makes a ring."""
    if len(numbers) in (2, 3):
        return len(numbers)
    closing = [
        width
        for width in (3, 2)
        if len(numbers) % width == 0
        and len(numbers) >= 4 * width
        and (numbers[:width] == numbers[-width:]).all()
    ]
    is_level = len(numbers) % 3 == 0 and len(numbers) >= 9 and not np.ptp(numbers[2::3])
    if is_level and closing != [2]:
        return 3
    return closing[0] if len(closing) == 1 and not is_level else None
