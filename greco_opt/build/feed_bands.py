"""A tabulated feed's pattern at any frequency of a spec's bands."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.conventions import Polarization
from greco_opt.base.errors import InputError, warn
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.build.channels import build_bands
from greco_opt.build.feed_file import listed_frequencies
from greco_opt.build.feed_patterns import load_horn, load_patterns
from greco_opt.em.channels import Band
from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.patterns.pattern import FarFieldPattern
from greco_opt.spec.model import Spec
from greco_opt.spec.sections.feed import FileFeed, LibraryFeed, resolve_library

# Files round their frequencies.
_SLACK = 1e-5
# Of the field's RMS: an estimated error of interpolation that is worth a warning.
_DOUBTFUL = 0.01


@dataclass(frozen=True, eq=False)
class _Blend:
    """A weighted sum of patterns."""

    patterns: tuple[FarFieldPattern, ...]
    weights: Complexes
    polarization: Polarization
    theta_max: float

    def __call__(self, directions: Floats) -> Complexes:
        pairs = zip(self.weights, self.patterns, strict=True)
        return sum(
            (weight * each(directions) for weight, each in pairs if abs(weight) > 1e-7), 0j * directions
        )


def pattern_by_wavenumber(feed: FileFeed | LibraryFeed, spec: Spec) -> Callable[[float], FarFieldPattern]:
    """Serves the bands of a spec in metres, and its listed frequencies. A horn's sizes must be spelt out.

    Raises:
        InputError: A file's patterns do not span a band.
    """
    feed, bands = resolve_library(feed), build_bands(spec)
    at_ghz: Callable[[float], FarFieldPattern]
    if feed.kind == "library":
        load_patterns(feed, spec.frequencies_ghz)  # For its warnings.
        at_ghz = lambda ghz: load_horn(feed, [ghz])[0].pattern  # noqa: E731
    elif (listed := listed_frequencies(feed)) is None:
        only = load_patterns(feed, [edge for band in bands for edge in band[1:]])[0]
        at_ghz = lambda _: only  # noqa: E731
    else:
        at_ghz = _between(feed, sorted(listed), bands, spec.frequencies_ghz)
    return cache(lambda wavenumber: at_ghz(wavenumber * SPEED_OF_LIGHT / (2e9 * math.pi)))


def _between(
    feed: FileFeed, known: list[float], bands: tuple[Band, ...], wanted: tuple[float, ...]
) -> Callable[[float], FarFieldPattern]:
    """Interpolates a file's patterns, at the frequencies `known`, across each band."""
    spans = []
    for band in bands:
        below = [each for each in known if each <= band.low_ghz * (1 + _SLACK)]
        above = [each for each in known if each >= band.high_ghz * (1 - _SLACK)]
        if not below or not above:
            raise InputError(
                f"bands_ghz.{band.name}: {feed.path} has patterns from {known[0]:g} to {known[-1]:g} GHz, "
                f"which do not span {band.low_ghz:g} to {band.high_ghz:g}. Export it at both edges, and at a "
                "few between."
            )
        spans.append([each for each in known if below[-1] <= each <= above[0]])
    outside = [each for each in wanted if not any(band.holds(each) for band in bands)]
    used = sorted({*outside, *(each for span in spans for each in span)})
    patterns = dict(zip(used, load_patterns(feed, used), strict=True))
    theta_max = min(each.theta_max for each in patterns.values())
    theta = np.linspace(0, min(theta_max, np.pi / 2), 46)[:, None]
    probes = unit_vectors(theta, np.arange(8) * np.pi / 4).reshape(-1, 3)
    fields = np.array([each(probes).ravel() for each in patterns.values()])
    # A file's phases at two frequencies need have nothing in common, so each is turned to match the last.
    turns = np.exp(-1j * np.cumsum([0, *np.angle(np.sum(fields[:-1].conj() * fields[1:], axis=1))]))
    for band, span in zip(bands, spans, strict=True):
        _warn_if_sparse(feed, band, span, (fields * turns[:, None])[[used.index(each) for each in span]])

    def at_ghz(ghz: float) -> FarFieldPattern:
        weights = np.eye(len(used))[np.abs(np.subtract(used, ghz)).argmin()]
        if span := next((span for band, span in zip(bands, spans, strict=True) if band.holds(ghz)), None):
            weights = CubicSpline(span, np.eye(len(used))[[used.index(each) for each in span]])(ghz)
        return _Blend(tuple(patterns.values()), weights * turns, patterns[used[0]].polarization, theta_max)

    return at_ghz


def _warn_if_sparse(feed: FileFeed, band: Band, span: list[float], fields: Complexes) -> None:
    """`fields` (frequency, value) are the patterns at the frequencies `span`."""
    size = np.linalg.norm(fields[0])
    # With two, the curvature is unknown. Of more, one that is left out errs many times as much as the spline.
    error = float(np.linalg.norm(fields[1] - fields[0]) / size) ** 2 if len(span) == 2 else 0.0
    for left_out in range(1, len(span) - 1):
        foreseen = CubicSpline(np.delete(span, left_out), np.delete(fields, left_out, axis=0))(span[left_out])
        error = max(error, float(np.linalg.norm(foreseen - fields[left_out]) / size) / 4)
    if error > _DOUBTFUL or len(span) == 2:
        doubt = (
            "unchecked" if len(span) == 2 else f"out by perhaps {20 * math.log10(error):.0f} dB of the field"
        )
        warn(
            f"{feed.path} has {len(span)} patterns for band {band.name!r}, and what is interpolated between "
            f"them is {doubt}. Export the horn at more frequencies."
        )
