"""From one `[[mask]]` table to its zones and point sets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.decibels import power_db
from greco_opt.base.errors import InputError, warn
from greco_opt.base.limits import CEILINGS, Limit, Reads
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.build.channels import held_bands, held_frequencies
from greco_opt.build.coverage.regions import Area, MaskRegion, feed_polarization
from greco_opt.build.noise import build_noise
from greco_opt.em.channels import Channels
from greco_opt.mask import envelopes
from greco_opt.mask.allowance import Allowance
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.minima import Level, MarginFunction
from greco_opt.mask.parts import (
    DENSE_PER_BEAMWIDTH,
    SWEPT_PER_BEAMWIDTH,
    Integral,
    Part,
    PointSet,
    Zone,
    key_of,
)
from greco_opt.mask.regions import region as regions
from greco_opt.mask.regions.region import Region
from greco_opt.mask.restatement import Restatement
from greco_opt.mask.stations import Stations
from greco_opt.spec.beams import beam_indices, feeds_of
from greco_opt.spec.model import Spec, wavelengths_m

_T = TypeVar("_T")


class MaskBuilder:
    """Reads one mask's region once, then gives its parts for each channel of some `cases`.

    A frequency is an index, as in `Channel`. Until `_for_each_port`, it stands in a part's `channel`.
    """

    def __init__(
        self,
        spec: Spec,
        index: int,
        channels: Channels,
        diameter_m: float,
        view: EarthView | None,
        cases: list[int],
    ) -> None:
        self._spec, self._index, self._channels, self._cases = spec, index, channels, cases
        self._mask = mask = spec.mask[index]
        self._where, self._diameter_m = f"mask {mask.name!r}", diameter_m
        self._read = MaskRegion(spec, index, tuple(each / diameter_m for each in wavelengths_m(spec)), view)

    def build(self) -> Mask:
        read, all_ghz, channels = self._read, self._spec.frequencies_ghz, self._channels
        held = set(held_frequencies(self._mask, channels))
        found = [part for frequency in sorted(held) for part in self._parts(frequency)]
        at_home = [
            zone
            for frequency in sorted(held)
            for area in read.areas
            for zone in (self._zones(replace(area, region=read.homeland), frequency) if read.homeland else ())
        ]
        in_bands: list[Part] = []
        for band in held_bands(self._mask, channels):
            # The band's top sets how finely they are sampled, and where an envelope starts at the earliest.
            inside, top = (channels[each].frequency for each in channels.steps(0, band)[[1, -1]])
            in_bands += [part.renumbered(self._index, inside) for part in self._parts(top, is_in_band=True)]
        stated = {*(read.table.frequency if read.table else ()), *(area.frequency for area in read.areas)}
        if unused := [f"{ghz:g}" for index, ghz in enumerate(all_ghz) if index in stated - held]:
            warn(
                f"{self._where}: its file's limits at {', '.join(unused)} GHz are left out, since the mask's "
                "frequencies_ghz does not list them."
            )
        if not found and self._mask.envelope and read.table is None:
            start = self._segments(min(held, key=self._beamwidth))[0].start_deg
            raise InputError(
                f"{self._where}: {self._mask.envelope} starts at θ = {start:.3g}°, beyond the whole region. "
                "Widen the region."
            )
        if not found:
            raise InputError(
                f"{self._where}: nothing in its file has a limit at the mask's frequencies. Give one."
            )
        interferers = self._interferers(any(Limit.ISOLATION in part.kinds for part in found))
        return Mask(
            name=self._mask.name,
            weight=self._mask.weight,
            pointing_error=read.pointing_error,
            region=read.region,
            cut=None if read.cone else read.cut,
            parts=self._for_each_port(found),
            notes=tuple(read.notes),
            is_required=self._mask.required and not all(mask.required for mask in self._spec.mask),
            is_marked_required=self._mask.required,
            territories=read.territories,
            homeland_parts=self._for_each_port(at_home),
            interferers=interferers,
            band_parts=self._for_each_port(in_bands),
            envelope_start=self._envelope_start if self._mask.envelope else None,
            has_log_theta=bool(self._mask.envelope or (read.cut and read.cut.log_theta)),
        )

    def _beamwidth(self, frequency: int) -> float:
        return self._channels[self._channels.like(0, frequency=frequency)].wavelength / self._diameter_m

    def _parts(self, frequency: int, is_in_band: bool = False) -> list[Part]:
        zones = [zone for area in self._read.areas for zone in self._zones(area, frequency, is_in_band)]
        zones = self._with_allowance(zones, frequency) if self._mask.allowance else zones
        return [*zones, *self._point_sets(frequency, is_in_band), *self._integrals(frequency)]

    def _with_allowance(self, zones: list[Zone], frequency: int) -> list[Zone]:
        """`zones` with their ceiling raised by the allowance, and the limit on the share that passes it."""
        given, region = self._mask.allowance, self._read.region
        assert given is not None
        stated = [(zone, each) for zone in zones for each in zone.margins if each.kind in CEILINGS]
        keys = sorted({key_of(zone, each.kind) for zone, each in stated})
        if self._read.table is not None or region is None or not (region.patches or region.shape.length):
            raise InputError(
                f"{self._where}: an allowance is a share of a cut or an area. Give one, or remove it."
            )
        if not zones:
            return []
        if len(keys) != 1:
            has = f"has {' and '.join(keys)}. Give each its own mask" if keys else "has none. Remove it"
            raise InputError(f"{self._where}: an allowance is for one ceiling, and this mask {has}.")

        def raised(margin: MarginFunction) -> MarginFunction:
            is_ceiling = margin.kind in CEILINGS
            return (
                replace(margin, level=lambda points: margin.level(points) + given.db)
                if is_ceiling
                else margin
            )

        # Circles at a cone's kinks have no share of it, and nor has a stretch that only touches it.
        ceilings = tuple(
            replace(zone, margins=(each,))
            for zone, each in stated
            if (zone.region.solid_angle if region.patches else zone.region.shape.length)
        )
        head = self._index, frequency, self._beamwidth(frequency), region, (self._margin(Limit.ALLOWANCE, 0),)
        share = (
            [Allowance(*head, self._mask.weight, ceilings=ceilings, share=given.share)] if ceilings else []
        )
        return [*(replace(zone, margins=tuple(map(raised, zone.margins))) for zone in zones), *share]

    def _for_each_port(self, parts: Sequence[Part]) -> tuple[Part, ...]:
        """`parts` for each beam that the mask names, in each of its polarisations and in each case."""
        return tuple(
            part.renumbered(
                self._index,
                self._channels.like(0, beam=beam, polarization=hand, case=case, frequency=part.channel),
            )
            for case in self._cases
            for beam in beam_indices(self._spec, self._mask.beams)
            for hand in range(self._channels.polarizations[beam])
            for part in parts
        )

    def _envelope_start(self, frequencies_ghz: Floats) -> Floats:
        assert self._mask.envelope is not None
        across = self._diameter_m * frequencies_ghz * 1e9 / SPEED_OF_LIGHT
        return np.radians(envelopes.start_deg(self._mask.envelope, across)) - self._read.pointing_error - 1e-9

    def _groups(
        self, levels: Mapping[Limit, _T], is_in_band: bool
    ) -> Iterator[tuple[dict[Limit, _T], Restatement | None]]:
        """`levels` in groups that one search serves. A restated limit, or any in a band, goes alone."""
        groups: dict[object, dict[Limit, _T]] = {}
        for kind, level in levels.items():
            groups.setdefault(kind if is_in_band or kind.is_restated else kind.reads, {})[kind] = level
        for group in groups.values():
            yield group, self._restatement(next(iter(group)))

    def _restatement(self, kind: Limit) -> Restatement | None:
        link, feeds = self._spec.link, feeds_of(self._spec)
        if not kind.is_restated:
            return None
        if kind is Limit.AXIAL_RATIO:
            own = (
                feed_polarization(feeds[i], self._spec) for i in beam_indices(self._spec, self._mask.beams)
            )
            if not {"x", "y"}.isdisjoint(own):
                raise InputError(f"{self._where}: {kind.key} is for a circular beam. Use min_xpd_db.")
            return Restatement(kind)
        if feeds[0].kind == "plane_wave":
            raise InputError(
                f"{self._where}: a plane wave has no gain, and so no {kind.quantity}. Remove {kind.key}."
            )
        if kind is Limit.G_OVER_T and (noise := build_noise(self._spec)):
            return Restatement(kind, -power_db(noise.least_k) - link.loss_db, has_noise=True)
        key = "power_w" if kind is Limit.EIRP else "system_temperature_k"
        if (value := getattr(link, key)) is None:
            other = ", or give a ground station's [noise]" * (kind is Limit.G_OVER_T)
            raise InputError(f"{self._where}: {kind.key} needs link.{key}. Add it, under [link]{other}.")
        return Restatement(kind, power_db(value if kind is Limit.EIRP else 1 / value) - link.loss_db)

    def _interferers(self, has_isolation: bool) -> tuple[int, ...]:
        if has_isolation and len(self._spec.beam) < 2:
            raise InputError(
                f"{self._where}: its file sets min_isolation_db, and there are no other beams. "
                "Give each feed a [[beam]], or remove that limit."
            )
        if self._mask.interferers and not has_isolation:
            raise InputError(
                f"{self._where} has interferers and no min_isolation_db. Add it, or remove them."
            )
        return beam_indices(self._spec, self._mask.interferers) if has_isolation else ()

    def _zones(self, area: Area, frequency: int, is_in_band: bool = False) -> Iterator[Zone]:
        if area.frequency not in (None, frequency):
            return
        read, beamwidth = self._read, self._beamwidth(frequency)
        zone = partial(Zone, self._index, frequency, beamwidth, weight=self._mask.weight * area.weight)
        zone = partial(zone, per_beamwidth=SWEPT_PER_BEAMWIDTH if is_in_band else DENSE_PER_BEAMWIDTH)
        for limits, stated in self._groups(area.levels, is_in_band):
            yield zone(
                area.region, tuple(self._margin(*each, stated) for each in limits.items()), restatement=stated
            )
        for kind, levels in area.levels.items():
            if read.cone and read.cut and isinstance(levels, tuple):
                # A lattice would straddle the circles where the level has a step or a kink.
                corners, stated = (
                    read.cut.tight_corners(kind, levels, beamwidth / DENSE_PER_BEAMWIDTH),
                    self._restatement(kind),
                )
                for theta, level in zip(corners, read.cut.level_at(kind, levels, corners), strict=True):
                    circle = regions.cone(theta, theta, read.tolerance)
                    yield zone(circle, (self._margin(kind, level, stated),), restatement=stated)
        for segment in self._segments(frequency):
            for region in self._within(area.region, *segment.theta_range(read.pointing_error)):
                ceiling = MarginFunction(Limit.CEILING, partial(segment.level, read.pointing_error))
                yield zone(region, (ceiling,), is_envelope=True)

    def _integrals(self, frequency: int) -> Iterator[Integral]:
        region = self._read.region
        for kind in Limit:
            if kind.reads is Reads.REGION and (share := getattr(self._mask, kind.key)) is not None:
                if region is None or not region.patches or self._read.table is not None:
                    raise InputError(
                        f"{self._where}: {kind.key} needs an area. Give a cone, ellipse or polygon."
                    )
                if self._read.pointing_error:
                    raise InputError(
                        f"{self._where}: pointing error would widen the region of {kind.key}, and ease it. "
                        "Set this mask's pointing_error_deg = 0."
                    )
                if feeds_of(self._spec)[0].kind == "plane_wave":
                    raise InputError(f"{self._where}: a plane wave has no power to share. Remove {kind.key}.")
                margins = (self._margin(kind, power_db(share)),)
                yield Integral(
                    self._index, frequency, self._beamwidth(frequency), region, margins, self._mask.weight
                )

    def _margin(
        self, kind: Limit, level: float | tuple[float, ...], stated: Restatement | None = None
    ) -> MarginFunction:
        at: Level = partial(_constant, level)
        if (cut := self._read.cut) is not None and isinstance(level, tuple):
            at = partial(cut.level_about_axis if self._read.cone else cut.level, kind, level)
        return (
            MarginFunction(stated.held, lambda points: stated.to_held(at(points)))
            if stated
            else MarginFunction(kind, at)
        )

    def _segments(self, frequency: int) -> list[envelopes.Segment]:
        if self._mask.envelope is None:
            return []
        across = 1 / self._beamwidth(frequency)
        if self._mask.envelope == "S.580-6" and across < envelopes.S580_MIN_WAVELENGTHS * (1 - 1e-9):
            warn(
                f"{self._where}: S.580-6 is for apertures of 50 wavelengths and more, and this one has "
                f"{across:.1f}. Its formula is used as it stands; S.465-6 covers smaller ones."
            )
        if found := envelopes.segments(self._mask.envelope, across):
            return found
        raise InputError(f"{self._where}: the aperture is too small for an envelope. Check length_unit.")

    def _within(self, region: Region, inner: float, outer: float) -> list[Region]:
        """The pieces of the region between two angles from the axis."""
        if self._read.cone is not None:
            inner, outer = max(inner, self._read.cone[0]), min(outer, self._read.cone[1])
            return [regions.cone(inner, outer, self._read.tolerance)] if inner <= outer else []
        if self._read.cut is not None:
            first, last = self._read.cut.vertices[[0, -1]]
            spans = [(max(low, first), min(high, last)) for low, high in ((-outer, -inner), (inner, outer))]
            return [regions.arc(self._read.cut.phi, np.unique(span)) for span in spans if span[0] <= span[1]]
        shape = region.shape & regions.annulus(inner, outer, self._read.tolerance)
        return [regions.area(shape)] if shape.area > 0 else []

    def _point_sets(self, frequency: int, is_in_band: bool) -> Iterator[PointSet]:
        if (table := self._read.table) is None:
            return
        at_frequency = np.isnan(table.frequency) | (table.frequency == frequency)
        applies = np.isfinite(self._read.points[:, 0]) & at_frequency
        envelope = envelopes.level(self._segments(frequency), self._read.pointing_error, self._read.points)
        groups = [(each, False, stated) for each, stated in self._groups(table.levels, is_in_band)]
        for levels, is_envelope, stated in (*groups, ({Limit.CEILING: envelope}, True, None)):
            if stated:
                levels = {stated.held: stated.to_held(levels[stated.stated])}
            stack = np.reshape(list(levels.values()), (len(levels), len(applies)))
            limit, row = np.nonzero(np.isfinite(stack) & applies)
            if len(row):
                kind, weight = np.array(list(levels))[limit], self._mask.weight * table.weight[row]
                rows = Stations.at(
                    self._read.points[row], frequency, self._index, kind, stack[limit, row], weight
                )
                labels = tuple(table.labels[index] for index in row)
                beamwidth = self._beamwidth(frequency)
                yield PointSet(
                    self._index,
                    frequency,
                    beamwidth,
                    rows,
                    labels,
                    self._read.pointing_error,
                    is_envelope,
                    stated,
                )


def _constant(level: float | tuple[float, ...], points: Floats) -> Floats:
    return np.full(points.shape[:-1], level)
