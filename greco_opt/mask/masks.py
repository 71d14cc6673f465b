"""All masks of a spec, ready to be sampled, assessed and drawn."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.base.errors import InputError
from greco_opt.base.limits import POINTWISE, Limit, Reads
from greco_opt.em.channels import BAND_STEPS, Channels
from greco_opt.em.directions import thinned
from greco_opt.mask.assessment import Assessment
from greco_opt.mask.conflicts import gaps_db
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.minima import MarginFunction
from greco_opt.mask.noise import Noise
from greco_opt.mask.parts import Integral, Minima, Part, PointSet
from greco_opt.mask.power_sums import PowerSum, reading
from greco_opt.mask.regions import chart, sampling
from greco_opt.mask.searches import Fields, Pattern, Powers, batched, run_search
from greco_opt.mask.stations import Stations, tighter
from greco_opt.mask.sweep import PER_RIPPLE, sweep_steps, worst_channels

MAX_DENSE_DIRECTIONS = 8_000_000
# A direction in a band counts as so many at one frequency.
_BAND_COST = 10
_DRAWING_STEP = 0.01
AS_DRAWN = {
    Limit.G_OVER_T: Limit.FLOOR,
    Limit.RELATIVE_FLOOR: Limit.FLOOR,
    Limit.RELATIVE_CEILING: Limit.CEILING,
}
"""The limits that amount to a floor or a ceiling on the gain, once the peak and the noise are known."""


@dataclass(frozen=True, eq=False)
class Outline:
    """What figures draw of a mask, pointing error included, as unit vectors in the antenna frame."""

    name: str
    kinds: frozenset[Limit]
    lines: tuple[Floats, ...]
    """Polylines (vertex, 3): closed boundaries, or a cut."""
    points: Floats
    """(point, 3): single stations."""
    has_floor: Bools
    """(point,)."""


class Masks:
    """The masks of one antenna. `channel` is always an index into `channels`.

    Args:
        members: In the spec's order, which `Stations.mask` indexes.
        channels: The antenna's.
        diameter_m: Of its aperture, which sets how densely directions must lie.
        views: What it sees from its platform in each load case, or None for each if it has none.
        is_plane_wave: Whether its field is a cross-section, and no gain.
        has_aperture_limit: False where much may be radiated from outside the aperture.
        longest_path_m: By which two waves in its field can differ, which sets how densely a band is swept.
        noise: Its receiver and site, if it is a ground station.

    Raises:
        InputError: A floor lies above a ceiling, or the masks need too many directions.
    """

    def __init__(
        self,
        members: Sequence[Mask],
        channels: Channels,
        diameter_m: float,
        views: Sequence[EarthView | None],
        is_plane_wave: bool,
        has_aperture_limit: bool = True,
        longest_path_m: float = 0.0,
        noise: Noise | None = None,
    ) -> None:
        self.noise = noise
        self.members, self.channels, self.diameter_m = members, channels, diameter_m
        self.views, self.earth, self.is_plane_wave = views, views[0], is_plane_wave
        self.has_aperture_limit = has_aperture_limit and not is_plane_wave
        self.parts = tuple(part for mask in members for part in mask.parts)
        self.band_parts = tuple(part for mask in members for part in mask.band_parts)
        self._sweeps = [sweep_steps(band, longest_path_m) for band in channels.bands]
        self._check_size()
        self.band_margin_db = min(gaps_db(members).values(), default=np.inf) / 2
        """The most margin that floors and ceilings in the same direction leave room for; may be infinite."""

    def stations(self, per_beamwidth: float) -> Stations:
        """The limits at sample directions about λ/(per_beamwidth·D) apart, edges and corners included."""
        return Stations.join(*(part.stations(per_beamwidth) for part in self.parts))

    def band_stations(self, per_beamwidth: float) -> Stations:
        """As `stations`, inside the bands. Neighbours lie at different frequencies, and so span them."""
        found = []
        for part in self.band_parts:
            rows = part.stations(per_beamwidth)
            steps = (_golden_sequence(len(rows)) * (BAND_STEPS - 1)).astype(int)
            rows = replace(rows, channel=part.channel + steps)
            if part.is_envelope and (start := self.members[part.mask].envelope_start):
                rows = rows.take(rows.theta >= start(self.channels.frequency_ghz(rows.channel)))
            found.append(rows)
        return Stations.join(*found)

    def worst_band_stations(self, per_beamwidth: float, pattern: Pattern, powers: Powers) -> Stations:
        """As `band_stations`, each at the frequency where it is worst off on `pattern`."""
        found = []
        self._announce(self._band_spans, pattern)
        for part in self.band_parts:
            rows = part.stations(per_beamwidth)
            found.append(
                replace(rows, channel=self._worst_channels(part, pattern, powers)(rows.theta, rows.phi))
            )
        return Stations.join(*found)

    def at_other_frequencies(self, stations: Stations) -> Stations:
        """Two copies of each of `stations` that lies inside a band, at other frequencies.

        One is within half a period of the band's fastest ripple, and the other anywhere in the band.
        """
        # An envelope's start depends on frequency, and a limit on a whole region is dear at each.
        may_move = np.array([each.envelope_start is None for each in self.members])[stations.mask]
        stations = stations.take(may_move & np.isin(stations.kind, POINTWISE))
        first, found = self.channels.inside_band(stations.channel), [stations.take(np.zeros(0, int))]
        for channel in filter(self.channels.is_inside_band, np.unique(first).tolist()):
            rows, band = stations.take(first == channel), self.channels[channel].band or 0
            shares = _golden_sequence(len(rows))
            near = rows.channel + (shares - 0.5) * PER_RIPPLE * self._sweeps[band][1]
            for steps in (near.clip(channel, channel + BAND_STEPS - 2), channel + shares * (BAND_STEPS - 1)):
                found.append(replace(rows, channel=steps.astype(int)))
        return Stations.join(*found)

    def interferers(self, mask: int, channel: int) -> tuple[int, ...]:
        """The channels whose power counts against the isolation of `members[mask]` in `channel`.

        Their fields are projected on that channel's co-polar state, whatever their own.
        """
        channels, own = self.channels, self.channels[channel].beam
        return tuple(
            channels.like(channel, beam=beam, polarization=polarization)
            for beam in self.members[mask].interferers
            for polarization in range(channels.polarizations[beam] * (beam != own))
        )

    def power_sum(self, kind: Limit, mask: int, channel: int) -> PowerSum | None:
        """What that limit of `members[mask]` reads in `channel`. None for the cross-polar gain."""
        if not kind.is_pointwise:
            own = self.members[mask]
            parts = (each for each in (*own.parts, *own.band_parts) if isinstance(each, Integral))
            over = next(each for each in parts if each.channel == channel and kind in each.kinds)
            return PowerSum(kind.reads, (channel,), over)
        if kind.reads is Reads.INTERFERENCE:
            return PowerSum(kind.reads, self.interferers(mask, channel))
        return None if kind.reads is Reads.CROSS_POLAR else PowerSum(kind.reads, (channel,), noise=self.noise)

    def by_reading(self, stations: Stations) -> dict[tuple[int, PowerSum | None], Ints]:
        """The indices of `stations`, by their channel's `inside_band` and their `power_sum`."""
        channels = self.channels.inside_band(stations.channel)
        codes = (channels * len(self.members) + stations.mask) * len(Limit) + stations.kind
        order, found = np.argsort(codes, kind="stable"), dict[tuple[int, PowerSum | None], list[Ints]]()
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
            kind, mask, channel = (int(each[rows[0]]) for each in (stations.kind, stations.mask, channels))
            found.setdefault((channel, self.power_sum(Limit(kind), mask, channel)), []).append(rows)
        return {key: np.concatenate(rows) for key, rows in found.items()}

    def fields(self, stations: Stations, pattern: Pattern, powers: Powers) -> Fields:
        """The co-polar and the other field (row,) of `stations`, as `margins` takes them."""
        co, other = np.empty((2, len(stations)), complex)
        readings = self.by_reading(stations)
        self._announce({channel for channel, _ in readings}, pattern)
        for (channel, summed), rows in readings.items():
            seen = reading(summed, pattern, powers)
            own = stations.channel[rows] if self.channels.is_inside_band(channel) else channel
            co[rows], other[rows] = seen(stations.theta[rows], stations.phi[rows], own)
        return co, other

    def with_members(self, members: Sequence[Mask]) -> "Masks":
        """The same, with these masks in place of its own."""
        other = copy(self)
        vars(other).pop("_band_spans", None)
        other.members, other.parts = members, tuple(part for mask in members for part in mask.parts)
        other.band_parts = tuple(part for mask in members for part in mask.band_parts)
        return other

    def of_beam(self, beam: int, polarization: int = 0, case: int = 0) -> "Masks":
        """The masks on one beam's own pattern at the listed frequencies, as if it were the only one.

        Isolation is left out.
        """
        if self.channels == (channels := Channels(self.channels.frequencies_ghz)):
            return self
        own = self.channels.where(beam, None, polarization, case)
        members: list[Mask] = []

        def kept(parts: Sequence[Part]) -> tuple[Part, ...]:
            parts = [part for part in parts if part.channel in own and Limit.ISOLATION not in part.kinds]
            return tuple(part.renumbered(len(members), own.index(part.channel)) for part in parts)

        for mask in self.members:
            if parts := kept(mask.parts):
                members.append(
                    replace(mask, parts=parts, homeland_parts=kept(mask.homeland_parts), band_parts=())
                )
        own_view = [self.views[case]], self.is_plane_wave, self.has_aperture_limit
        return Masks(members, channels, self.diameter_m, *own_view, noise=self.noise)

    def assess(self, pattern: Pattern, powers: Powers | None = None) -> Assessment:
        """Find each mask's worst margin, between samples too, in direction and in frequency.

        Args:
            pattern: Maps θ (n,), φ (n,) in radians and a channel to the co- and cross-polar fields (n,).
            powers: Needed where a limit reads more than the pattern.

        Raises:
            GrecoError: The pattern is not finite inside a mask.
        """
        found = self.search((*self.band_parts, *self.parts), pattern, powers)
        return Assessment.of(self.members, self.channels, self.views, found)

    def search(
        self, parts: Sequence[Part], pattern: Pattern, powers: Powers | None = None
    ) -> list[tuple[Part, Minima]]:
        """Each of `parts` with the local minima of its margins on `pattern`."""
        in_bands = [part for part in parts if self.channels.is_inside_band(part.channel)]
        found = self._search_bands(in_bands, pattern, powers)
        parts = [part for part in parts if not self.channels.is_inside_band(part.channel)]
        groups: dict[tuple[int, PowerSum | None], list[Part]] = {}
        for part in sorted(parts, key=lambda each: each.channel):
            summed = self.power_sum(min(part.kinds), part.mask, part.channel)
            groups.setdefault((part.channel, summed), []).append(part)
        for (channel, summed), own in groups.items():
            searches = batched([part.search() for part in own])
            minima = run_search(searches, reading(summed, pattern, powers), channel)
            found += zip(own, minima, strict=True)
        return found

    def least_values_db(self, kind: Limit, pattern: Pattern, powers: Powers) -> dict[int, float]:
        """By beam: the least gain, XPD or isolation anywhere under its floors of one `kind`.

        Where levels differ from place to place, that is not where the margin is least.
        """
        level_zero = MarginFunction(kind, lambda points: np.zeros(points.shape[:-1]))
        parts = [
            part if isinstance(part, PointSet) else replace(part, margins=(level_zero,))
            for part in (*self.band_parts, *self.parts)
            if kind in part.kinds
        ]
        least: dict[int, float] = {}
        for part, minima in self.search(parts, pattern, powers):
            values = (minima.margin_db + minima.stations.level_db)[minima.stations.kind == kind]
            beam = self.channels[part.channel].beam
            least[beam] = min(least.get(beam, np.inf), float(values.min()))
        return least

    def limits(self, theta: Floats, phi: Floats, channel: int) -> dict[Limit, Floats]:
        """The tightest level in dB of each kind of limit, and NaN where none holds.

        Args:
            theta: Radians, and may be negative. The levels take its shape, broadcast with `phi`.
            phi: Radians.
            channel: Index into `channels`.
        """
        points = chart.from_angles(theta, phi)
        shape, tightest = points.shape[:-1], dict[Limit, Floats]()
        for part in self.parts:
            if part.channel == channel:
                for kind, level in part.levels_at(points.reshape(-1, 2)).items():
                    tightest[kind] = tighter(kind)(level.reshape(shape), tightest.get(kind, np.nan))
        return tightest

    def outlines(self) -> list[Outline]:
        """One for each mask, in the spec's order."""
        return [_outline(mask) for mask in self.members]

    def _search_bands(
        self, parts: Sequence[Part], pattern: Pattern, powers: Powers | None
    ) -> list[tuple[Part, Minima]]:
        """Each direction is judged at its own worst frequency, so a minimum in angle is one in both."""
        self._announce({part.channel for part in parts}, pattern)
        return [(part, self._search_band(part, pattern, powers)) for part in parts]

    def _announce(self, channels: Collection[int], pattern: Pattern) -> None:
        """Ask for all the regions of these bands at once, so that a solver analyses each band only once."""
        for channel, angles in self._band_spans.items():
            if channel in channels:
                pattern(*angles, channel)

    @cached_property
    def _band_spans(self) -> dict[int, tuple[Floats, Floats]]:
        """By `inside_band`: θ and φ of directions that span its parts, in all polarisations and cases."""
        points: dict[tuple[int, int], list[Floats]] = {}
        for part in self.band_parts:
            own = self.channels[part.channel]
            rows = part.stations(0.5)
            points.setdefault((own.beam, own.frequency), []).extend(
                [
                    thinned(part.edge_points, 100),
                    chart.from_angles(rows.theta, rows.phi)[:: len(rows) // 20 + 1],
                ]
            )
        keys = {part.channel: self.channels[part.channel] for part in self.band_parts}
        return {key: chart.to_angles(np.vstack(points[own.beam, own.frequency])) for key, own in keys.items()}

    def _search_band(self, part: Part, pattern: Pattern, powers: Powers | None) -> Minima:
        worst = self._worst_channels(part, pattern, powers)
        seen = reading(self.power_sum(min(part.kinds), part.mask, part.channel), pattern, powers)
        minima = run_search(
            part.search(), lambda theta, phi, _: seen(theta, phi, worst(theta, phi)), part.channel
        )
        rows = minima.stations
        return replace(minima, stations=replace(rows, channel=worst(rows.theta, rows.phi)))

    def _worst_channels(
        self, part: Part, pattern: Pattern, powers: Powers | None
    ) -> Callable[[Floats, Floats], Ints]:
        (kind,), band = part.kinds, self.channels[part.channel].band
        assert band is not None
        seen = reading(self.power_sum(kind, part.mask, part.channel), pattern, powers)
        swept, start = (
            self.channels.steps(part.channel, band)[self._sweeps[band]],
            self.members[part.mask].envelope_start,
        )
        starts = start(self.channels.frequency_ghz(swept)) if part.is_envelope and start else None
        return lambda theta, phi: worst_channels(kind, seen, theta, phi, swept, starts)

    def _check_size(self) -> None:
        counts = np.array(
            [
                sum(part.dense_count for part in mask.parts)
                + sum(_BAND_COST * part.dense_count for part in mask.band_parts)
                for mask in self.members
            ]
        )
        if counts.sum() > MAX_DENSE_DIRECTIONS:
            raise InputError(
                f"The masks need {counts.sum():,.0f} directions to be checked everywhere, above the limit of "
                f"{MAX_DENSE_DIRECTIONS:,}. Narrow mask {self.members[int(counts.argmax())].name!r}, "
                "state it on a few cuts, or give it fewer frequencies."
            )


def _golden_sequence(count: int) -> Floats:
    """Numbers (count,) from 0 to 1, of which any few in a row lie far apart."""
    return np.arange(1, count + 1) * 0.6180339887498949 % 1


def _outline(mask: Mask) -> Outline:
    lines = mask.region.lines if mask.region else ()
    kinds = frozenset(AS_DRAWN.get(kind, kind) for part in mask.parts for kind in part.kinds)
    groups = [(p.points, p.rows.is_covered) for p in mask.parts if isinstance(p, PointSet)]
    groups += [(line, np.array([Limit.FLOOR in kinds])) for line in lines if len(line) == 1]
    floored = {tuple(point) for points, has_floor in groups for point in points[has_floor]}
    points = np.unique(np.vstack([np.empty((0, 2)), *(points for points, _ in groups)]), axis=0)
    has_floor = np.array([tuple(point) in floored for point in points], bool)
    filled = (chart.to_vectors(sampling.filled_line(line, _DRAWING_STEP)) for line in lines if len(line) > 1)
    return Outline(mask.name, kinds, tuple(filled), chart.to_vectors(points), has_floor)
