"""Polygons on the map of longitude and latitude, and places looked up by name."""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.mask.regions.region import Shape, checked_polygon


def map_polygon(rings: list[Floats], where: str) -> Shape:
    """The polygon of an outer ring and its holes. Across the antimeridian, longitudes run on past ±180°."""
    shell, *holes = map(unwrapped, rings)
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] += 360 * np.round((middle - hole[:, 0].mean()) / 360)
    return checked_polygon(shell, holes, where, "longitude, latitude")


def shifted(shape: Shape, turns: int) -> Shape:
    """The same places, with `turns` × 360° added to their longitudes."""
    return shapely.transform(shape, lambda places: np.add(places, (360 * turns, 0)))


def unwrapped(ring: Floats) -> Floats:
    """The ring (vertex, 2) with each side going the short way round, closed over any pole it circles."""
    ring = np.vstack([ring, ring[:1]])
    steps = np.diff(ring[:, 0])
    jumps = np.abs(steps) > 180
    # Sides from -180° to 180° may also be meant as they stand, as in a band round the globe.
    if not jumps.any() or (np.allclose(np.abs(steps[jumps]), 360) and shapely.Polygon(ring).is_valid):
        return ring
    turns = np.cumsum(np.round(steps / 360))
    ring[1:, 0] -= 360 * turns
    if turns[-1] == 0:
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])


def ground_area(shape: Shape) -> float:
    """A map shape's approximate area on the ground, in square degrees of the equator."""
    return float(shape.area * np.cos(np.radians(shape.centroid.y)))


@lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """A name without case, accents, punctuation and filler words."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    letters = "".join(c for c in decomposed if not unicodedata.combining(c))
    words = [word for word in re.findall(r"\w+", letters) if word not in ("the", "and")]
    return "".join("st" if word == "saint" else word for word in words) or letters


def nearest_names(name: str, known: Mapping[str, str]) -> str:
    """A sentence that suggests names, or nothing. `known` maps each `name_key` to the name to show."""
    key = name_key(name)
    holding = [other for other in known if len(key) > 3 and key in other]
    alike = difflib.get_close_matches(key, known, n=8, cutoff=0.6)
    close = difflib.get_close_matches(key, alike, n=8, cutoff=0.8)
    names = list(dict.fromkeys(known[other] for other in close + holding + alike))[:3]
    return f" Did you mean {' or '.join(map(repr, names))}?" if names else ""
