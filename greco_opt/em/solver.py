"""The far field of an antenna: the sum of its parts, kept in tables for the directions asked again."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, dot, largest, unit
from greco_opt.em.antenna import Antenna
from greco_opt.em.directions import AXES, outermost, thinned, unit_vectors
from greco_opt.em.graph.converged_nodes import SUM_SHARE, ConvergedNodes
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.refinement import warn_of_error
from greco_opt.em.polarization import co_cross, projectors
from greco_opt.em.radiation.band import BandField
from greco_opt.em.radiation.table import GRID_SHARE, FieldTable, window_probes
from greco_opt.em.radiation.window import Window
from greco_opt.em.settings import FieldSettings
from greco_opt.render.samples import Samples
from greco_opt.render.scenes import Scene

if TYPE_CHECKING:
    from greco_opt.em.full_wave.solution import Solution
    from greco_opt.em.graph.returns import Returns
    from greco_opt.em.radiation.sphere import SphereTable

# Of the tolerance: a feed's own field is left out where it is less.
_NEGLIGIBLE_SHARE = 1e-3
_MAX_TABLE_DIRECTIONS = 40_000
_MAX_KEPT_RETURNS = 8
# A table of the sphere must be within this share of the tolerance at so many probes.
_SPHERE_SHARE, _SPHERE_PROBES = 0.3, 100
# A table of all beams reaches this many λ/D past their rays, of which this share of the power may stray.
_TABLE_MARGIN, _STRAY_POWER = 8.0, 0.005

_T = TypeVar("_T")


class FieldSolver:
    """Renders an antenna's reflectors, finds their currents, and radiates them.

    It keeps its images, converged currents and tables, so later calls for nearby directions are cheap.
    `channel` is always an index into `antenna.channels`, `node` one into `antenna.nodes`, and directions are
    unit vectors (direction, 3). Where a method also takes an array of channels, they are steps of one band:
    (direction,), or (direction or 1, step) for a result with that further axis.
    """

    def __init__(self, antenna: Antenna, settings: FieldSettings) -> None:
        self.antenna, self.settings = antenna, settings
        self.graph = Graph(antenna, settings)
        self.nodes = ConvergedNodes(self.graph)
        self._beams_windows: dict[int, Window | None] = {}
        self._asked: dict[int, tuple[Window, int]] = {}
        """By channel: the window of the last directions that no table served, and how many they were."""
        self._tables: dict[tuple[Window, int], FieldTable] = {}
        self._bands: dict[int, list[BandField]] = {}
        self._sphere_table: tuple[int, SphereTable | None] = -1, None
        self._last_swept: tuple[BandField, int, Floats, Complexes] | None = None
        """A band's `values`, with the polarisation and directions that they are for."""
        self._returns: dict[int, Returns] = {}
        self._solutions: dict[int, Solution] = {}
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """What `make` works out from this solver's fields, made only once for each `key`."""
        if key not in self._kept:
            self._kept[key] = make()
        return cast(_T, self._kept[key])

    def scene(self, channel: int, node: int = -1) -> Scene:
        """A node's reflector, by default the main one, as the channel's beam lights it."""
        return self.graph.of(channel).scene(channel, node)

    def field(self, directions: Floats, channel: int | Ints) -> Complexes:
        """The far field (direction, 3). |field|² is gain."""
        if not len(directions):
            return np.zeros((0, 3), complex)
        if not isinstance(channel, int | np.integer) or self.antenna.channels.is_inside_band(channel):
            return self._swept(directions, channel, None)
        channels, own = self.antenna.channels, self.antenna.channels[channel]
        for index, (_, *edges) in enumerate(channels.bands):
            step = int(channels.steps(channel, index)[0])
            if own.frequency_ghz in edges and (known := self._known_band(directions, step)):
                return known.at_edge(directions, own.polarization, own.frequency_ghz == edges[1])
        return self.analysed_field(directions, channel)

    def analysed_field(self, directions: Floats, channel: int) -> Complexes:
        """As `field`, but a step of a band is analysed by itself, with no interpolation."""
        channel = self.analysed(channel)
        if self.settings.is_full_wave:
            return self.full_wave(channel).field(directions) + self.direct_field(directions, channel)
        if (table := self._table(directions, channel)) and channel in table:
            return table.field(directions, channel)
        window = Window.around(directions)
        if (window is None or len(directions) > _MAX_TABLE_DIRECTIONS) and (
            sphere := self._sphere(directions, channel, window is None)
        ):
            return sphere.field(directions) + self.direct_field(directions, channel)
        if window and table is None:
            self._asked[channel] = window, len(directions)
        return self._fields(directions, window, [channel])[channel]

    def scattered_field(self, directions: Floats, channel: int, node: int) -> Complexes:
        """The part of `field` that one node's currents radiate."""
        channel = self.analysed(channel)
        return dict(self.nodes.fields(directions, Window.around(directions), [channel], node))[channel]

    def returns(self, channel: int) -> "Returns | None":
        """What the channel radiates besides its feed and its nodes. None where nothing is in a wave's way."""
        channel = self.analysed(channel)
        if channel not in self._returns and (graph := self.graph.of(channel)).has_returns(channel):
            from greco_opt.em.graph.returns import Returns

            if len(self._returns) >= _MAX_KEPT_RETURNS:
                del self._returns[next(iter(self._returns))]
            self._returns[channel] = Returns(graph, channel)
        return self._returns.get(channel)

    def full_wave(self, channel: int) -> "Solution":
        """The channel's currents by the method of moments. The antenna must be round."""
        if (channel := self.analysed(channel)) not in self._solutions:
            from greco_opt.em.full_wave.sheets import sheets_of
            from greco_opt.em.full_wave.solution import converged

            sheets, tolerance = sheets_of(self.graph.of(channel).antenna), self.settings.tolerance
            self._solutions[channel], error = converged(sheets, self.antenna.source(channel), tolerance)
            self.nodes.peaks[channel], self.nodes.error_shares[channel] = (
                self._solutions[channel].peak,
                error / tolerance,
            )
            warn_of_error(error, tolerance, "full-wave field", self.antenna.channels[channel].frequency_ghz)
        return self._solutions[channel]

    def direct_field(self, directions: Floats, channel: int) -> Complexes:
        """The part of `field` that comes straight from the feed."""
        if not self.settings.feed_radiation:
            return np.zeros(directions.shape, complex)
        return self.antenna.source(channel).far_field(directions)

    def co_cross(self, theta: Floats, phi: Floats, channel: int | Ints) -> tuple[Complexes, Complexes]:
        """Co- and cross-polar fields (direction,) at angles (direction,) in radians."""
        directions, reference = unit_vectors(theta, phi), self.antenna.polarization(int(np.max(channel)))
        if not np.ndim(channel):
            return co_cross(self.field(directions, channel), reference, theta, phi)
        both = self._swept(directions, channel, np.stack(projectors(reference, theta, phi), axis=1))
        return both[..., 0], both[..., 1]

    def interference(self, theta: Floats, phi: Floats, channel: int | Ints, others: Sequence[int]) -> Floats:
        """The summed power (direction,) of `others`, at the channel's frequency, in its co-polar state."""
        channels, own = self.antenna.channels, int(np.max(channel))
        if not isinstance(channel, int | np.integer) or channels.is_inside_band(channel):
            onto = projectors(self.antenna.polarization(own), theta, phi)[0][:, None]
            steps = (
                channel - own + channels.like(each, frequency=channels[own].frequency) for each in others
            )
            fields = (self._swept(unit_vectors(theta, phi), each, onto)[..., 0] for each in steps)
            return sum((np.abs(each) ** 2 for each in fields), np.zeros(1))
        channel, others = self.analysed(channel), list(map(self.analysed, others))
        directions, polarization = unit_vectors(theta, phi), self.antenna.polarization(channel)
        table = self._table(directions, channel) if len(theta) and not self.settings.is_full_wave else None
        served = [each for each in others if table and each in table]
        power = table.power(directions, served, polarization) if table and served else np.zeros(len(theta))
        for other in sorted(set(others) - set(served)):
            power += np.abs(co_cross(self.field(directions, other), polarization, theta, phi)[0]) ** 2
        return power

    def error_bound(self, channel: int) -> float:
        """The most that a field which has been given for the channel is out, unless a warning said more."""
        channels, interpolated = self.antenna.channels, 0.0
        if channels.is_inside_band(channel):
            channel = self._first_step(channel)
            interpolated = max(
                each.error * each.peak for each in self._bands[channels.like(channel, polarization=0)]
            )
        channel = self.analysed(channel)
        return max(
            self.settings.tolerance * self.nodes.peaks[channel] * self.nodes.error_shares[channel],
            interpolated,
        )

    def band_field(self, directions: Floats, channel: int) -> BandField:
        """That of the band which `channel` is a step of, in both its polarisations, for these directions."""
        antenna, channels = self.antenna, self.antenna.channels
        first = channels.like(self._first_step(channel), polarization=0)
        known, own = self._bands.setdefault(first, []), channels[first]
        if found := self._known_band(directions, channel):
            return found
        assert own.band is not None
        if window := Window.around(directions):
            # A search strays a little past the directions that it first asks for.
            wider = replace(window, half=window.half + own.wavelength / antenna.reflector.diameter / 2)
            window = wider if wider.is_narrow else window

        def parts(step: int, directions: Floats) -> tuple[Complexes, float]:
            both = channels.where(own.beam, own.frequency + step, None, own.case)
            fields = self._parts(directions, window, both := list(map(self.analysed, both)), is_blocked)
            return np.moveaxis(np.array(fields), 2, 0), self.nodes.peaks[both[0]]

        places, paths = antenna.delays(first)
        # A shadow has the beam's own delay.
        if is_blocked := self.settings.is_full_wave or self.graph.of(first).has_returns(first):
            places, paths = np.vstack([places[-2], places]), np.append(paths[-2], paths)
        points = [
            *[self._radiating_points(first)] * is_blocked,
            *(self.graph.reflector(node).points for node in range(len(antenna.nodes))),
            antenna.feed(first).illumination.places,
        ]
        reach = outermost(np.vstack([each - place for each, place in zip(points, places, strict=True)]))
        band, tolerance = channels.bands[own.band], self.settings.tolerance
        made = BandField(band, parts, places, paths, directions, window, reach, tolerance)
        warn_of_error(made.error, tolerance, f"field across band {band.name!r}", band.high_ghz)
        known[:] = [made, *(each for each in known if each.window)]
        return made

    def samples(self, directions: Floats, channel: int) -> Samples:
        """The samples of the main reflector that `field` integrates for these directions."""
        groups = self.nodes.currents(directions, Window.around(directions), [self.analysed(channel)], -1)
        return next(groups)[1][0].samples

    def analysed(self, channel: int) -> int:
        """The channel whose analysis serves this one: the nominal or listed one, if they are the same."""
        channels, channel = self.antenna.channels, self.antenna.radiating_as(channel)
        listed = channels.nearest_listed(channel) if channel >= len(channels) else channel
        return listed if channels[listed].frequency_ghz == channels[channel].frequency_ghz else channel

    def _parts(
        self, directions: Floats, window: Window | None, channels: Sequence[int], is_blocked: bool
    ) -> list[list[Complexes]]:
        """By channel, the fields (direction, 3) of: all the rest if `is_blocked`; each node; and the feed."""
        nodes, found = range(len(self.antenna.nodes)), []
        if not self.settings.is_full_wave:
            by_node = {
                node: dict(self.nodes.fields(directions, window, channels, node)) for node in nodes[::-1]
            }
        for each in channels:
            if self.settings.is_full_wave:
                own = [self.full_wave(each).field(directions, [node]) for node in nodes]
                rest = self.full_wave(each).field(directions) - sum(own)
            else:
                own, returns = [by_node[node][each] for node in nodes], is_blocked and self.returns(each)
                rest = returns.field(directions, window) if returns else 0 * own[0]
            found.append([*[rest] * is_blocked, *own, self.direct_field(directions, each)])
        return found

    def _known_band(self, directions: Floats, channel: int) -> BandField | None:
        """One that has a table of these directions, for the band which `channel` is a step of."""
        known = self._bands.get(self.antenna.channels.like(self._first_step(channel), polarization=0), [])
        return next((each for each in known if each.window and each.window.holds(directions)), None)

    def _first_step(self, channel: int) -> int:
        band = self.antenna.channels[channel].band
        assert band is not None
        return int(self.antenna.channels.steps(self.antenna.radiating_as(channel), band)[0])

    def _swept(self, directions: Floats, channel: int | Ints, onto: Complexes | None) -> Complexes:
        """The field's products (direction, [step,] component) with `onto` (direction, component, 3)."""
        channels, steps = self.antenna.channels, np.asarray(channel)
        frequencies_ghz = channels.frequency_ghz(steps if steps.ndim == 2 else steps.reshape(-1, 1))
        band = self.band_field(directions, own := int(steps.max()))
        # A search asks for each set of directions twice: across the band, and at their worst frequencies.
        key, last = (band, polarization := channels[own].polarization), self._last_swept
        if not (last and last[:2] == key and np.array_equal(last[2], directions)):
            last = self._last_swept = (*key, directions.copy(), band.values(directions, polarization))
        found = band.at(directions, last[3], frequencies_ghz, onto)
        return found if steps.ndim == 2 else found[:, 0].astype(complex)

    def _table(self, directions: Floats, channel: int) -> FieldTable | None:
        """That of all beams if it covers the directions, or else one of the channel's last directions."""
        antenna, own = self.antenna, self.antenna.channels[channel]
        channels, size = antenna.channels.where(None, own.frequency, None, own.case), _MAX_TABLE_DIRECTIONS
        if (first := channels[0]) not in self._beams_windows:
            self._beams_windows[first] = self._beams_window(channels) if len(antenna.feeds) > 1 else None
        if not ((window := self._beams_windows[first]) and window.holds(directions)):
            (window, count), channels = self._asked.get(channel, (None, 0)), [channel]
            if not (window and window.holds(directions)):
                return None
            size = min(size, 2 * count + 1000)
        if (window, first) not in self._tables:
            places, tolerance = [self._radiating_points(channel)], self.settings.tolerance
            # A beam that filled the whole window would have a field of about √(π/area).
            faint = GRID_SHARE * tolerance * math.sqrt(np.pi / window.half.prod())
            for each in channels:
                if largest(self.direct_field(window_probes(window), each)) > faint:
                    places.append(antenna.feed(each).illumination.places)
            reach = antenna.source(channel).wavenumber * outermost(np.vstack(places))

            def fields(nodes: Floats) -> dict[int, tuple[Complexes, float]]:
                found = self._fields(nodes, window, channels)
                return {each: (field, self.nodes.peaks[each]) for each, field in found.items()}

            self._tables[window, first] = FieldTable(window, reach, tolerance, size, fields)
        return self._tables[window, first]

    def _sphere(self, directions: Floats, channel: int, may_make: bool) -> "SphereTable | None":
        """The channel's table of the whole sphere, if it has one. Only the last channel's is kept."""
        from greco_opt.em.graph.lit_sheet import Radiators
        from greco_opt.em.graph.whole_sphere import is_worth_a_table, sphere_table

        if may_make and self._sphere_table[0] != channel and is_worth_a_table(directions):
            self._sphere_table = channel, None
            probes = unit(np.random.default_rng(0).normal(size=(_SPHERE_PROBES, 3)))
            everywhere, nodes = np.vstack([AXES, probes]), range(len(self.antenna.nodes))
            exact = self._fields(everywhere, None, [channel])[channel] - self.direct_field(
                everywhere, channel
            )
            radiators = [
                Radiators(next(self.nodes.currents(everywhere, None, [channel], n))[1][0]) for n in nodes
            ]
            returns, tolerance = self.returns(channel), self.settings.tolerance
            radiators += returns.radiators(everywhere, None) if returns else []
            table = sphere_table(radiators, returns.rods.rods if returns else (), SUM_SHARE * tolerance)
            if (
                table
                and largest(table.field(everywhere) - exact)
                <= _SPHERE_SHARE * tolerance * self.nodes.peaks[channel]
            ):
                self._sphere_table, self.nodes.error_shares[channel] = (channel, table), 1.0
        return self._sphere_table[1] if self._sphere_table[0] == channel else None

    def _radiating_points(self, channel: int) -> Floats:
        """(point, 3), which span the reflectors and any bodies that scatter."""
        found = self.graph.of(channel).scatterers
        bodies = (self.antenna.bodies[index].vertices for index in found.plates | found.rods)
        return np.vstack([*(each.points for each in self.antenna.reflectors), *bodies])

    def _beams_window(self, channels: Sequence[int]) -> Window | None:
        """Where these beams point. None if they spread widely, or backward, where no projector is smooth."""
        corners = []
        for channel in channels:
            lit = self.scene(channel).survey(12)
            field = self.graph.of(channel).incident(channel).magnetic_field(lit.position)
            power = dot(field, field.conj()).real * np.abs(lit.cosine) * lit.area
            if not power.any() or power @ lit.reflected[:, 2] < 0:
                return None
            shares = (_STRAY_POWER, 1 - _STRAY_POWER)
            corners += [np.quantile(lit.reflected[:, :2], shares, 0, weights=power, method="inverted_cdf")]
        low, high = np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))
        margin = (
            _TABLE_MARGIN * self.antenna.channels[channels[0]].wavelength / self.antenna.reflector.diameter
        )
        window = Window(np.eye(3), (low + high) / 2, (high - low) / 2 + margin)
        return window if window.is_narrow else None

    def _fields(
        self, directions: Floats, window: Window | None, channels: Sequence[int]
    ) -> dict[int, Complexes]:
        """The whole field (direction, 3) of channels of one frequency."""
        fields: dict[int, Complexes] = {}
        # The beam comes first, since the other nodes' errors count against its peak.
        for node in reversed(range(len(self.antenna.nodes))):
            for channel, field in self.nodes.fields(directions, window, channels, node):
                fields[channel] = np.add(field, fields[channel], out=field) if channel in fields else field
        for channel, field in fields.items():
            if returns := self.returns(channel):
                field += returns.field(directions, window)
            # A feed is so small that a few directions show whether it adds anything to very many.
            faint = _NEGLIGIBLE_SHARE * self.settings.tolerance * largest(thinned(field, 500))
            is_many = window is not None and len(field) > 4000
            few = np.vstack([window.outline, thinned(directions, 500)]) if window and is_many else None
            if few is None or largest(self.direct_field(few, channel)) > faint:
                field += self.direct_field(directions, channel)
        return fields
