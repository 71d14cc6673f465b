"""A beam's contours on the Earth, as the GXT and KML writers take them."""

from typing import NamedTuple

from greco_opt.base.arrays import Floats


class Footprint(NamedTuple):
    """Of one beam at one frequency. Places are longitude, within ±180°, and latitude in degrees."""

    name: str
    peak_place: Floats
    """(2,)."""
    peak_dbi: float
    contours: dict[float, list[Floats]]
    """By gain in dBi, the lines (vertex, 2). A closed one repeats its first vertex."""
