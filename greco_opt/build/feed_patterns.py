"""From the spec of a file feed or a library feed to its far-field patterns."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from greco_opt.base.errors import warn
from greco_opt.base.reading import note_reading
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.build.feed_file import (
    FileStamp,
    file_remarks,
    file_stamp,
    listed_frequencies,
    load_file,
    read_feed_file,
)
from greco_opt.em.sources.feed import Horn
from greco_opt.em.sources.patterns.horns import HORNS, horn_cuts
from greco_opt.em.sources.patterns.interpolation import (
    LoadedPattern,
    interpolate,
    normalized,
    rotated_point,
    with_polarization,
)
from greco_opt.em.sources.patterns.measures import beam_cone, phase_center
from greco_opt.em.sources.patterns.pattern import FarFieldPattern
from greco_opt.formats.patterns.far_field import FREE_SPACE_OHMS, Remarks
from greco_opt.spec.model import Spec
from greco_opt.spec.sections.feed import HORN_SIZES, FileFeed, LibraryFeed, resolve_library

_Loaded = tuple[tuple[LoadedPattern, ...], Remarks]

_WITHOUT_PLACEMENT = dict.fromkeys(("position", "aim", "euler_deg"))
_HEIGHT_PER_WIDTH = 0.75
_LENGTH_PER_APERTURE = 2.0


def load_patterns(
    feed: FileFeed | LibraryFeed, frequencies_ghz: Sequence[float]
) -> tuple[FarFieldPattern, ...]:
    """Read or compute a feed's far field. Each call issues its warnings, and notes what it used of a file.

    Args:
        feed: The spec's feed, with lengths in metres. Its position and aim play no part.
        frequencies_ghz: The frequencies to serve.

    Returns:
        One pattern for each frequency, in the feed's own frame. Results are cached until the file changes.

    Raises:
        InputError: The file cannot serve as a feed at these frequencies, or the horn's sizes are impossible.
    """
    feed = resolve_library(feed)
    patterns, remarks = _load(feed, frequencies_ghz)
    if feed.kind == "file":
        note_reading(feed.path, remarks.used, remarks.ignored)
    for note in remarks.notes:
        warn(f"{feed.path if feed.kind == 'file' else feed.name}: {note}.")
    return tuple(loaded.pattern for loaded in patterns)


def normalization_note(feed: FileFeed | LibraryFeed, frequencies_ghz: Sequence[float]) -> str:
    """One line on the scale that `load_patterns` uses, and the power that the file integrates to."""
    feed = resolve_library(feed)
    return describe_scale(feed, _load(feed, frequencies_ghz)[0])


def describe_scale(feed: FileFeed | LibraryFeed, patterns: Sequence[LoadedPattern]) -> str:
    """`normalization_note`, of patterns that are loaded already."""
    if feed.kind == "library":
        return "computed, and scaled to unit power"
    content = read_feed_file(feed.path)
    powers = [loaded.interpolated.power for loaded in patterns]
    unit = ""
    if content.scale == "volts":
        powers, unit = [power * 2 * math.pi / FREE_SPACE_OHMS for power in powers], " W"
    span = " to ".join(dict.fromkeys(f"{power:#.5g}" for power in (min(powers), max(powers))))
    reason = content.scale_source if feed.normalization == "auto" else "as feed.normalization asks"
    action = "scaled to unit power" if patterns[0].is_rescaled else "the file's own gain"
    return f"{action} ({reason}); the file integrates to {span}{unit}"


def _load(feed: FileFeed | LibraryFeed, frequencies_ghz: Sequence[float]) -> _Loaded:
    """The patterns and the remarks on them, from the cache where possible."""
    stamp = file_stamp(feed.path) if feed.kind == "file" else None
    return _load_cached(feed.model_copy(update=_WITHOUT_PLACEMENT), tuple(frequencies_ghz), stamp)


@functools.lru_cache(maxsize=4)
def _load_cached(feed: FileFeed | LibraryFeed, frequencies_ghz: tuple[float, ...], _: FileStamp) -> _Loaded:
    if feed.kind == "file":
        patterns = load_file(feed, frequencies_ghz)
        return patterns, file_remarks(feed, frequencies_ghz, patterns)
    patterns = load_horn(feed, frequencies_ghz)
    return patterns, sum((Remarks(notes=loaded.notes) for loaded in patterns), Remarks())


def horn_sizes(feed: LibraryFeed, wavelength: float) -> dict[str, float]:
    """Every size of the horn (m), by spec key. Defaults follow the given sizes, or else `wavelength` (m)."""
    default = HORNS[feed.name].default_size * wavelength
    if feed.name == "pyramidal_horn":
        ratio = 1.0 if feed.polarization in ("rhcp", "lhcp") else _HEIGHT_PER_WIDTH
        width = feed.width or (feed.height / ratio if feed.height else default)
        sizes = {"width": width, "height": feed.height or width * ratio}
    else:
        sizes = {"diameter": feed.diameter or default}
    if "length" in HORN_SIZES[feed.name]:
        sizes["length"] = feed.length or _LENGTH_PER_APERTURE * max(sizes.values())
    return sizes


def horn_of(feed: LibraryFeed, frequency_ghz: float) -> Horn:
    """A library horn's metal. The sizes and phase centre that `feed` leaves open suit this frequency."""
    return _horn_of(feed.model_copy(update=_WITHOUT_PLACEMENT), frequency_ghz)


@functools.lru_cache(maxsize=16)
def _horn_of(feed: LibraryFeed, frequency_ghz: float) -> Horn:
    wavelength = SPEED_OF_LIGHT / (frequency_ghz * 1e9)
    sizes, center = horn_sizes(feed, wavelength), feed.phase_center
    if center is None:
        pattern = _horn_pattern(feed, sizes, frequency_ghz).pattern
        center = 0.0, 0.0, float(phase_center(pattern, beam_cone(pattern)).wavelengths[2] * wavelength)
    return Horn(sizes, center, math.radians(feed.rotation_deg))


def load_horn(feed: LibraryFeed, frequencies_ghz: Sequence[float]) -> tuple[LoadedPattern, ...]:
    """A library horn's pattern at each frequency, scaled to unit power.

    One horn serves them all: the first frequency sets any size or phase centre that `feed` leaves open.
    """
    horn, results = horn_of(feed, frequencies_ghz[0]), []
    for frequency in frequencies_ghz:
        plain = _horn_pattern(feed, horn.sizes, frequency)
        center = rotated_point(horn.phase_center, horn.rotation) * (frequency * 1e9 / SPEED_OF_LIGHT)
        results.append(replace(plain, pattern=plain.pattern.recentered(center)))
    return tuple(results)


def _horn_pattern(feed: LibraryFeed, sizes: dict[str, float], frequency_ghz: float) -> LoadedPattern:
    """With its phase referred to the middle of the aperture."""
    wavelength = SPEED_OF_LIGHT / (frequency_ghz * 1e9)
    in_wavelengths = {key: size / wavelength for key, size in sizes.items()}
    cuts = horn_cuts(feed.name, in_wavelengths, feed.polarization or "x")
    unit_power = normalized(interpolate(cuts, np.radians(feed.rotation_deg)), frequency_ghz, True)
    return with_polarization(unit_power, feed.polarization, f"the {feed.name}, once turned,")


def tabulated_frequencies(feed: FileFeed | LibraryFeed, spec: Spec) -> Sequence[float]:
    """Frequencies at which the feed has patterns: the spec's own, which across bands a file may lack."""
    feed = resolve_library(feed)
    return (feed.kind == "file" and spec.bands_ghz and listed_frequencies(feed)) or spec.frequencies_ghz
