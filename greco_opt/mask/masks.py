"""All masks of a spec, ready to be sampled, assessed and drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Floats, Ints
from greco_opt.base.errors import InputError
from greco_opt.base.limits import Limit, Reads
from greco_opt.em.antenna import Channels
from greco_opt.mask.assessment import Assessment, assessment
from greco_opt.mask.conflicts import gaps_db
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.minima import MarginFunction
from greco_opt.mask.parts import Integral, Minima, Part, PointSet
from greco_opt.mask.regions import chart, sampling
from greco_opt.mask.searches import Fields, Interference, Pattern, batched, run_search
from greco_opt.mask.stations import Stations, tighter

MAX_DENSE_DIRECTIONS = 8_000_000
_DRAWING_STEP = 0.01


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


class PowerSum(NamedTuple):
    """The other power of a limit that reads more than its own direction and beam.

    It is the summed gain of some channels in the co-polar state of the limit's own.
    """

    channels: tuple[int, ...]
    over: Integral | None = None
    """The part over whose nodes it is integrated, and divided by 4π. None for the station's own direction."""


class Masks:
    """The masks of one antenna. `channel` is always an index into `channels`.

    Args:
        members: In the spec's order, which `Stations.mask` indexes.
        channels: The antenna's.
        diameter_m: Of its aperture, which sets how densely directions must lie.
        earth: What it sees from its platform, if it has one.
        is_plane_wave: Whether its field is a cross-section, and no gain.
        has_aperture_limit: False where much may be radiated from outside the aperture.

    Raises:
        InputError: A floor lies above a ceiling, or the masks need too many directions.
    """

    def __init__(
        self,
        members: Sequence[Mask],
        channels: Channels,
        diameter_m: float,
        earth: EarthView | None,
        is_plane_wave: bool,
        has_aperture_limit: bool = True,
    ) -> None:
        self.members, self.channels, self.diameter_m = members, channels, diameter_m
        self.earth, self.is_plane_wave = earth, is_plane_wave
        self.has_aperture_limit = has_aperture_limit and not is_plane_wave
        self.parts = tuple(part for mask in members for part in mask.parts)
        self._check_size()
        self.band_margin_db = min(gaps_db(members).values(), default=np.inf) / 2
        """The most margin that floors and ceilings in the same direction leave room for; may be infinite."""

    def stations(self, per_beamwidth: float) -> Stations:
        """The limits at sample directions about λ/(per_beamwidth·D) apart, edges and corners included."""
        return Stations.join(*(part.stations(per_beamwidth) for part in self.parts))

    def interferers(self, mask: int, channel: int) -> tuple[int, ...]:
        """The channels whose power counts against the isolation of `members[mask]` in `channel`.

        Their fields are projected on that channel's co-polar state, whatever their own.
        """
        beams, own = self.members[mask].interferers, self.channels[channel].beam
        return tuple(self.channels.like(channel, beam=beam) for beam in beams if beam != own)

    def power_sum(self, kind: Limit, mask: int, channel: int) -> PowerSum | None:
        """What that limit of `members[mask]` reads in `channel`. None for the cross-polar gain."""
        if kind.reads is Reads.REGION:
            parts = (each for each in self.members[mask].parts if isinstance(each, Integral))
            return PowerSum((channel,), next(each for each in parts if each.channel == channel))
        return PowerSum(self.interferers(mask, channel)) if kind.reads is Reads.INTERFERENCE else None

    def by_reading(self, stations: Stations) -> dict[tuple[int, PowerSum | None], Ints]:
        """The indices of `stations`, by their channel and their `power_sum`."""
        codes = (stations.channel * len(self.members) + stations.mask) * len(Limit) + stations.kind
        order, found = np.argsort(codes, kind="stable"), dict[tuple[int, PowerSum | None], list[Ints]]()
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
            kind, mask, channel = (
                int(each[rows[0]]) for each in (stations.kind, stations.mask, stations.channel)
            )
            found.setdefault((channel, self.power_sum(Limit(kind), mask, channel)), []).append(rows)
        return {key: np.concatenate(rows) for key, rows in found.items()}

    def fields(self, stations: Stations, pattern: Pattern, interference: Interference) -> Fields:
        """The co-polar and the other field (row,) of `stations`, as `margins` takes them."""
        co, other = np.empty((2, len(stations)), complex)
        for (channel, summed), rows in self.by_reading(stations).items():
            seen = _reading(summed, pattern, interference)
            co[rows], other[rows] = seen(stations.theta[rows], stations.phi[rows], channel)
        return co, other

    def of_beam(self, beam: int) -> "Masks":
        """The masks on one beam's own pattern, as if it were the only one. Isolation is left out."""
        if not self.channels[-1].beam:
            return self
        own = self.channels.where(beam=beam)
        members: list[Mask] = []

        def kept(parts: Sequence[Part]) -> tuple[Part, ...]:
            parts = [part for part in parts if part.channel in own and Limit.ISOLATION not in part.kinds]
            return tuple(part.renumbered(len(members), own.index(part.channel)) for part in parts)

        for mask in self.members:
            if parts := kept(mask.parts):
                members.append(replace(mask, parts=parts, homeland_parts=kept(mask.homeland_parts)))
        channels = Channels(self.channels[each]._replace(beam=0) for each in own)
        return Masks(
            members, channels, self.diameter_m, self.earth, self.is_plane_wave, self.has_aperture_limit
        )

    def assess(self, pattern: Pattern, interference: Interference | None = None) -> Assessment:
        """Find each mask's worst margin, between samples too.

        Args:
            pattern: Maps θ (n,), φ (n,) in radians and a channel to the co- and cross-polar fields (n,).
            interference: Needed where a mask limits isolation: see `FieldSolver.interference`.

        Raises:
            GrecoError: The pattern is not finite inside a mask.
        """
        found = self.search(self.parts, pattern, interference)
        return assessment(self.members, self.channels, self.earth, found)

    def search(
        self, parts: Sequence[Part], pattern: Pattern, interference: Interference | None = None
    ) -> list[tuple[Part, Minima]]:
        """Each of `parts` with the local minima of its margins on `pattern`."""
        found: list[tuple[Part, Minima]] = []
        groups: dict[tuple[int, PowerSum | None], list[Part]] = {}
        for part in sorted(parts, key=lambda each: each.channel):
            summed = self.power_sum(min(part.kinds), part.mask, part.channel)
            groups.setdefault((part.channel, summed), []).append(part)
        for (channel, summed), own in groups.items():
            searches = batched([part.search() for part in own])
            minima = run_search(searches, _reading(summed, pattern, interference), channel)
            found += zip(own, minima, strict=True)
        return found

    def least_values_db(self, kind: Limit, pattern: Pattern, interference: Interference) -> dict[int, float]:
        """By beam: the least gain, XPD or isolation anywhere under its floors of one `kind`.

        Where levels differ from place to place, that is not where the margin is least.
        """
        level_zero = MarginFunction(kind, lambda points: np.zeros(points.shape[:-1]))
        parts = [
            part if isinstance(part, PointSet) else replace(part, margins=(level_zero,))
            for part in self.parts
            if kind in part.kinds
        ]
        least: dict[int, float] = {}
        for part, minima in self.search(parts, pattern, interference):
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

    def _check_size(self) -> None:
        counts = np.array([sum(part.dense_count for part in mask.parts) for mask in self.members])
        if counts.sum() > MAX_DENSE_DIRECTIONS:
            raise InputError(
                f"The masks need {counts.sum():,.0f} directions to be checked everywhere, above the limit of "
                f"{MAX_DENSE_DIRECTIONS:,}. Narrow mask {self.members[int(counts.argmax())].name!r}, "
                "state it on a few cuts, or give it fewer frequencies."
            )


def _reading(summed: PowerSum | None, pattern: Pattern, interference: Interference | None) -> Pattern:
    """`pattern`, with the root of any `summed` power in place of the cross-polar field."""
    if summed is None:
        return pattern

    def fields(theta: Floats, phi: Floats, channel: int) -> Fields:
        if summed.over:
            points, weights = summed.over.nodes
            power = np.abs(pattern(*chart.to_angles(points), channel)[0]) ** 2 @ weights / (4 * np.pi)
        elif interference is None:
            raise ValueError("A mask limits isolation, so the other beams' interference is needed.")
        else:
            power = interference(theta, phi, channel, summed.channels)
        return pattern(theta, phi, channel)[0], np.sqrt(np.maximum(power, 0)) + np.zeros(len(theta), complex)

    return fields


def _outline(mask: Mask) -> Outline:
    lines = mask.region.lines if mask.region else ()
    kinds = frozenset(kind for part in mask.parts for kind in part.kinds)
    groups = [(p.points, p.rows.kind == Limit.FLOOR) for p in mask.parts if isinstance(p, PointSet)]
    groups += [(line, np.array([Limit.FLOOR in kinds])) for line in lines if len(line) == 1]
    floored = {tuple(point) for points, has_floor in groups for point in points[has_floor]}
    points = np.unique(np.vstack([np.empty((0, 2)), *(points for points, _ in groups)]), axis=0)
    has_floor = np.array([tuple(point) in floored for point in points], bool)
    filled = (chart.to_vectors(sampling.filled_line(line, _DRAWING_STEP)) for line in lines if len(line) > 1)
    return Outline(mask.name, kinds, tuple(filled), chart.to_vectors(points), has_floor)
