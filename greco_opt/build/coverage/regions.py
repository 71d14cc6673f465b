"""Reading a mask's `region`: its areas and stations, in the chart."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import Polarization
from greco_opt.base.errors import InputError, warn
from greco_opt.base.limits import POINTWISE, Limit
from greco_opt.base.words import counted
from greco_opt.build.coverage import station_tables as tables
from greco_opt.build.coverage.areas import Coverage, read_map, read_table_file
from greco_opt.build.coverage.pos_stations import read_pos_stations
from greco_opt.build.coverage.tangles import check_outlines
from greco_opt.formats.coverage.features import MAX_RINGS, check_count
from greco_opt.formats.text.numbers import plain_suffix
from greco_opt.mask.earth import ground
from greco_opt.mask.earth.countries import country
from greco_opt.mask.earth.maps import map_polygon, unwrapped
from greco_opt.mask.earth.territories import split_outlying, territory_name
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.parts import TOLERANCE
from greco_opt.mask.regions import chart
from greco_opt.mask.regions import region as regions
from greco_opt.mask.regions.cuts import Cut
from greco_opt.mask.regions.region import Region, Shape, polygons_in
from greco_opt.spec.beams import beam_indices, feeds_of
from greco_opt.spec.model import Spec, in_metres
from greco_opt.spec.sections.feed import FeedSpec, FileFeed, LibraryFeed, pattern_table
from greco_opt.spec.sections.mask import pointing_error_deg
from greco_opt.spec.sections.region import (
    MAP_SUFFIXES,
    ConeRegion,
    CountriesRegion,
    CutRegion,
    EllipseRegion,
    FileRegion,
    PolygonRegion,
)

MAX_LIMIT_SETS = 200
"""Among the polygons of one file."""

_NOT_STATIONS = (".shx", ".dbf", ".prj", ".gpkg", ".topojson", ".gxt")


@dataclass(frozen=True)
class Area:
    """A region with one set of limits: all of a mask's or, where a file gives its own, some polygons."""

    region: Region
    levels: Mapping[Limit, float | tuple[float, ...]]
    weight: float = 1.0
    frequency: int | None = None


class MaskRegion:
    """Where one of a spec's masks holds, with its files read and its pointing error applied.

    Args:
        spec: The whole spec.
        index: Of the mask in it.
        beamwidths: λ/D at each frequency, which sets how true outlines must be.
        view: The platform's, if there is one.

    Raises:
        InputError: A file cannot be read, or the region is empty or out of sight.
    """

    def __init__(self, spec: Spec, index: int, beamwidths: tuple[float, ...], view: EarthView | None) -> None:
        self._spec, self._view = spec, view
        self._mask = mask = spec.mask[index]
        self._where = f"mask {mask.name!r}"
        self.tolerance = TOLERANCE * min(beamwidths)
        self.pointing_error = float(np.radians(pointing_error_deg(mask, spec.platform)))
        self._levels = {
            kind: getattr(mask, kind.key) for kind in POINTWISE if getattr(mask, kind.key) is not None
        }
        self.notes: list[str] = []
        self.region: Region | None = None
        """All of the mask that is not single stations, pointing error included."""
        self.areas: list[Area] = []
        self.homeland: Region | None = None
        """The region without its outlying territories, if it has any in view."""
        self.territories: tuple[str, ...] = ()
        self.cone: tuple[float, float] | None = None
        self.cut: Cut | None = None
        """Also that which a cone is swept from."""
        self.table: tables.StationTable | None = None
        self.points: Floats = np.empty((0, 2))
        """The table's stations in the chart; NaN over the horizon."""
        self._read_region()
        if self.region is not None and not self.areas:
            self.areas = [Area(self.region, self._levels)]

    def _read_region(self) -> None:
        match region := self._mask.region:
            case None | ConeRegion():
                knots = region.theta_deg if region else (0.0, 180.0)
                self.cut = Cut(0.0, knots, self.pointing_error, bool(region and region.log_theta))
                inner, outer = np.radians(self.cut.theta_deg)[[0, -1]]
                self.cone = (max(inner - self.pointing_error, 0.0), min(outer + self.pointing_error, np.pi))
                self.region = regions.cone(*self.cone, self.tolerance)
            case CutRegion():
                self.cut = Cut(region.phi_deg, region.theta_deg, self.pointing_error, region.log_theta)
                self.region = regions.arc(self.cut.phi, self.cut.vertices)
            case PolygonRegion(path=Path() as path):
                if path.suffix.lower() in (*MAP_SUFFIXES, ".sta"):
                    raise InputError(f'{self._where}: {path.name} is no table of corners. Use kind = "file".')
                self._set_coverage(read_table_file(path, self._spec.frequencies_ghz, as_rings=True), path)
            case PolygonRegion(uv=None):
                check_outlines([[unwrapped(np.array(region.lon_lat_deg))]], self._where)
                polygon = map_polygon([np.array(region.lon_lat_deg)], self._where)
                self.region = self._on_ground({"the polygon": polygon}, is_user_data=True)
            case PolygonRegion():
                check_outlines([[np.array(region.uv)]], self._where)
                polygon = regions.checked_polygon(np.array(region.uv), [], self._where, "u, v")
                self.region = self._area(regions.from_uv(polygon))
            case EllipseRegion():
                self.region = self._area(self._ellipse(region))
            case CountriesRegion():
                self._read_countries(region)
            case FileRegion():
                self._read_file(region)

    def _area(self, shape: Shape) -> Region:
        if shape.is_empty:
            raise InputError(f"{self._where}: the region has no area as the antenna sees it. Enlarge it.")
        outlines = len(shapely.get_rings(polygons_in(shape)))
        check_count(f"{self._where}: the region", outlines, MAX_RINGS, "separate areas and holes")
        # Detail far below a beamwidth changes no margin, and costs a direction for each vertex.
        shape = shapely.simplify(shape, self.tolerance)
        return regions.area(regions.dilated(shape, self.pointing_error, self.tolerance))

    def _on_ground(self, shapes: dict[str, Shape], is_user_data: bool, has_floor: bool = False) -> Region:
        region = self._area(ground.visible_shape(self._earth, shapes, self._where, is_user_data))
        if has_floor or _has_floor(self._levels):
            corners = shapely.get_coordinates(list(shapes.values()))
            ground.warn_if_swapped(self._earth, corners, self._where, is_user_data)
        return region

    def _read_countries(self, region: CountriesRegion) -> None:
        whole = {repr(name): country(name, region.mainland, self._where) for name in region.names}
        split = {name: split_outlying(shape) for name, shape in whole.items()}
        homelands = {name: homeland for name, (homeland, _) in split.items()}
        self.region = self._on_ground(whole if region.outlying else homelands, is_user_data=False)
        distant = [part for _, parts in split.values() for part in parts]
        in_view = [part for part in distant if not self._earth.in_view(part).is_empty]
        names = tuple(dict.fromkeys(map(territory_name, in_view)))
        home = self._earth.in_view(shapely.union_all(list(homelands.values())))
        if names and region.outlying and not home.is_empty:
            self.territories, self.homeland = names, self._area(self._earth.project(home))

    def _ellipse(self, region: EllipseRegion) -> Shape:
        center = chart.from_uv(np.array([region.center_uv or (0.0, 0.0)]))
        if region.center_lon_lat_deg is not None:
            center = self._places(np.array([region.center_lon_lat_deg]), _has_floor(self._levels))
        width, height = np.radians(region.size_deg) / 2
        if chart.off_axis(center[0]) + max(width, height) > np.pi / 2 + 1e-9:
            raise InputError(
                f"{self._where}: the ellipse reaches behind the antenna. Make it smaller, or use a cone."
            )
        return regions.ellipse(center[0], (width, height), np.radians(region.rotation_deg), self.tolerance)

    def _read_file(self, region: FileRegion) -> None:
        suffix = plain_suffix(region.path)
        if suffix in _NOT_STATIONS:
            raise InputError(
                f"{region.path}: {suffix} files are not read as regions. Give a .geojson, .kml or .shp file."
            )
        frequencies_ghz = self._spec.frequencies_ghz
        if region.is_map:
            coverage = read_map(region, frequencies_ghz)
        elif suffix == ".sta":
            coverage = Coverage(
                stations=read_pos_stations(region.path, self._polarization(), len(self._spec.subreflector))
            )
        else:
            coverage = read_table_file(region.path, frequencies_ghz, as_rings=False)
        self._set_coverage(coverage, region.path)

    def _set_coverage(self, coverage: Coverage, path: Path) -> None:
        needs_one = self._mask.envelope is None
        if coverage.shapes and coverage.limits is not None:
            limits = tables.with_levels(coverage.limits, self._levels, needs_one, "the polygon")
            self._set_polygons(coverage.shapes, limits)
        if coverage.stations is not None:
            self._set_stations(tables.with_levels(coverage.stations, self._levels, needs_one), path)

    def _set_polygons(self, shapes: Sequence[tuple[str, Shape]], limits: tables.StationTable) -> None:
        """One area for each set of limits that the file's polygons have."""
        groups: dict[tuple[Any, ...], dict[str, list[Shape]]] = {}
        for row, (name, shape) in enumerate(shapes):
            own = tuple(
                (kind, float(each[row])) for kind, each in limits.levels.items() if np.isfinite(each[row])
            )
            frequency = None if np.isnan(limits.frequency[row]) else int(limits.frequency[row])
            groups.setdefault((own, float(limits.weight[row]), frequency), {}).setdefault(name, []).append(
                shape
            )
        if len(groups) > MAX_LIMIT_SETS:
            raise InputError(
                f"{self._where}: its polygons have over {MAX_LIMIT_SETS} sets of limits. Use fewer."
            )
        for (own, weight, frequency), named in groups.items():
            joined = {name: shapely.geometrycollections(parts) for name, parts in named.items()}
            if limits.on_earth:
                region = self._on_ground(joined, is_user_data=True, has_floor=_has_floor(dict(own)))
            else:
                region = self._area(
                    shapely.union_all([p for each in joined.values() for p in polygons_in(each)])
                )
            self.areas.append(Area(region, dict(own), weight, frequency))
        whole = [area.region for area in self.areas]
        self.region = regions.area(shapely.union_all([r.shape for r in whole])) if whole[1:] else whole[0]

    def _set_stations(self, table: tables.StationTable, path: Path) -> None:
        self.table = table
        self.points = table.coordinates
        if table.on_earth:
            self.points = self._places(table.coordinates, _has_floor(table.levels))
        counts = {kind: np.isfinite(level).sum() for kind, level in sorted(table.levels.items())}
        read = ", ".join(counted(count, kind.noun) for kind, count in counts.items()) or "the envelope"
        self.notes.append(f"{path.name}: {counted(len(self.points), 'station')}, with {read}.")
        if plain_suffix(path) == ".sta" and counts.keys() & {Limit.CEILING, Limit.CROSS}:
            warn(f"{self.notes[-1]} A negative weight is taken to mean a ceiling: check these counts.")

    def _places(self, places: Floats, has_floor: bool) -> Floats:
        points = ground.visible_points(self._earth, places, self._where)
        if has_floor:
            ground.warn_if_swapped(self._earth, places, self._where, True)
        return points

    def _polarization(self) -> Polarization:
        """That of the feeds of the mask's beams, against which a .sta file's codes are read."""
        feeds = feeds_of(in_metres(self._spec))
        found = {feed_polarization(feeds[i], self._spec) for i in beam_indices(self._spec, self._mask.beams)}
        if len(found) > 1:
            raise InputError(
                f"{self._where}: a .sta file's limits depend on the beam's polarisation, and this mask's "
                "beams differ in theirs. Give each polarisation a mask, with beams."
            )
        return found.pop()

    @property
    def _earth(self) -> EarthView:
        if self._view is None:
            raise InputError(
                f"{self._where} gives longitudes and latitudes, and the spec has no [platform]. "
                "Add one, with longitude_deg and aim_lon_lat_deg."
            )
        return self._view


def feed_polarization(table: FeedSpec, spec: Spec) -> Polarization:
    """The feed's own, which may be its file's."""
    feed = pattern_table(table)
    if isinstance(feed, FileFeed | LibraryFeed):
        from greco_opt.build.feed_patterns import load_patterns, tabulated_frequencies

        return feed.polarization or load_patterns(feed, tabulated_frequencies(feed, spec))[0].polarization
    return feed.polarization


def _has_floor(kinds: Collection[Limit]) -> bool:
    return not {Limit.FLOOR, Limit.EIRP, Limit.G_OVER_T}.isdisjoint(kinds)
