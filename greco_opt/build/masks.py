"""From a spec's `[[mask]]` to zones and point sets."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.decibels import power_db
from greco_opt.base.errors import InputError, warn
from greco_opt.base.limits import Limit, Reads
from greco_opt.build.coverage.regions import Area, MaskRegion
from greco_opt.em.antenna import Antenna, channels_of
from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.array import ArraySource
from greco_opt.mask import envelopes
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.masks import Masks
from greco_opt.mask.minima import MarginFunction
from greco_opt.mask.parts import DENSE_PER_BEAMWIDTH, Integral, Part, PointSet, Zone
from greco_opt.mask.regions import region as regions
from greco_opt.mask.regions.region import Region
from greco_opt.mask.stations import Stations
from greco_opt.spec.beams import beam_indices, feeds_of
from greco_opt.spec.model import Spec
from greco_opt.spec.sections.mask import frequency_index

_T = TypeVar("_T")
# A share of a floor's gain. It is 0.04 dB.
_NOTICEABLE = 0.01


def build_masks(spec: Spec, diameter_m: float, antenna: Antenna | None = None) -> Masks:
    """The spec's masks, for an aperture of that width.

    Given the spec's `antenna`, they also know whether its arrays put it beyond the aperture limit.

    Raises:
        InputError: A mask cannot be read or seen, or two cannot be met at once.
    """
    platform, feeds = spec.platform, feeds_of(spec)
    if len(is_plane_wave := {feed.kind == "plane_wave" for feed in feeds}) > 1:
        raise InputError(
            "A plane wave's pattern is a cross-section and a feed's is a gain, so their beams cannot be "
            "judged together. Give each kind a spec of its own."
        )
    channels = channels_of(spec.frequencies_ghz, len(feeds))
    earth = None if platform is None else EarthView(**platform.model_dump(exclude={"pointing_error_deg"}))
    beamwidths = tuple(channel.wavelength / diameter_m for channel in channels_of(spec.frequencies_ghz))
    members = [_MaskBuilder(spec, index, beamwidths, earth).build() for index in range(len(spec.mask))]
    is_limited = antenna is None or not any(_lights_floors(antenna, mask) for mask in members)
    return Masks(members, channels, diameter_m, earth, is_plane_wave.pop(), is_limited)


def _lights_floors(antenna: Antenna, mask: Mask) -> bool:
    """Whether an array could be steered to add noticeably to a floor by itself, past the reflectors."""
    for part in mask.parts:
        if Limit.FLOOR in part.kinds and isinstance(array := antenna.source(part.channel), ArraySource):
            rows = part.stations(0.25)
            rows = rows.take(rows.kind == Limit.FLOOR)
            field = np.linalg.norm(array.element.far_field(unit_vectors(rows.theta, rows.phi)), axis=1)
            if (len(array.excitations) * field**2 > _NOTICEABLE * 10 ** (rows.level_db / 10)).any():
                return True
    return False


class _MaskBuilder:
    """Reads one mask's region once, then gives its parts for each frequency and beam."""

    def __init__(self, spec: Spec, index: int, beamwidths: tuple[float, ...], view: EarthView | None) -> None:
        self._spec, self._index, self._beamwidths = spec, index, beamwidths
        self._mask = mask = spec.mask[index]
        self._where = f"mask {mask.name!r}"
        self._read = MaskRegion(spec, index, beamwidths, view)

    def build(self) -> Mask:
        read, all_ghz = self._read, self._spec.frequencies_ghz
        held = {frequency_index(ghz, all_ghz) or 0 for ghz in self._mask.frequencies_ghz or all_ghz}
        found: list[Part] = []
        at_home: list[Part] = []
        for frequency in sorted(held):
            for area in read.areas:
                found += self._zones(area, frequency)
                if read.homeland:
                    at_home += self._zones(replace(area, region=read.homeland), frequency)
            found += [*self._point_sets(frequency), *self._integrals(frequency)]
        stated = {*(read.table.frequency if read.table else ()), *(area.frequency for area in read.areas)}
        if unused := [f"{ghz:g}" for index, ghz in enumerate(all_ghz) if index in stated - held]:
            warn(
                f"{self._where}: its file's limits at {', '.join(unused)} GHz are left out, since the mask's "
                "frequencies_ghz does not list them."
            )
        if not found and self._mask.envelope and read.table is None:
            start = self._bands(int(np.argmin(self._beamwidths)))[0].start_deg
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
            parts=self._for_each_beam(found),
            notes=tuple(read.notes),
            is_required=self._mask.required and not all(mask.required for mask in self._spec.mask),
            is_marked_required=self._mask.required,
            territories=read.territories,
            homeland_parts=self._for_each_beam(at_home),
            interferers=interferers,
        )

    def _for_each_beam(self, parts: list[Part]) -> tuple[Part, ...]:
        """The first beam's `parts`, whose channels are frequencies, for each beam that the mask names."""
        channels = channels_of(self._spec.frequencies_ghz, len(feeds_of(self._spec)))
        return tuple(
            part.renumbered(self._index, channels.like(part.channel, beam=beam))
            for beam in beam_indices(self._spec, self._mask.beams)
            for part in parts
        )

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

    def _zones(self, area: Area, frequency: int) -> Iterator[Zone]:
        if area.frequency not in (None, frequency):
            return
        beamwidth = self._beamwidths[frequency]
        zone = partial(Zone, self._index, frequency, beamwidth, weight=self._mask.weight * area.weight)
        for limits in _by_reading(area.levels):
            yield zone(area.region, tuple(self._margin(*limit) for limit in limits.items()))
        for kind, levels in area.levels.items():
            if self._read.cone and self._read.cut and isinstance(levels, tuple):
                # A lattice would straddle the circles where the level has a step or a kink.
                corners = self._read.cut.tight_corners(kind, levels, beamwidth / DENSE_PER_BEAMWIDTH)
                for theta, level in zip(corners, self._read.cut.level_at(kind, levels, corners), strict=True):
                    yield zone(regions.cone(theta, theta, self._read.tolerance), (self._margin(kind, level),))
        for band in self._bands(frequency):
            for region in self._within(area.region, *band.theta_range(self._read.pointing_error)):
                ceiling = MarginFunction(Limit.CEILING, partial(band.level, self._read.pointing_error))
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
                    self._index, frequency, self._beamwidths[frequency], region, margins, self._mask.weight
                )

    def _margin(self, kind: Limit, level: float | tuple[float, ...]) -> MarginFunction:
        if self._read.cut is not None and isinstance(level, tuple):
            return MarginFunction(
                kind,
                partial(
                    self._read.cut.level_about_axis if self._read.cone else self._read.cut.level, kind, level
                ),
            )
        return MarginFunction(kind, partial(_constant, level))

    def _bands(self, frequency: int) -> list[envelopes.Band]:
        if self._mask.envelope is None:
            return []
        across = 1 / self._beamwidths[frequency]
        if self._mask.envelope == "S.580-6" and across < envelopes.S580_MIN_WAVELENGTHS * (1 - 1e-9):
            warn(
                f"{self._where}: S.580-6 is for apertures of 50 wavelengths and more, and this one has "
                f"{across:.1f}. Its formula is used as it stands; S.465-6 covers smaller ones."
            )
        if found := envelopes.bands(self._mask.envelope, across):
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

    def _point_sets(self, frequency: int) -> Iterator[PointSet]:
        if (table := self._read.table) is None:
            return
        at_frequency = np.isnan(table.frequency) | (table.frequency == frequency)
        applies = np.isfinite(self._read.points[:, 0]) & at_frequency
        envelope = envelopes.level(self._bands(frequency), self._read.pointing_error, self._read.points)
        groups = [(each, False) for each in _by_reading(table.levels)]
        for levels, is_envelope in (*groups, ({Limit.CEILING: envelope}, True)):
            stack = np.reshape(list(levels.values()), (len(levels), len(applies)))
            limit, row = np.nonzero(np.isfinite(stack) & applies)
            if len(row):
                kind, weight = np.array(list(levels))[limit], self._mask.weight * table.weight[row]
                rows = Stations.at(
                    self._read.points[row], frequency, self._index, kind, stack[limit, row], weight
                )
                labels = tuple(table.labels[index] for index in row)
                beamwidth = self._beamwidths[frequency]
                yield PointSet(
                    self._index, frequency, beamwidth, rows, labels, self._read.pointing_error, is_envelope
                )


def _by_reading(levels: Mapping[Limit, _T]) -> list[dict[Limit, _T]]:
    """`levels` in groups whose limits read the same other power."""
    groups = ({kind: level for kind, level in levels.items() if kind.reads is reads} for reads in Reads)
    return list(filter(None, groups))


def _constant(level: float | tuple[float, ...], points: Floats) -> Floats:
    return np.full(points.shape[:-1], level)
