"""TICRA `.rsf` surfaces: the profile of a surface of revolution."""

from pathlib import Path

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import MAX_PROFILE_POINTS
from greco_opt.formats.text.numbers import Lines


def read_rsf(path: Path) -> tuple[Floats, bool]:
    """Radius and height (point, 2) in the file's units, and whether it has a tip on the axis.

    Under the title come the count, 1 for listed radii or 0 for even ones, and 1 for a tip. Even radii are
    given by their first and last, before the heights. Raises `InputError` if it is malformed.
    """
    lines = Lines.of(path)
    lines.line("a title")
    size, is_listed, has_tip = lines.numbers("the count of points, KSPACE and KTIP", 3)
    count = lines.count(size, "the count of points", MAX_PROFILE_POINTS, least=2)
    if not {is_listed, has_tip} <= {0, 1}:
        raise lines.error(f"KSPACE and KTIP are {is_listed:g} and {has_tip:g}. Give 0 or 1 for each.")
    if is_listed:
        points = lines.values(2 * count, "radii and heights").reshape(count, 2)
    else:
        first, last = lines.numbers("the first and the last radius", 2)
        points = np.column_stack([np.linspace(first, last, count), lines.values(count, "heights")])
    if not lines.finished:
        raise lines.error(f"more follows the {count:,} points that it states. Check its header.")
    return points, bool(has_tip)
