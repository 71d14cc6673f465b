"""The coordinate reference system that a GeoJSON file or a shapefile names."""

import json
import math
import re
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from greco_opt.base.errors import InputError, warn
from greco_opt.formats.text.numbers import quoted

_CURE = "Export it in longitude and latitude (EPSG:4326)."
_DEFAULT = re.compile(r"CRS:?(84|83|27)h?$|^WGS[ _-]?(19)?84$", re.IGNORECASE)
_CODE = re.compile(r"(?:^|(?:EPSG|ESRI)\W+(?:[\d.]+[:/]|xml#)?)(\d{4,6})(?![\d.])", re.IGNORECASE)
_PROJECTED = re.compile(r"PROJ(CS|CRS)|GEOCCS|proj=(?!l[oa][nt]g?l)|UTM|Mercator", re.IGNORECASE)
_GEOGRAPHIC = re.compile(
    r"\b(?:GEOGCS|GEOGCRS|GEOGRAPHICCRS)\s*[\[(]|\bCS\s*[\[(]\s*ellipsoidal", re.IGNORECASE
)
_NAMED_NUMBER = r'\s*[\[(]\s*"[^"]*"\s*,\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?)'
# Well-known text has other units too, all of length: 0.3048 or more.
_MAX_ANGULAR_UNIT = 0.3


@dataclass(frozen=True)
class GeographicSystem:
    """How a file's longitudes and latitudes become degrees from Greenwich. Datum shifts are left out."""

    name: str = "CRS84"
    meridian_deg: float = 0.0
    unit_deg: float = 1.0


def geographic_system(crs: Any, where: str) -> GeographicSystem:
    """The system of a GeoJSON `crs` member. Warns of one without a code, and refuses a projected one."""
    stated = crs.get("properties", crs) if isinstance(crs, dict) else crs
    if isinstance(stated, dict):
        stated = next(
            (stated[key] for key in ("name", "code", "urn", "href", "wkid") if key in stated), stated
        )
    name = str(stated).strip()
    if _DEFAULT.search(name):
        return GeographicSystem()
    # Well-known text lists the codes of its units and datum before its own.
    codes = _CODE.findall(name)[-1:] if "[" in name else _CODE.findall(name)
    if _PROJECTED.search(name) or (codes and int(codes[0]) not in _systems()):
        raise InputError(f"{where} names a projected crs, or an unknown one: {quoted(name)}. {_CURE}")
    if codes:
        return GeographicSystem(codes[0], *_systems()[int(codes[0])])
    warn(f"{where}: the crs {quoted(name)} has no EPSG code, and is taken as degrees from Greenwich. {_CURE}")
    return GeographicSystem(quoted(name))


def check_prj(text: str, where: str) -> str:
    """The name of the system in a .prj file's text, refused unless it counts degrees from Greenwich."""
    name = quoted(text.split('"')[1] if '"' in text else text.strip())
    if _PROJECTED.search(text) or "DERIVINGCONVERSION" in text.upper() or not _GEOGRAPHIC.search(text):
        raise InputError(f"{where} names a projected crs, or an unknown one: {name}. {_CURE}")
    meridians, units = (
        [float(number) for number in re.findall(keyword + _NAMED_NUMBER, text, re.IGNORECASE)]
        for keyword in ("PRIMEM", r"\b(?:ANGLE)?UNIT")
    )
    angles = [unit for unit in units if unit < _MAX_ANGULAR_UNIT] or units
    if any(meridians) or not all(math.isclose(unit, math.radians(1), rel_tol=1e-5) for unit in angles):
        raise InputError(f"{where}: the crs {name} does not count degrees from Greenwich. {_CURE}")
    return name


@cache
def _systems() -> dict[int, tuple[float, float]]:
    groups = json.loads((resources.files(__package__) / "geographic_crs.json").read_bytes())["systems"]
    return {code: (group["meridian_deg"], group["unit_deg"]) for group in groups for code in group["codes"]}
