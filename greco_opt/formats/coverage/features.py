"""Named polygons and points on the map, as GeoJSON, KML and shapefiles hold them."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.formats.coverage.nesting import enclosing

MAX_MAP_BYTES = 50_000_000
MAX_FEATURES = 100_000
"""In one file. Its rings and lines have the same limit."""
MAX_RINGS = 10_000
"""Separate outlines and holes of one feature or region. Each costs its own samples."""

_NAME_KEYS = ("name", "name_en", "name_long", "admin", "title", "id", "adm0_a3", "iso_a3", "iso_a2")
# From geostationary orbit, this height moves a direction by under 0.015°.
_MAX_HEIGHT_M = 9000.0
# A line is closed if its ends are no further apart than this share of its extent.
_ROUNDING_GAP = 1e-4


@dataclass
class Feature:
    """One entry of a map file. Coordinates are (point, 2): longitude and latitude in degrees."""

    where: str
    """The file and the feature, to start a message."""
    names: tuple[str, ...]
    properties: dict[str, str] = field(default_factory=dict)
    """Those that have a value, as text."""
    polygons: list[list[Floats]] = field(default_factory=list)
    """Each polygon's outer ring, then its holes."""
    points: list[Floats] = field(default_factory=list)
    has_lines: bool = False
    """Whether it has a line that does not close."""
    caveats: list[str] = field(default_factory=list)
    """Phrases to warn of if the feature is used."""
    fault: InputError | None = None
    """Why its geometry cannot be read. It is raised only if the feature is used."""

    def add_polygon(self, rings: list[Floats]) -> None:
        """Add an outer ring and its holes. Raises `InputError` if the first has under three corners."""
        if not any(map(len, rings)):
            return
        if not _has_three_corners(rings[0]):
            raise InputError(f"{self.where}: a polygon has fewer than three corners. Remove or complete it.")
        self.polygons.append([rings[0], *filter(_has_three_corners, rings[1:])])

    def add_lines(self, lines: list[Floats]) -> None:
        """Add all its lines (point, 2). Those that close, alone or end to end, are outlines of polygons."""
        rings = [line for line in lines if _is_closed(line)]
        pieces = [line for line in lines if len(line) and not _is_closed(line)]
        if len(pieces) > 1 and all(np.ptp(piece, axis=0).any() for piece in pieces):
            joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces)))
            pieces = list(map(shapely.get_coordinates, joined))
        self.has_lines |= not all(map(_is_closed, pieces))
        rings += filter(_is_closed, pieces)
        check_count(self.where, len(rings), MAX_RINGS, "closed lines")
        if any(around is not None for around in enclosing(rings).values()):
            self.caveats.append("one closed line lies in another, and is no hole. For a hole, use a polygon")
        self.polygons += [[np.vstack([ring[:-1], ring[:1]])] for ring in rings]

    def checked(self, places: Floats, height_m: float) -> Floats:
        """Places (point, 2) of this feature, no higher than `height_m`, refused unless they are degrees."""
        longitude, latitude = np.abs(places).max(axis=0, initial=0)
        if not (longitude <= 360.001 and latitude <= 360.001):
            raise InputError(
                f"{self.where}: the coordinates are not degrees. Export longitude and latitude (EPSG:4326)."
            )
        if latitude > 90.001:
            raise InputError(
                f"{self.where}: a latitude reaches {latitude:g}°, so longitude and latitude may be swapped. "
                "Positions are longitude, then latitude."
            )
        if height_m > _MAX_HEIGHT_M:
            self.caveats.append(f"it is {height_m / 1000:,.0f} km up, and is taken to be on the ground")
        return places.clip([-360, -90], [360, 90])


def check_count(where: object, count: int, limit: int, nouns: str) -> None:
    """Refuse a `count` of `nouns` above `limit`. `where` is the file or the feature."""
    if count > limit:
        raise InputError(f"{where} has over {limit:,} {nouns}. Export only the coverage, and simplify it.")


def names_in(properties: dict[str, str]) -> tuple[str, ...]:
    """The names and codes among a feature's properties, the one to show first."""
    labels = {key.lower(): value for key, value in properties.items()}
    return tuple(labels[key] for key in _NAME_KEYS if labels.get(key, "-99") != "-99")


def _has_three_corners(ring: Floats) -> bool:
    return len(np.unique(ring @ [1, 1j])) >= 3


def _is_closed(line: Floats) -> bool:
    if len(line) < 4 or not _has_three_corners(line[:-1]):
        return False
    return bool(np.abs(line[0] - line[-1]).max() <= _ROUNDING_GAP * np.ptp(line, axis=0).min())
