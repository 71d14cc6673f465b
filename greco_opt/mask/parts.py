"""The parts of a mask in one channel: zones, which cover a region, and sets of single directions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.limits import Limit
from greco_opt.mask import minima
from greco_opt.mask.margins import margin_db
from greco_opt.mask.minima import MarginFunction
from greco_opt.mask.regions import chart, sampling
from greco_opt.mask.regions.region import Region, Shape
from greco_opt.mask.restatement import Restatement
from greco_opt.mask.searches import Search, batched
from greco_opt.mask.stations import Stations, tighter

TOLERANCE = 1e-4
"""How true the outline of a region is, in beamwidths λ/D."""
DENSE_PER_BEAMWIDTH = 10.0

# A lattice that would be larger than this is thinned, but never below the densities that follow: a peak is
# at least half a beamwidth wide, while a dip under a floor can be much narrower.
_TARGET_LATTICE_SIZE = 250_000
_MIN_PER_BEAMWIDTH_FOR_PEAKS = 3.0
_MIN_PER_BEAMWIDTH_FOR_DIPS = 5.0
SWEPT_PER_BEAMWIDTH = _MIN_PER_BEAMWIDTH_FOR_DIPS
"""For a lattice whose every direction is swept across a band."""
_NODES_PER_BEAMWIDTH = 4.0


@dataclass(frozen=True, eq=False)
class Minima:
    """A part's local minima of margin."""

    stations: Stations
    margin_db: Floats
    labels: tuple[str, ...] = ()
    """The name of each row's station, where a table gives them."""


@dataclass(frozen=True, eq=False)
class Zone:
    """Limits that hold all over a region. `mask` and `channel` are indices, as in `Stations`.

    All the limits of a part read the same other power.
    """

    mask: int
    channel: int
    beamwidth: float
    """λ/D."""
    region: Region
    margins: tuple[MarginFunction, ...]
    weight: float
    is_envelope: bool = False
    restatement: Restatement | None = None
    """How its one limit was stated, if in other units."""
    per_beamwidth: float = DENSE_PER_BEAMWIDTH
    """Directions to each λ/D in the lattice that its search starts from. A large region gets fewer."""

    @property
    def kinds(self) -> set[Limit]:
        """The kinds of limit that it sets."""
        return {margin.kind for margin in self.margins}

    @property
    def edge_points(self) -> Floats:
        """Chart points (point, 2) close together along the boundary or cut."""
        return self._line_samples.points if self.region.lines else np.empty((0, 2))

    @property
    def dense_count(self) -> float:
        """About how many directions `search` starts with."""
        return self.count(self.beamwidth / self._dense_step)

    def count(self, per_beamwidth: float) -> float:
        """About how many directions `stations` gives."""
        return sampling.direction_count(self.region, self.beamwidth / per_beamwidth)

    def renumbered(self, mask: int, channel: int) -> "Zone":
        """The same limits under other indices."""
        return replace(self, mask=mask, channel=channel)

    def stations(self, per_beamwidth: float) -> Stations:
        """Its limits at directions about λ/(per_beamwidth·D) apart."""
        step = self.beamwidth / per_beamwidth
        points = sampling.station_points(self.region, step)
        rows = []
        for margin in self.margins:
            share = sampling.solid_angles(self.region, points, step) if margin.kind is Limit.FLOOR else 0.0
            rows.append(self._rows(margin, points, share))
        return Stations.join(*rows)

    def levels_at(self, points: Floats) -> dict[Limit, Floats]:
        """Each limit's level (point,) at chart points, and NaN outside the region."""
        inside = shapely.intersects_xy(self._padded_shape, points)
        return {margin.kind: np.where(inside, margin.level(points), np.nan) for margin in self.margins}

    def search(self) -> Search[Minima]:
        """A search for the local minima of each limit's margin, inside the region and on its edge."""
        searches = [self._search_lattice(lattice) for lattice in self._lattices]
        by_place = yield from batched([*searches, self._search_lines()] if self.region.lines else searches)
        found = [pair for pairs in by_place for pair in zip(self.margins, pairs, strict=True)]
        stations = Stations.join(*(self._rows(margin, points) for margin, (points, _) in found))
        return Minima(stations, np.concatenate([values for _, (_, values) in found]))

    def _search_lattice(self, lattice: sampling.Lattice) -> Search[list[minima.PointMargins]]:
        fields = yield lattice.patch.to_chart(lattice.points())
        searches = [minima.over_lattice(lattice, margin, fields, self.beamwidth) for margin in self.margins]
        return (yield from batched(searches))

    def _search_lines(self) -> Search[list[minima.PointMargins]]:
        fields = yield self._line_samples.points
        return (
            yield from batched(
                [minima.along_lines(self._line_samples, each, fields) for each in self.margins]
            )
        )

    def _rows(self, margin: MarginFunction, points: Floats, share: Floats | float = 0.0) -> Stations:
        level = margin.level(points)
        return Stations.at(points, self.channel, self.mask, margin.kind, level, self.weight, share)

    @cached_property
    def _dense_step(self) -> float:
        has_dips = any(kind.is_lower_bound for kind in self.kinds)
        least = _MIN_PER_BEAMWIDTH_FOR_DIPS if has_dips else _MIN_PER_BEAMWIDTH_FOR_PEAKS
        affordable = np.sqrt(sum(patch.shape.area for patch in self.region.patches) / _TARGET_LATTICE_SIZE)
        return float(np.clip(affordable, self.beamwidth / self.per_beamwidth, self.beamwidth / least))

    @cached_property
    def _lattices(self) -> list[sampling.Lattice]:
        return [sampling.lattice(patch, self._dense_step) for patch in self.region.patches]

    @cached_property
    def _line_samples(self) -> sampling.LineSamples:
        return sampling.line_samples(self.region.lines, self.beamwidth / DENSE_PER_BEAMWIDTH)

    @cached_property
    def _padded_shape(self) -> Shape:
        radius = shapely.buffer(self.region.shape, 2 * TOLERANCE * self.beamwidth, quad_segs=2)
        shapely.prepare(radius)
        return radius


@dataclass(frozen=True, eq=False)
class PointSet:
    """Limits at single directions, each of which holds within `radius` (radians) of its direction.

    It has the methods of a `Zone`.
    """

    mask: int
    channel: int
    beamwidth: float
    rows: Stations
    labels: tuple[str, ...]
    radius: float
    is_envelope: bool = False
    restatement: Restatement | None = None

    @property
    def kinds(self) -> set[Limit]:
        return {Limit(kind) for kind in np.unique(self.rows.kind)}

    @cached_property
    def points(self) -> Floats:
        """(row, 2), in the chart."""
        return chart.from_angles(self.rows.theta, self.rows.phi)

    @property
    def edge_points(self) -> Floats:
        """Chart points (point, 2): each direction, and a ring at `radius` about it."""
        return self._discs(np.inf, 16).reshape(-1, 2)

    @property
    def dense_count(self) -> float:
        return len(self.rows) * (50 + np.pi * (self.radius / self._dense_step) ** 2 if self.radius else 1)

    def renumbered(self, mask: int, channel: int) -> "PointSet":
        rows = replace(
            self.rows, mask=np.full(len(self.rows), mask), channel=np.full(len(self.rows), channel)
        )
        return replace(self, mask=mask, channel=channel, rows=rows)

    def stations(self, per_beamwidth: float) -> Stations:
        """Its limits at each direction and on rings about it, about λ/(per_beamwidth·D) apart."""
        points = self._discs(self.beamwidth / per_beamwidth, 6)
        return self._rows_at(np.repeat(np.arange(len(points)), points.shape[1]), points.reshape(-1, 2))

    def levels_at(self, points: Floats) -> dict[Limit, Floats]:
        """Each limit's tightest level (point,) at chart points, and NaN away from every station."""
        from scipy.spatial import KDTree

        radius = self.radius + 2 * TOLERANCE * self.beamwidth
        own, asked = KDTree(chart.to_vectors(self.points)), KDTree(chart.to_vectors(points))
        pairs = own.sparse_distance_matrix(asked, radius, output_type="ndarray")
        levels = {kind: np.full(len(points), np.nan) for kind in self.kinds}
        for kind, level in levels.items():
            near = pairs[self.rows.kind[pairs["i"]] == kind]
            tighter(kind).at(level, near["j"], self.rows.level_db[near["i"]])
        return levels

    def search(self) -> Search[Minima]:
        """A search for the worst direction within `radius` of each station."""
        points = self._dense_points
        co, other = yield points.reshape(-1, 2)
        shape = points.shape[:2]
        values = margin_db(
            self.rows.kind, self.rows.level_db[:, None], co.reshape(shape), other.reshape(shape)
        )
        rows, worst = np.arange(len(points)), values.argmin(axis=1)
        return Minima(self._rows_at(rows, points[rows, worst]), values[rows, worst], self.labels)

    @property
    def _dense_step(self) -> float:
        # Finer than a zone's, as nothing is followed down between these samples.
        return self.beamwidth / (4 * DENSE_PER_BEAMWIDTH)

    @cached_property
    def _dense_points(self) -> Floats:
        return self._discs(self._dense_step, 48)

    def _discs(self, step: float, min_on_rim: int) -> Floats:
        """(row, point, 2): each direction, and rings about it."""
        if not self.radius:
            return self.points[:, None]
        radii = np.linspace(0, self.radius, max(int(np.ceil(self.radius / step)), 1) + 1)
        counts = np.ceil(2 * np.pi * radii / step).astype(int).clip(min=1)
        counts[-1] = max(counts[-1], min_on_rim)
        return chart.around(self.points, np.vstack(list(map(chart.circle, radii, counts))))

    def _rows_at(self, rows: Ints, points: Floats) -> Stations:
        theta, phi = chart.to_angles(points)
        return replace(self.rows.take(rows), theta=theta, phi=phi)


@dataclass(frozen=True, eq=False)
class Integral(Zone):
    """A limit on an integral over a region's area. It has one station, somewhere inside."""

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """Chart points (node, 2), and the steradians (node,) that each stands for."""
        return sampling.quadrature(self.region, self.beamwidth)

    def count(self, per_beamwidth: float) -> float:
        return super().count(_NODES_PER_BEAMWIDTH)

    def stations(self, per_beamwidth: float) -> Stations:
        return self._rows(self.margins[0], self._place)

    def levels_at(self, points: Floats) -> dict[Limit, Floats]:
        return {}

    def search(self) -> Search[Minima]:
        return Minima(self.stations(1), self.margins[0].from_fields(self._place, (yield self._place)))

    @cached_property
    def _place(self) -> Floats:
        patch = self.region.patches[0]
        return patch.to_chart(shapely.get_coordinates(shapely.point_on_surface(patch.shape)).round(12))


Part = Zone | PointSet


def key_of(part: Part, kind: Limit) -> str:
    """The spec's key for one kind of limit that a part sets."""
    return "envelope" if part.is_envelope else (part.restatement.stated if part.restatement else kind).key
