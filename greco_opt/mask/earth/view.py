"""The WGS-84 Earth as a geostationary antenna sees it."""

from functools import cached_property

import numpy as np
import shapely

from greco_opt.base.arrays import Bools, Floats, cross, dot, unit
from greco_opt.base.errors import InputError
from greco_opt.mask.earth.countries import all_outlines
from greco_opt.mask.earth.maps import shifted
from greco_opt.mask.regions import chart
from greco_opt.mask.regions.region import Shape, polygons_in, repaired

_EQUATOR_KM = 6378.137
_POLE_KM = _EQUATOR_KM * (1 - 1 / 298.257223563)
_ORBIT_KM = 42164.17

# Work is done in a frame that turns with the satellite, which stands on its x axis; z is north.
_SEMI_AXES = np.array([_EQUATOR_KM, _EQUATOR_KM, _POLE_KM])
_SATELLITE = np.array([_ORBIT_KM, 0.0, 0.0])
# Scaled to a unit sphere, the Earth shows the cap where x exceeds this.
_HORIZON_X = _EQUATOR_KM / _ORBIT_KM
# A side that is straight on the map bends by under 2 µrad over this length.
_SIDE_DEG = 0.5


class EarthView:
    """Converts between places (..., 2) of longitude and geodetic latitude in degrees, and directions."""

    def __init__(
        self,
        longitude_deg: float,
        aim_lon_lat_deg: tuple[float, float] | None = None,
        rotation_deg: float = 0.0,
    ) -> None:
        """Takes the keys of the spec's `[platform]`. Raises `InputError` for an aim over the horizon."""
        self.longitude_deg, self.aim_lon_lat_deg = longitude_deg, aim_lon_lat_deg
        aim = np.array(aim_lon_lat_deg or (longitude_deg, 0.0))
        if not self.sees(aim):
            cure = "Aim at a place in view, and write west and south as negative"
            if abs(aim[0]) <= 90 and self.sees(aim[::-1]):
                cure = "Longitude and latitude seem swapped: write [longitude, latitude]"
            raise InputError(
                f"platform.aim_lon_lat_deg = [{aim[0]:g}, {aim[1]:g}] is over the horizon of {self}. {cure}."
            )
        z = unit(self._on_unit_sphere(aim) * _SEMI_AXES - _SATELLITE)
        east = unit(cross(z, np.array([0.0, 0.0, 1.0])))
        south, turn = cross(z, east), np.radians(rotation_deg)
        x = east * np.cos(turn) + south * np.sin(turn)
        self._axes = np.stack([x, cross(z, x), z])

    def __str__(self) -> str:
        longitude = (self.longitude_deg + 180) % 360 - 180
        return f"a satellite at {abs(longitude):g}° {'W' if longitude < 0 else 'E'}"

    def sees(self, places: Floats) -> Bools:
        """Whether each place is above the horizon."""
        return self._on_unit_sphere(places)[..., 0] > _HORIZON_X

    def directions(self, places: Floats) -> Floats:
        """Unit vectors (..., 3) in the antenna frame."""
        return unit(self._on_unit_sphere(places) * _SEMI_AXES - _SATELLITE) @ self._axes.T

    def points(self, places: Floats) -> Floats:
        """Chart points (..., 2)."""
        return chart.from_vectors(self.directions(places))

    def places(self, directions: Floats, graze: bool = False) -> Floats:
        """Where unit vectors (..., 3) meet the ground, with longitudes within 90° of the satellite's.

        A direction that misses the Earth gives NaN or, with `graze`, the place that it passes over.
        """
        start, ray = _SATELLITE / _SEMI_AXES, unit(directions @ self._axes / _SEMI_AXES)
        nearest = -dot(start, ray)
        depth = nearest**2 - (dot(start, start) - 1)
        x, y, z = np.moveaxis(start + (nearest - np.sqrt(depth.clip(min=0)))[..., None] * ray, -1, 0)
        longitude = np.degrees(np.arctan2(y, x)) + self.longitude_deg
        latitude = np.degrees(np.arctan2(z * _EQUATOR_KM, np.hypot(x, y) * _POLE_KM))
        hits = graze | ((depth >= 0) & (nearest > 0))
        return np.where(hits[..., None], np.stack([longitude, latitude], axis=-1), np.nan)

    def limb(self, count: int = 1440) -> Floats:
        """Unit vectors (count + 1, 3) round the edge of the Earth's disc; the last repeats the first."""
        return self.across_disc(chart.circle(1.0, count)[np.arange(count + 1) % count])

    def across_disc(self, points: Floats) -> Floats:
        """Unit vectors (..., 3) to points (..., 2) east and north on the Earth's disc, whose radius is 1."""
        east, north = np.moveaxis(points * np.sqrt(1 - _HORIZON_X**2), -1, 0)
        inside = np.stack([np.full_like(east, _HORIZON_X), east, north], axis=-1) * _SEMI_AXES
        return unit(inside - _SATELLITE) @ self._axes.T

    def in_view(self, shape: Shape) -> Shape:
        """The part of a map's polygons that is above the horizon, about the satellite's longitude."""
        if shape.is_empty:
            return shape
        west, _, east, _ = shape.bounds
        here = self.longitude_deg
        turns = range(int(np.ceil((here - 90 - east) / 360)), int(np.floor((here + 90 - west) / 360)) + 1)
        pieces = [part for n in turns for part in polygons_in(shifted(shape, n) & self._footprint)]
        return shapely.union_all(pieces)

    def project(self, shape: Shape) -> Shape:
        """The chart's shape of a map's polygons that are in view."""
        return repaired(shapely.transform(shapely.segmentize(shape, _SIDE_DEG), self.points))

    def coastlines(self) -> list[Floats]:
        """Coasts and borders in view, as polylines of unit vectors (vertex, 3)."""
        rings = shapely.get_rings([p for shape in all_outlines() for p in polygons_in(self.in_view(shape))])
        # What the horizon cuts off leaves a side along it, which is no coast.
        inland = shapely.intersection(rings, self._footprint.buffer(-1e-3))
        lines = [line for line in shapely.get_parts(inland) if line.length > 0]
        return [self.directions(shapely.get_coordinates(shapely.segmentize(line, 2.0))) for line in lines]

    @cached_property
    def _footprint(self) -> Shape:
        return shapely.Polygon(self.places(self.limb(), graze=True))

    def _on_unit_sphere(self, places: Floats) -> Floats:
        longitude, latitude = np.radians(places[..., 0] - self.longitude_deg), np.radians(places[..., 1])
        reduced = np.arctan2(_POLE_KM * np.sin(latitude), _EQUATOR_KM * np.cos(latitude))
        radius = np.cos(reduced)
        return np.stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(reduced)], axis=-1)
