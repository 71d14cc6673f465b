"""Esri shapefiles, zipped or not."""

import codecs
import io
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import decode, read_bytes
from greco_opt.base.limits import LIMIT_KEYS
from greco_opt.base.reading import note_reading
from greco_opt.base.sidecars import SHAPEFILE_SIDECARS, sidecars
from greco_opt.formats.coverage.archive import Archive
from greco_opt.formats.coverage.crs import check_prj
from greco_opt.formats.coverage.features import (
    MAX_FEATURES,
    MAX_MAP_BYTES,
    MAX_RINGS,
    Feature,
    check_count,
    names_in,
)
from greco_opt.formats.coverage.nesting import enclosing
from greco_opt.formats.text.numbers import quoted

MAX_CELLS = 2_000_000

_FILE_CODE = (9994).to_bytes(4, "big")
# A field's name holds ten characters.
_FULL_NAMES = {key[:10]: key for key in (*LIMIT_KEYS, "frequency_ghz")}
_MAX_PRJ_BYTES = 100_000

_Files = dict[str, bytes]
"""One layer's .shp file and sidecars, by extension."""


def read_shapefile(path: Path) -> list[Feature]:
    """The features of a .shp file, or of every one in a zip archive. Those also go by their file's stem.

    Raises:
        InputError: A file is damaged or past a limit, or the .prj file names a projected system.
    """
    features: list[Feature] = []
    rings = 0
    for where, layer, files in _layers(path):
        _check_sidecars(files, where, path)
        for number, shape, properties in _records(files, where):
            names = names_in(properties)
            feature = Feature(
                f"{where}, feature {quoted(names[0]) if names else number}", (*names, *layer), properties
            )
            features.append(feature)
            rings += len(shape.parts)
            check_count(path, len(features), MAX_FEATURES, "features")
            check_count(path, rings, MAX_FEATURES, "rings and lines")
            try:
                _add_geometry(feature, shape)
            except InputError as error:
                feature.fault = error
    return features


def _layers(path: Path) -> Iterator[tuple[str, tuple[str, ...], _Files]]:
    """Each layer's place for messages, any name that it has in an archive, and its files."""
    content = read_bytes(path, MAX_MAP_BYTES)
    if path.suffix.lower() == ".shp":
        beside = {suffix: read_bytes(each, MAX_MAP_BYTES) for suffix, each in sidecars(path).items()}
        yield str(path), (), {".shp": content, **beside}
        return
    archive = Archive(content, path)
    layers = [name for name in archive.names if name.lower().endswith(".shp")]
    if not layers:
        raise InputError(f"{path} holds no .shp file. Unzip it, and name the file of the coverage.")
    if unread := [name for name in archive.names if re.search(r"\.(kml|kmz|geojson|gpkg|zip)$", name, re.I)]:
        warn(f"{path}: only its shapefiles are read, and not {', '.join(map(quoted, unread[:3]))}.")
    if len(layers) > 1:
        note_reading(path, [f"{len(layers):,} layers"])
    for name in layers:
        members = {suffix: archive.find(name[:-4] + suffix) for suffix in SHAPEFILE_SIDECARS}
        beside = {suffix: data for suffix, each in members.items() if each and (data := archive.read(each))}
        yield (
            f"{path}, member {quoted(name)}",
            (PurePosixPath(name).stem,),
            {".shp": archive.read(name), **beside},
        )


def _check_sidecars(files: _Files, where: str, path: Path) -> None:
    if ".prj" in files:
        prj = f"{where}: its .prj file"
        note_reading(path, [f"crs {check_prj(decode(files['.prj'][:_MAX_PRJ_BYTES], prj), prj)}"])
    else:
        warn(f"{where} has no .prj file beside it, and is taken as degrees of longitude and latitude.")
    if ".dbf" not in files:
        warn(f"{where} has no .dbf file beside it, so its features have no names or limits of their own.")


def _records(files: _Files, where: str) -> Iterator[tuple[int, Any, dict[str, str]]]:
    """Each feature that is not marked as deleted: its number from 1, its pyshp shape and its properties."""
    import shapefile

    damaged = InputError(f"{where} is damaged, or its .shx or .dbf file is another's. Export it again.")
    for content in (files[suffix] for suffix in (".shp", ".shx") if suffix in files):
        if not content.startswith(_FILE_CODE) or 2 * int.from_bytes(content[24:28], "big") > len(content):
            raise damaged
    # pyshp remarks on padding and the like. What changes the features is refused here.
    warnings.filterwarnings("ignore", module="shapefile")
    try:
        with ExitStack() as stack:
            streams: dict[str, Any] = {
                suffix[1:]: stack.enter_context(io.BytesIO(files[suffix]))
                for suffix in (".shp", ".shx", ".dbf")
                if suffix in files
            }
            reader = shapefile.Reader(encoding=_encoding(files), encodingErrors="replace", **streams)
            count = _shape_count(files)
            check_count(where, count, MAX_FEATURES, "features")
            fields = [field[0] for field in reader.fields[1:]] if ".dbf" in files else []
            if fields and reader.numRecords != count:
                raise damaged
            check_count(where, count * len(fields), MAX_CELLS, "cells in its .dbf file")
            keys = [_FULL_NAMES.get(field.lower(), field) for field in fields]
            for index in range(count):
                if (record := reader.record(index) if fields else []) is not None:
                    texts = ("" if value is None else str(value).strip() for value in record)
                    properties = {key: text for key, text in zip(keys, texts, strict=True) if text}
                    yield index + 1, reader.shape(index), properties
    except InputError:
        raise
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError, ArithmeticError, EOFError):
        raise damaged from None


def _shape_count(files: _Files) -> int:
    """From the index or else the records' headers, and no further than just past the limit."""
    if ".shx" in files:
        return (2 * int.from_bytes(files[".shx"][24:28], "big") - 100) // 8
    content, offset, count = files[".shp"], 100, 0
    while offset < 2 * int.from_bytes(content[24:28], "big") and count <= MAX_FEATURES:
        offset, count = offset + 8 + 2 * int.from_bytes(content[offset + 4 : offset + 8], "big"), count + 1
    return count


def _encoding(files: _Files) -> str:
    """That of the .dbf file's text: as the .cpg file states, or else UTF-8, or else Windows-1252."""
    stated = files.get(".cpg", b"")[:40].decode("ascii", "ignore").strip().upper()
    stated = re.sub(r"^8859-?", "ISO-8859-", re.sub(r"^(?:ANSI|OEM) *", "", stated)).replace("65001", "UTF-8")
    table = files.get(".dbf", b"")
    rows = table[int.from_bytes(table[8:10], "little") :]
    for encoding in (f"cp{stated}" if stated.isdigit() else stated, "utf-8"):
        try:
            rows.decode(encoding, "replace" if encoding != "utf-8" else "strict")
            return codecs.lookup(encoding).name
        except (LookupError, ValueError):
            continue
    return "cp1252"


def _add_geometry(feature: Feature, shape: Any) -> None:
    kind = shape.shapeTypeName
    if kind == "MULTIPATCH":
        raise InputError(f"{feature.where} is a 3D multipatch. Export its footprint as a polygon.")
    if not shape.points:
        return
    places = np.array([point[:2] for point in shape.points], float)
    places = feature.checked(places, max(getattr(shape, "z", None) or [0]))
    if "POINT" in kind:
        feature.points.append(places)
        return
    parts = np.split(places, list(shape.parts[1:]))
    if kind.startswith("POLYLINE"):
        feature.add_lines(parts)
    else:
        _add_rings(feature, [part for part in parts if len(part)])


def _add_rings(feature: Feature, rings: list[Floats]) -> None:
    """A hole runs against the ring around it. Which way that one runs differs among writers."""
    check_count(feature.where, len(rings), MAX_RINGS, "rings")
    rings = [ring for ring in rings if len(ring) >= 3] or rings[:1]
    polygons: dict[int, list[Floats]] = {}
    for index, around in enclosing(rings).items():
        if around is not None and around in polygons:
            if shapely.LinearRing(rings[index]).is_ccw != shapely.LinearRing(rings[around]).is_ccw:
                polygons[around].append(rings[index])
                continue
            feature.caveats.append("one ring lies in another and runs the same way, so it is no hole")
        polygons[index] = [rings[index]]
    for polygon in polygons.values():
        feature.add_polygon(polygon)
