"""Telling a table's heights from departures that belong on another surface."""

import numpy as np

from greco_opt.base.errors import InputError, warn
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.surfaces.height_field import DisplacedSurface, HeightField

# A table is of the other kind where, read so, it would stray this much less from the spec's surface.
_CLOSER = 0.25
# As shares of the width: heights within this are all but flat, and departures past it are no small change.
_SMALL = 0.02


def displaced(base: HeightReflector, departures: HeightField, name: str) -> HeightReflector:
    """`base` with the `departures` of the file `name` added along z.

    Raises:
        InputError: They look like the heights of that surface itself.
    """
    xy = base.rim.survey_points
    z, dz = base.surface.at(xy).z, departures.at(xy).z
    if np.std(dz - z) < _CLOSER * np.std(dz):
        raise InputError(
            f"{name}: its departures have the shape of the spec's surface itself, so they look like heights. "
            "If they are, name the column z."
        )
    if (largest := np.abs(dz).max()) > _SMALL * base.diameter:
        warn(
            f"{name} departs from the spec's surface by up to {largest:.3g} m. Check the unit of dz and, "
            "if the column holds heights, name it z."
        )
    return HeightReflector(DisplacedSurface(base.surface, departures), base.rim)


def warn_if_departures(read: Reflector, replaced: Reflector | None, name: str) -> None:
    """Warn where the file `name` was `read` as heights, and looks like departures.

    `replaced` is the spec's reflector, or None where the spec names this file itself.
    """
    assert isinstance(read, HeightReflector)
    if replaced is None:
        z = read.points[:, 2]
        is_flat = np.ptp(z) > 1e-9 and np.abs(z).max() < _SMALL / 2 * read.diameter
    else:
        points = replaced.points[read.rim.contains(replaced.points[:, :2])]
        z = read.surface.at(points[:, :2]).z
        is_flat = len(z) > 1 and np.std(z) + 1e-9 < _CLOSER * np.std(z - points[:, 2])
    if is_flat:
        warn(
            f"{name} is read as heights, and is all but flat. If it holds departures from the spec's "
            "surface, give it as --surface, in a table with the columns x, y and dz."
        )
