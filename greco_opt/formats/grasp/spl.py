"""TICRA `.spl` surfaces: the coefficients of a bicubic spline over a rectangle."""

from pathlib import Path

from greco_opt.base.arrays import Floats
from greco_opt.formats.shapes.points import read_header, read_title
from greco_opt.formats.text.numbers import Lines

MAX_SIDE = 500


def read_spl(path: Path) -> tuple[list[float], Floats]:
    """The limits XS, YS, XE and YE, and the coefficients (along x, along y), in the file's units.

    The layout is an `.sfc` grid's, with y as the fast index. Raises `InputError` if it is malformed.
    """
    lines = Lines.of(path)
    read_title(lines)
    limits = lines.numbers("the limits XS YS XE YE")
    if len(limits) != 4 or limits[0] >= limits[2] or limits[1] >= limits[3]:
        raise lines.error("expected the limits XS YS XE YE, with each end above its start. Correct them.")
    sizes = read_header(lines, "the counts NX NY", 2, least=2)
    nx, ny = (lines.count(size, "the count of coefficients", MAX_SIDE, least=4) for size in sizes)
    coefficients = lines.values(nx * ny, "coefficients").reshape(nx, ny)
    if not lines.finished:
        raise lines.error(f"more follows the {nx} × {ny} coefficients that it states. Check its header.")
    return limits, coefficients
