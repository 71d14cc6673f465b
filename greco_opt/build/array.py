"""From the spec of an array to its feed, and from excitations back to the spec's keys."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.build.feed import build_feed
from greco_opt.em.sources.array import ArrayLayout, ArraySource, excitation_levels
from greco_opt.em.sources.feed import Feed
from greco_opt.em.sources.source import PointSource
from greco_opt.geometry.reflector import Reflector
from greco_opt.spec.beams import feeds_of
from greco_opt.spec.model import Spec, metres_per, wavelengths_m
from greco_opt.spec.sections.feed import MAX_ELEMENTS, ArrayFeed, pattern_table

MAX_ARRAY_WAVELENGTHS = 300.0
MAX_ELEMENT_FIELDS = 32_768
MIN_SPACING_WAVELENGTHS = 0.01
"""Elements that are closer than this count as coincident."""

# Beyond this, the digits that the elements' fields have in common are all that they have.
_MAX_SUPERGAIN = 1e6
_SAME_PLACE_WAVELENGTHS = 1e-3


def build_array(feed: ArrayFeed, spec: Spec, unshaped: Reflector) -> Feed:
    """An array of a `spec` in metres, scaled at each frequency to the power of one element.

    The first reflector, `unshaped`, gives its default aim.

    Raises:
        InputError: As for any feed; or elements coincide, or the table is bad or disagrees with the spec.
    """
    offsets, excitations = _elements(feed, spec)
    _check_count(len(offsets), spec)
    _check_spacing(offsets, min(wavelengths_m(spec)))
    level_db, phase_deg = excitations.T
    weights = 10 ** ((level_db - level_db.max()) / 20) * np.exp(1j * np.radians(phase_deg))
    single, sources = build_feed(pattern_table(feed), spec, unshaped), []
    for element in single.sources:
        assert isinstance(element, PointSource)
        layout = ArrayLayout(element, offsets)
        power = layout.power(weights)
        if not power * _MAX_SUPERGAIN > np.sum(np.abs(weights) ** 2):
            raise InputError(
                "feed.excitations: the elements cancel each other, and leave under a millionth of their "
                "power. Space them more widely, and check that feed.offsets is in length_unit."
            )
        sources.append(ArraySource(element.frame, layout, weights / math.sqrt(power)))
        sources[-1].check_range(unshaped.points)
    if sources[0].clearance(unshaped.points).min() < 0.2 * min(wavelengths_m(spec)):
        raise InputError(
            "feed.offsets: an element lies on the reflector. Check that they are in length_unit."
        )
    return replace(single, sources=tuple(sources))


def array_keys(array: ArraySource, excitations: Complexes) -> dict[str, Any]:
    """The keys of an array's table, in metres, that give it `excitations` (element,) of any scale."""
    pairs = excitation_levels(excitations)
    return {
        "offsets": array.layout.offsets.tolist(),
        "excitations": pairs.tolist(),
        "path": None,
        "length_unit": None,
    }


def _elements(feed: ArrayFeed, spec: Spec) -> tuple[Floats, Floats]:
    """Offsets (element, 2) in metres, and excitations (element, 2) in dB and degrees."""
    offsets, excitations = (
        None if each is None else np.array(each) for each in (feed.offsets, feed.excitations)
    )
    if feed.path is not None:
        from greco_opt.formats.patterns.array_table import read_array_table

        wavelength, unit_m = metres_per("wavelength", spec), metres_per(feed.length_unit or "m", spec)
        is_paired = offsets is not None or excitations is not None
        table = read_array_table(feed.path, unit_m, wavelength, MAX_ELEMENTS, is_paired)
        counts = {len(each) for each in (offsets, excitations, *vars(table).values()) if each is not None}
        if len(counts) > 1:
            raise InputError(
                f"{feed.path} and the spec's feed disagree on the number of elements: "
                f"{' and '.join(map(str, sorted(counts)))}. Give one row for each."
            )
        if offsets is None:
            offsets = table.offsets
        elif table.offsets is not None and np.abs(offsets - table.offsets).max() > (
            _SAME_PLACE_WAVELENGTHS * wavelength
        ):
            raise InputError(f"feed.offsets differs from x and y in {feed.path}. Remove one or the other.")
        if excitations is None:
            excitations = table.excitations
        elif table.excitations is not None:
            warn(f"{feed.path}: its excitations are not used, since feed.excitations is given.")
    if offsets is None:
        raise InputError(f"{feed.path} has no columns x and y. Add them, or give feed.offsets.")
    return offsets, np.zeros_like(offsets) if excitations is None else excitations


def _check_count(elements: int, spec: Spec) -> None:
    arrays = sum(feed.kind == "array" for feed in feeds_of(spec))
    if (count := elements * arrays * len(spec.frequencies_ghz)) > MAX_ELEMENT_FIELDS:
        raise InputError(
            f"feed: elements times arrays times frequencies make {count:,}, above the limit of "
            f"{MAX_ELEMENT_FIELDS:,}. Give fewer frequencies_ghz, or split the spec."
        )


def _check_spacing(offsets: Floats, wavelength: float) -> None:
    from scipy.spatial import KDTree

    if (width := np.ptp(offsets, axis=0).max() / wavelength) > MAX_ARRAY_WAVELENGTHS:
        raise InputError(
            f"feed.offsets: the array is {width:,.4g} wavelengths wide, above the limit of "
            f"{MAX_ARRAY_WAVELENGTHS:g}. Check their length unit."
        )
    gaps, nearest = KDTree(offsets).query(offsets, 2)
    first = int(gaps[:, 1].argmin())
    if (gap := gaps[first, 1] / wavelength) < MIN_SPACING_WAVELENGTHS:
        second = next(index for index in nearest[first] if index != first)
        raise InputError(
            f"feed.offsets: elements #{first + 1} and #{second + 1} coincide, being {gap:.2g} wavelengths "
            "apart. Move or remove one, or check their length unit."
        )
