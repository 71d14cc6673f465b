"""Telling the points that only label a map's contours from those that are stations."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from greco_opt.base.errors import warn
from greco_opt.base.reading import note_reading
from greco_opt.base.words import counted
from greco_opt.build.coverage.station_tables import StationTable
from greco_opt.formats.coverage.features import Feature, names_in
from greco_opt.formats.text.numbers import quoted
from greco_opt.mask.earth.maps import name_key
from greco_opt.spec.sections.region import KML_SUFFIXES

# A level with its unit, or a signed number as relative contours have.
_LEVEL = re.compile(r"\d\s*dB|^[-−+]\s*\d+([.,]\d+)?$", re.IGNORECASE)
_LABEL = re.compile(r"(?<![a-z])labels?(?![a-z])", re.IGNORECASE)
_MAX_NAMED = 10


def label_rows(
    features: Sequence[Feature], limits: StationTable, names: Sequence[str], path: Path
) -> set[int]:
    """Which `features` are labels of the areas among them. A warning names each point that could be one.

    Args:
        features: Those that are in use.
        limits: A row for each feature. A point with limits of its own is a station.
        names: The region's `names`. So is a point that they choose without any area.
        path: The file.
    """
    areas = [feature for feature in features if feature.polygons]
    of_areas = {name_key(name) for feature in areas for name in names_in(feature.properties)[:1]}
    area_names = {name for feature in areas for name in feature.names}
    with_areas = set(map(name_key, area_names))
    wanted = set(map(name_key, names)) - with_areas
    has_limit = np.isfinite(np.fmax.reduce([np.full(len(features), np.nan), *limits.levels.values()]))
    labels: list[int] = []
    stations: list[int] = []
    for row, feature in enumerate(features if areas else ()):
        if feature.points and not has_limit[row] and wanted.isdisjoint(map(name_key, feature.names)):
            own = names_in(feature.properties)[:1]
            is_label = any(_LEVEL.search(name) or name_key(name) in of_areas for name in own)
            # The name of a folder of labels counts, but not that of a document which holds areas too.
            is_label |= any(
                _LABEL.search(name) and name_key(name) not in with_areas for name in feature.names
            )
            (labels if is_label and not feature.polygons else stations).append(row)
    if labels:
        warn(
            f"{path}: left out as the label of an area: {_named(features, labels)}. To make a station of "
            "such a point, give it a min_gain_dbi or max_gain_dbi property."
        )
        note_reading(path, ignored=[counted(len(labels), "label")])
    # Elsewhere, points beside areas are as a rule meant as stations.
    if stations and (path.suffix.lower() in KML_SUFFIXES or any(map(_LEVEL.search, area_names))):
        warn(
            f"{path}: taken as a station beside the areas: {_named(features, stations)}. If such a point "
            "is only a label, remove it, or choose the areas with names."
        )
    return set(labels)


def _named(features: Sequence[Feature], rows: list[int]) -> str:
    points = []
    for feature in (features[row] for row in rows[:_MAX_NAMED]):
        own, (longitude, latitude) = names_in(feature.properties), feature.points[0][0]
        points.append(f"point {quoted(own[0])}" if own else f"the point at ({longitude:g}, {latitude:g})")
    return ", ".join(points) + f" and {len(rows) - _MAX_NAMED:,} more" * (len(rows) > _MAX_NAMED)
