"""Checks that span several keys of a spec. Each raises ValueError, naming the keys and the cure."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from greco_opt.base.conventions import MAX_WAVELENGTHS, MIN_WAVELENGTHS
from greco_opt.base.errors import InputError
from greco_opt.spec.fields import Section
from greco_opt.spec.sections.feed import FeedSpec, GaussianFeed, PointFeed
from greco_opt.spec.sections.mask import Mask
from greco_opt.spec.sections.reflector import Paraboloid, Reflector, RimFile
from greco_opt.spec.sections.settings import Shaping
from greco_opt.spec.sections.subreflector import Subreflector

MIN_FREQUENCY_GHZ = 0.001
MAX_FREQUENCY_GHZ = 3000.0


MAX_DEPTH_RATIO = 10
# Each count has a limit of its own, but the work goes with their products.
MAX_CHANNELS, MAX_MASK_CHANNELS, MAX_SHADOWS = 1024, 16_384, 2048
# About as many are analysed for one.
_FREQUENCIES_PER_BAND = 10
MAX_BAND_RATIO = 3


def check_frequency(value: float) -> float:
    """A frequency in the radio spectrum. One far above it was typed in a smaller unit."""
    if value > MAX_FREQUENCY_GHZ:
        unit, per_ghz = ("Hz", 1e9) if value >= 2e8 else ("kHz", 1e6) if value >= 1e6 else ("MHz", 1e3)
        raise ValueError(
            f"{value:.12g} is above the limit of {MAX_FREQUENCY_GHZ:g} GHz. "
            f"If it is in {unit}, write {value / per_ghz:.12g}"
        )
    if value < MIN_FREQUENCY_GHZ:
        raise ValueError(f"{value:.12g} is too low. Give it in GHz, at least {MIN_FREQUENCY_GHZ:g}")
    return value


def check_distinct(frequencies: tuple[float, ...]) -> tuple[float, ...]:
    for index, frequency in enumerate(frequencies):
        if any(math.isclose(frequency, earlier) for earlier in frequencies[:index]):
            raise ValueError(f"{frequency:.12g} is listed twice. Remove one")
    return frequencies


def check_band(edges: tuple[float, float]) -> tuple[float, float]:
    if not edges[0] * (1 + 1e-6) < edges[1] <= MAX_BAND_RATIO * edges[0]:
        cure = (
            "Split it"
            if edges[1] > 2 * edges[0]
            else "Put the lower edge first, or use frequencies_ghz for one"
        )
        raise ValueError(f"a band is [lowest, highest], and spans up to {MAX_BAND_RATIO} to 1. {cure}")
    return edges


class Counts(NamedTuple):
    """What a spec has several of."""

    frequencies: int
    bands: int
    beams: int
    ports: int
    """Beams, counting twice those with two polarisations."""
    cases: int
    """With the nominal one."""


def check_products(counts: Counts, masks: Sequence[Mask], bodies: int) -> None:
    """Counts that are each allowed, and too many together."""
    frequencies, beams = counts.frequencies + _FREQUENCIES_PER_BAND * counts.bands, counts.beams
    held = sum(
        len(mask.beams or range(beams))
        * len(mask.cases or range(counts.cases))
        * len(mask.frequencies_ghz or range(counts.frequencies + 3 * counts.bands))
        for mask in masks
    )
    more = " times polarisations" * (counts.ports > beams) + " times cases" * (counts.cases > 1)
    each_band = f" ({_FREQUENCIES_PER_BAND} for a band)" * bool(counts.bands)
    for what, count, limit in (
        (
            f"beams{more} times frequencies{each_band}",
            counts.ports * counts.cases * frequencies,
            MAX_CHANNELS,
        ),
        ("masks times their beams and frequencies", held, MAX_MASK_CHANNELS),
        ("beams times blockage bodies", beams * counts.cases * bodies, MAX_SHADOWS),
    ):
        if count > limit:
            raise ValueError(
                f"{what} make {count:,}, above the limit of {limit:,}. Give fewer, or split the spec"
            )


def check_feeds(
    feeds: Mapping[str, FeedSpec], reflector: Reflector, has_subreflector: bool, shaping: Shaping
) -> None:
    """`feeds` are keyed by the words that start a message about each."""
    for where, feed in feeds.items():
        try:
            check_feed_position(reflector, feed, has_subreflector)
            check_waist(feed, shaping)
        except ValueError as error:
            raise ValueError(f"{where}{error}") from None
    if shaping.feed.excitations and all(feed.kind != "array" for feed in feeds.values()):
        raise ValueError('shaping.feed.excitations needs a feed of kind = "array". Remove the key')


def check_feed_position(reflector: Reflector, feed: FeedSpec, has_subreflector: bool) -> None:
    if isinstance(feed, PointFeed) and feed.position is None and has_subreflector:
        raise ValueError(
            "feed.position is missing, and with a subreflector it has no default. "
            "Add position = [x, y, z] under [feed]"
        )
    if (
        isinstance(feed, PointFeed)
        and feed.position is None
        and not isinstance(reflector.surface, Paraboloid)
    ):
        raise ValueError(
            f"feed.position is missing, and a {reflector.surface.kind} surface has no focus to put "
            "the feed at. Add position = [x, y, z] under [feed]"
        )


def check_waist(feed: FeedSpec, shaping: Shaping) -> None:
    if isinstance(feed, GaussianFeed) and feed.waist_radius and shaping.feed.taper_db:
        raise ValueError(
            "shaping.feed.taper_db needs a feed that is given by its taper. "
            "Replace feed.waist_radius with taper_db and taper_angle_deg"
        )


def check_size(
    reflector: Reflector | Subreflector, wavelengths: Sequence[float], unit: str, table: str = "reflector."
) -> None:
    """The reflector's width and depth in wavelengths, which are given in the spec's own `unit`."""
    rim = reflector.rim
    if rim is None or isinstance(rim, RimFile):
        return
    key = next(key for key in ("diameter", "size", "points") if hasattr(rim, key))
    cure = f'Check it, length_unit (now "{unit}") and that frequencies_ghz is in GHz'
    check_width(_width(rim.outline()), wavelengths, f"{table}rim.{key}", cure)
    check_depth(reflector.surface, rim.outline(), table)


def check_width(width: float, wavelengths: Sequence[float], source: str, cure: str) -> None:
    """`source` is the key or file that sets the aperture's width."""
    for size in (width / min(wavelengths), width / max(wavelengths)):
        if not MIN_WAVELENGTHS * (1 - 1e-9) <= size <= MAX_WAVELENGTHS * (1 + 1e-9):
            raise InputError(
                f"{source} makes the aperture {size:,.6g} wavelengths across, outside the "
                f"limits of {MIN_WAVELENGTHS:g} to {MAX_WAVELENGTHS:,g}. {cure}."
            )


def check_depth(surface: Section, outline: Sequence[Sequence[float]], table: str = "reflector.") -> None:
    """A paraboloid's depth inside the corners (x, y) of its rim."""
    if isinstance(surface, Paraboloid):
        width = _width(outline)
        squares = [x * x + y * y for x, y in outline]
        encloses_axis = all(min(values) < 0 < max(values) for values in zip(*outline, strict=True))
        depth = (max(squares) - (0 if encloses_axis else min(squares))) / (4 * surface.focal_length)
        if depth > MAX_DEPTH_RATIO * width:
            raise InputError(
                f"{table}surface.focal_length makes the dish {depth / width:,.3g} times as deep as it is "
                f"wide, above the limit of {MAX_DEPTH_RATIO}. Check that it and {table}rim.center are in "
                "the spec's length_unit."
            )


def _width(outline: Sequence[Sequence[float]]) -> float:
    return max(max(values) - min(values) for values in zip(*outline, strict=True))
