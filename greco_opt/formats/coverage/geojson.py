"""GeoJSON (RFC 7946) as arrays of longitude and latitude."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError
from greco_opt.base.files import read_text, write_atomically
from greco_opt.base.reading import note_reading
from greco_opt.formats.coverage.crs import GeographicSystem, geographic_system
from greco_opt.formats.coverage.features import MAX_FEATURES, MAX_MAP_BYTES, Feature, check_count, names_in
from greco_opt.formats.text.numbers import quoted

_MEMBERS = {"type", "id", "properties", "geometry", "geometries", "coordinates", "features", "bbox", "crs"}


def read_geojson(path: Path) -> list[Feature]:
    """The features of a FeatureCollection, or the one of a Feature or a bare geometry.

    Raises:
        InputError: The file is not GeoJSON, or is in a projected system.
    """
    try:
        document = json.loads(read_text(path, MAX_MAP_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: this is not JSON ({error.msg}). Export it again."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path} is nested too deeply, or has endless numbers. Export it again.") from None
    kind = _kind(document, str(path))
    system = _system(document, GeographicSystem(), str(path))
    note_reading(path, [f"crs {system.name}"])
    members = _listed(document, "features", str(path)) if kind == "featurecollection" else [document]
    check_count(path, len(members), MAX_FEATURES, "features")
    # What a collection states of itself, such as a limit, holds for each of its features.
    shared = _properties(document) if kind == "featurecollection" else {}
    shared = {key: value for key, value in shared.items() if not names_in({key: value})}
    return [_feature(member, shared, system, path, number) for number, member in enumerate(members, 1)]


def write_geojson(path: Path, features: Iterable[dict[str, Any]]) -> None:
    """Write a FeatureCollection."""
    collection = {"type": "FeatureCollection", "features": list(features)}
    write_atomically(path, json.dumps(collection, allow_nan=False, separators=(",", ":")) + "\n")


def _system(member: dict[str, Any], inherited: GeographicSystem, where: str) -> GeographicSystem:
    return inherited if member.get("crs") is None else geographic_system(member["crs"], where)


def _properties(member: dict[str, Any]) -> dict[str, str]:
    """Its id, members that GeoJSON does not define, and its properties, as text."""
    found = {"id": member.get("id")} | {key: value for key, value in member.items() if key not in _MEMBERS}
    found |= member["properties"] if isinstance(member.get("properties"), dict) else {}
    return {key: str(value).strip() for key, value in found.items() if value not in (None, "")}


def _kind(member: Any, where: str) -> str:
    if not isinstance(member, dict) or not isinstance(member.get("type"), str):
        raise InputError(f'{where}: expected a GeoJSON object with a "type". Export it as GeoJSON.')
    return member["type"].strip().lower()


def _listed(member: dict[str, Any], key: str, where: str) -> list[Any]:
    if not isinstance(member.get(key), list):
        raise InputError(f'{where}: expected a list as "{key}". Export it as GeoJSON.')
    return member[key]


def _feature(
    member: Any, shared: dict[str, str], system: GeographicSystem, path: Path, number: int
) -> Feature:
    is_feature = _kind(member, f"{path}, feature {number}") == "feature"
    properties = shared | _properties(member)
    names = names_in(properties)
    feature = Feature(f"{path}, feature {quoted(names[0]) if names else number}", names, properties)
    waiting = [(member.get("geometry") if is_feature else member, _system(member, system, feature.where))]
    lines: list[Floats] = []
    try:
        for geometry, inherited in waiting:
            if geometry is None:
                continue
            kind, own = _kind(geometry, feature.where), inherited
            if geometry is not member:
                own = _system(geometry, inherited, feature.where)
                feature.properties = _properties(geometry) | feature.properties
            if kind == "geometrycollection":
                waiting.extend((each, own) for each in _listed(geometry, "geometries", feature.where))
            else:
                _add_geometry(feature, geometry, own, lines)
        feature.add_lines(lines)
    except InputError as error:
        feature.fault = error
    return feature


def _add_geometry(
    feature: Feature, geometry: dict[str, Any], system: GeographicSystem, lines: list[Floats]
) -> None:
    """Add its points and polygons to `feature`, and its lines to `lines`."""
    kind, where = _kind(geometry, feature.where), feature.where
    single = kind.removeprefix("multi")
    if single not in ("polygon", "point", "linestring"):
        raise InputError(
            f"{where}: {quoted(geometry['type'])} is not a GeoJSON geometry. Export it as GeoJSON."
        )
    coordinates = _listed(geometry, "coordinates", where)
    for part in filter(None, [coordinates] if kind == single else coordinates):
        if single == "point":
            feature.points.append(_positions([part], feature, system))
        elif single == "linestring":
            lines.append(_positions(part, feature, system))
        else:
            rings = part if isinstance(part, list) else [part]
            feature.add_polygon([_positions(ring, feature, system) for ring in rings])


def _positions(nested: Any, feature: Feature, system: GeographicSystem) -> Floats:
    if nested == []:
        return np.empty((0, 2))
    try:
        rows = [(x, y, (*rest, 0)[0] or 0) for x, y, *rest in map(list.copy, nested)]
        table = np.array(rows, float)
    except (TypeError, ValueError, OverflowError):
        table = np.empty(0)
    if table.ndim != 2 or not np.isfinite(table).all():
        raise InputError(
            f"{feature.where}: expected positions of [longitude, latitude], in a list for each ring. "
            "Check the numbers and the depth of the brackets."
        )
    return feature.checked(table[:, :2] * system.unit_deg + (system.meridian_deg, 0), table[:, 2].max())
