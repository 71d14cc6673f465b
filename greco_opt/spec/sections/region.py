"""The `region` of a mask."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from greco_opt.spec.fields import Flag, Number, Pair, Section

MAX_REGION_POINTS = 20_000
MAX_NAMES = 300
KML_SUFFIXES = (".kml", ".kmz")
SHAPEFILE_SUFFIXES = (".shp", ".zip")
MAP_SUFFIXES = (".geojson", ".json", *KML_SUFFIXES, *SHAPEFILE_SUFFIXES)


def _on_the_globe(place: tuple[float, float]) -> tuple[float, float]:
    longitude, latitude = place
    if abs(latitude) > 90:
        raise ValueError(
            f"latitude {latitude:g} is beyond ±90°, so longitude and latitude may be swapped. "
            "Write [longitude, latitude]"
        )
    if abs(longitude) > 360:
        raise ValueError(f"longitude {longitude:g} is beyond ±360°. Write degrees east")
    return place


def _a_direction(uv: tuple[float, float]) -> tuple[float, float]:
    if math.hypot(*uv) > 1:
        raise ValueError(
            f"[{uv[0]:g}, {uv[1]:g}] is no direction, since u² + v² exceeds 1. "
            "Write u = sin θ cos φ and v = sin θ sin φ, not degrees"
        )
    return uv


def _at_most_twice(knots: tuple[float, ...]) -> tuple[float, ...]:
    if any(first == third for first, third in zip(knots, knots[2:], strict=False)):
        raise ValueError("a knot is given three times. Twice makes a step")
    return knots


def _off_the_axis(is_logarithmic: bool, info: ValidationInfo) -> bool:
    knots = info.data.get("theta_deg", (1,))
    if is_logarithmic and min(knots) <= 0 <= max(knots):
        raise ValueError(
            "log θ has no value on the axis, which theta_deg reaches. Start it off the axis, and give each "
            "side of a cut its own mask"
        )
    return is_logarithmic


_LogTheta = Annotated[Flag, AfterValidator(_off_the_axis)]
LonLat = Annotated[Pair, AfterValidator(_on_the_globe)]
_Uv = Annotated[Pair, AfterValidator(_a_direction)]
_Corners = Field(min_length=3, max_length=MAX_REGION_POINTS)
_Names = Annotated[
    tuple[Annotated[str, Field(min_length=1, max_length=200)], ...], Field(min_length=1, max_length=MAX_NAMES)
]
_Theta = Annotated[Number, Field(ge=0, le=180)]
_SignedTheta = Annotated[Number, Field(ge=-180, le=180)]
_Width = Annotated[Number, Field(ge=1e-4, le=180)]


class PolygonRegion(Section):
    """The inside of a list of corners, either way round. Sides are straight in the coordinates given."""

    kind: Literal["polygon"]
    uv: Annotated[tuple[_Uv, ...], _Corners] | None = None
    """Corners [u, v]."""
    lon_lat_deg: Annotated[tuple[LonLat, ...], _Corners] | None = None
    """Instead of `uv`: corners [longitude, latitude] on the Earth."""
    path: Path | None = None
    """Instead of either: a table of corners, in one ring or several."""

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if sum(each is not None for each in (self.uv, self.lon_lat_deg, self.path)) != 1:
            raise ValueError("give the polygon's corners as either uv or lon_lat_deg, or in a table at path")
        return self


class ConeRegion(Section):
    """Every direction between two angles from the z axis."""

    kind: Literal["cone"]
    theta_deg: Annotated[tuple[_Theta, ...], Field(min_length=2, max_length=MAX_REGION_POINTS)]
    """[inner, outer], or rising knots as on a cut. Equal angles give a ring, and [0, 0] the axis alone."""
    log_theta: _LogTheta = False
    """True makes levels linear in log θ between knots."""

    @field_validator("theta_deg")
    @classmethod
    def _inner_first(cls, angles: tuple[float, ...]) -> tuple[float, ...]:
        if any(first > second for first, second in pairwise(angles)):
            raise ValueError("a cone is [inner, outer], or rising knots. Put the smaller angle first")
        return _at_most_twice(angles)


class CutRegion(Section):
    """An arc in one plane through the z axis."""

    kind: Literal["cut"]
    phi_deg: Annotated[Number, Field(ge=-360, le=360)]
    """The cut's plane."""
    theta_deg: Annotated[tuple[_SignedTheta, ...], Field(min_length=1, max_length=MAX_REGION_POINTS)]
    """Knots in order. Negative angles lie at φ + 180°. A knot given twice makes a step in the limits."""
    log_theta: _LogTheta = False
    """True makes levels linear in log |θ| between knots."""

    @field_validator("theta_deg")
    @classmethod
    def _in_order(cls, knots: tuple[float, ...]) -> tuple[float, ...]:
        steps = [second - first for first, second in pairwise(knots)]
        if steps and min(steps) < 0 < max(steps):
            raise ValueError("the knots turn back. List them in rising order")
        return _at_most_twice(knots)


class EllipseRegion(Section):
    """An elliptical or circular beam, about any direction in front."""

    kind: Literal["ellipse"]
    size_deg: tuple[_Width, _Width]
    """Full angular widths along x and y, before rotation."""
    center_uv: _Uv | None = None
    """The direction [u, v] of its centre. Default: the z axis."""
    center_lon_lat_deg: LonLat | None = None
    """Instead of `center_uv`: a place on the Earth."""
    rotation_deg: Number = 0.0
    """Turn about the centre, from x toward y."""

    @model_validator(mode="after")
    def _one_centre(self) -> Self:
        if self.center_uv is not None and self.center_lon_lat_deg is not None:
            raise ValueError("both center_uv and center_lon_lat_deg are given. Keep one")
        return self


class CountriesRegion(Section):
    """Countries, as the platform sees them."""

    kind: Literal["countries"]
    names: _Names
    """English names, in any case and with or without accents, or ISO 3166-1 codes of two or three letters."""
    mainland: Flag = False
    """True keeps only each country's main land mass (for Malaysia, the peninsula). That drops Alaska and
    Corsica, but also most of Japan and Indonesia.
    """
    outlying: Flag = True
    """False keeps the homeland with its islands, such as Corsica and the Balearics, and drops distant
    territories, such as French Guiana, the Canaries, Alaska and Hawaii. The homeland is what a chain of gaps
    reaches, each no wider than 300 km plus the root of the next land's area, or 700 km.
    """


class FileRegion(Section):
    """A GeoJSON, KML or shapefile map, a table of stations, or a POS `.sta` file."""

    kind: Literal["file"]
    path: Path
    """A map (.geojson, .json, .kml, .kmz, .shp, .zip), a POS .sta file, or else a table of stations."""
    names: _Names | None = None
    """In a map: keep only these features. A name may be their `id`; a property `name`, `name_en`,
    `name_long`, `admin`, `title`, `id`, `adm0_a3`, `iso_a3` or `iso_a2`; or their layer, which is a KML
    folder or link, or a shapefile in a .zip.
    """
    mainland: Flag = False
    """In a map: keep only each feature's largest part."""

    @property
    def is_map(self) -> bool:
        """Whether the file is GeoJSON, KML or a shapefile."""
        return self.path.suffix.lower() in MAP_SUFFIXES

    @model_validator(mode="after")
    def _features_need_a_map(self) -> Self:
        if not self.is_map and (self.names is not None or self.mainland):
            raise ValueError(
                "names and mainland choose among the features of a .geojson, .kml or .shp file. Remove them"
            )
        return self


AnyRegion = PolygonRegion | ConeRegion | CutRegion | EllipseRegion | CountriesRegion | FileRegion
RegionSpec = Annotated[AnyRegion, Field(discriminator="kind")]


def is_on_earth(region: AnyRegion | None) -> bool:
    """Whether the region is known, without reading a file, to need a platform."""
    match region:
        case PolygonRegion():
            return region.lon_lat_deg is not None
        case EllipseRegion():
            return region.center_lon_lat_deg is not None
        case FileRegion():
            return region.is_map
    return isinstance(region, CountriesRegion)
