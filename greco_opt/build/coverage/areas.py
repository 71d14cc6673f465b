"""A mask's polygons and points, from a map file or a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.base.words import counted
from greco_opt.build.coverage import rings as ring_tables
from greco_opt.build.coverage import station_tables as tables
from greco_opt.build.coverage.feature_limits import at_places, of_features
from greco_opt.build.coverage.labels import label_rows
from greco_opt.build.coverage.station_tables import StationTable
from greco_opt.build.coverage.tangles import check_outlines
from greco_opt.formats.coverage.features import Feature, check_count, names_in
from greco_opt.formats.coverage.geojson import read_geojson
from greco_opt.formats.coverage.kml import read_kml
from greco_opt.formats.coverage.shp import read_shapefile
from greco_opt.formats.text.numbers import quoted
from greco_opt.mask.earth.maps import ground_area, map_polygon, name_key, nearest_names, unwrapped
from greco_opt.mask.regions import chart
from greco_opt.mask.regions import region as regions
from greco_opt.mask.regions.region import Shape, polygons_in, repaired
from greco_opt.spec.sections.region import KML_SUFFIXES, SHAPEFILE_SUFFIXES, FileRegion

MAX_POLYGONS = 20_000

_READERS = dict.fromkeys(KML_SUFFIXES, read_kml) | dict.fromkeys(SHAPEFILE_SUFFIXES, read_shapefile)
_STATED_LEVEL = re.compile(r"\d\s*dB", re.IGNORECASE)


@dataclass(frozen=True)
class Coverage:
    """What a file holds: areas, single stations or both."""

    shapes: Sequence[tuple[str, Shape]] = ()
    """Each area and its name in messages: on the map if `limits.on_earth`, and otherwise in the chart."""
    limits: StationTable | None = None
    """A row for each of `shapes`, with the limits, weight and frequency that the file gives it."""
    stations: StationTable | None = None


def read_map(region: FileRegion, frequencies_ghz: Sequence[float]) -> Coverage:
    """The chosen features of a GeoJSON file, a KML file or a shapefile.

    Raises:
        InputError: A name is unknown, or a chosen feature is an open line or cannot be read.
    """
    path = region.path
    features = _READERS.get(path.suffix.lower(), read_geojson)(path)
    chosen = [(str(path), feature) for feature in features]
    if region.names is not None:
        chosen = [(repr(name), feature) for name in region.names for feature in _named(features, name, path)]
    used = [feature for _, feature in chosen]
    _check_features(used, path, len(features))
    parts = sum(len(feature.polygons[: 1 if region.mainland else None]) for feature in used)
    check_count(path, parts, MAX_POLYGONS, "polygons in use")
    limits = of_features(used, path, frequencies_ghz)
    labels = label_rows(used, limits, region.names or (), path)
    _warn_of_caveats([feature for row, feature in enumerate(used) if row not in labels])
    check_outlines([list(map(unwrapped, rings)) for feature in used for rings in feature.polygons], str(path))
    shapes, shape_rows, places, place_rows = [], [], [], []
    for row, (name, feature) in enumerate(chosen):
        if polygons := _polygons(feature, region.mainland, may_repair=len(features) > 1):
            shapes.append((name, shapely.geometrycollections(polygons)))
            shape_rows.append(row)
        if row not in labels:
            places += feature.points
            place_rows += [row] * sum(map(len, feature.points))
    note_reading(
        path, [counted(len(rows), noun) for rows, noun in ((shapes, "area"), (place_rows, "point")) if rows]
    )
    stations = at_places(limits.take(place_rows), np.vstack(places), path) if places else None
    return Coverage(shapes, limits.take(shape_rows), stations)


def read_table_file(path: Path, frequencies_ghz: Sequence[float], as_rings: bool) -> Coverage:
    """A table's stations, or its polygons if `as_rings` or if its rows form closed rings.

    Raises:
        InputError: A cell or a ring is faulty, or a limit changes along a ring.
    """
    table = tables.read_station_columns(path)
    stations, used = tables.of_table(table, frequencies_ghz)
    corners = stations.coordinates
    if not as_rings and len(np.unique(corners, axis=0)) == len(corners):  # No ring can be closed.
        tables.note_columns(table, used)
        return Coverage(stations=stations)
    try:
        rings = ring_tables.rings_of(table, stations)
    except InputError:
        if as_rings:
            raise
        rings = list(np.arange(len(table))[:, None])  # Stations need no order.
    starts = np.zeros(len(table), int)
    for ring in rings:
        starts[ring] = ring[0]
    own = np.nan_to_num([*stations.levels.values(), stations.weight, stations.frequency], nan=np.inf)
    varies = (own != own[:, starts]).any(axis=0)
    is_outline = not varies.any() and all(ring_tables.is_closed(ring, corners) for ring in rings)
    if is_outline and not as_rings and not all(shapely.Polygon(corners[ring]).is_valid for ring in rings):
        warn(f'{path} ends on a repeated row, and is read as stations. For an outline, use kind = "polygon".')
        is_outline = False
    if not as_rings and not is_outline:
        tables.note_columns(table, used)
        return Coverage(stations=stations)
    if not as_rings:
        warn(
            f"{path} ends each ring on its first corner, so it is read as {counted(len(rings), 'polygon')}. "
            'Say so with kind = "polygon" or, for single stations, remove the repeated rows.'
        )
    table.refuse(varies, "a limit, weight or frequency changes along a ring. Give all its rows the same")
    tables.note_columns(table, used + ring_tables.ring_columns(table))
    check_outlines([[unwrapped(corners[ring])] for ring in rings], str(path))
    polygons = ring_tables.with_holes(table, rings, corners)
    note_reading(path, [counted(len(polygons), "polygon")])
    shapes = [
        (
            str(path),
            _ring_polygon([corners[ring] for ring in rows], stations.on_earth, table.where(rows[0][0])),
        )
        for rows in polygons
    ]
    return Coverage(shapes, stations.take([rows[0][0] for rows in polygons]))


def _ring_polygon(rings: list[Floats], on_earth: bool, where: str) -> Shape:
    if on_earth:
        return map_polygon(rings, where)
    if max(chart.off_axis(ring).max() for ring in rings) > np.pi / 2:
        raise InputError(f"{where}: the polygon reaches behind the antenna. Make it smaller, or use a cone.")
    shell, *holes = map(chart.to_uv, rings)
    return regions.from_uv(regions.checked_polygon(shell, holes, where, "u, v"))


def _check_features(features: list[Feature], path: Path, count: int) -> None:
    for feature in features:
        if feature.fault:
            raise feature.fault
        if feature.has_lines:
            cure = ", or choose the others with names" * (count > 1)
            raise InputError(f"{feature.where} is a line that is open, and encloses nothing. Close it{cure}.")
    if not any(feature.polygons or feature.points for feature in features):
        raise InputError(f"{path} holds no polygon and no point. Export the coverage again.")
    if count > len(features):
        note_reading(path, ignored=[f"{counted(count - len(features), 'feature')} not in names"])


def _warn_of_caveats(features: list[Feature]) -> None:
    caveats: dict[str, list[str]] = {}
    for feature in features:
        texts = (*feature.names, feature.properties.get("description", ""))
        found = list(dict.fromkeys(feature.caveats))[:3] + ["it has no geometry"] * (
            not feature.polygons and not feature.points
        )
        if any(map(_STATED_LEVEL.search, texts)):
            found.append("a level in its name or description is no limit. Give it a min_gain_dbi property")
        for caveat in found:
            caveats.setdefault(caveat, []).append(feature.where)
    for caveat, (first, *others) in list(caveats.items())[:5]:
        warn(f"{first}{f' and {len(others):,} more' * bool(others)}: {caveat}.")


def _polygons(feature: Feature, mainland: bool, may_repair: bool) -> list[Shape]:
    parts, faults = [], []
    for rings in feature.polygons:
        try:
            parts += polygons_in(map_polygon(rings, feature.where))
        except InputError as error:
            # One flawed outline in an atlas is its maker's slip. A lone one may be corners out of order.
            if not may_repair:
                raise
            faults.append(error)
            shell, *holes = map(unwrapped, rings)
            parts += polygons_in(repaired(shapely.Polygon(shell, holes)))
    if faults:
        warn(f"{faults[0]} Until then, all that its sides enclose is used.")
    return [max(parts, key=ground_area)] if mainland and parts else parts


def _named(features: list[Feature], name: str, path: Path) -> list[Feature]:
    found = [feature for feature in features if name_key(name) in map(name_key, feature.names)]
    if not found:
        known = {
            name_key(alias): feature.names[0] if alias in names_in(feature.properties) else alias
            for feature in features
            for alias in feature.names
        }
        hint = nearest_names(name, known) or ' Names are read from the "name" property.'
        raise InputError(f"{path} has no feature named {quoted(name)}.{hint}")
    return found
