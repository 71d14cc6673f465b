"""The far field of a spec, in any directions."""

import math
import os
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from greco_opt.analysis.validity import validity_warnings
from greco_opt.api.pattern import Pattern, pattern_of
from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.case import Case
from greco_opt.spec.beams import beam_index, feeds_of, with_feed_changes
from greco_opt.spec.loader import as_spec
from greco_opt.spec.model import Spec
from greco_opt.spec.sections.settings import FeedRanges

MAX_FIELDS = 20_000_000
"""Directions times frequencies in one call. Their field takes about 1 GB."""


@one_blas_thread()
def analyze(
    spec: Spec | str | os.PathLike[str],
    theta_deg: ArrayLike,
    phi_deg: ArrayLike,
    surface: Any = None,
    *,
    subreflectors: Sequence[Any] | None = None,
    beam: str | None = None,
    polarization: str | None = None,
    case: str | None = None,
) -> Pattern:
    """Compute the antenna's far field in any directions, at each of the spec's frequencies.

    Nothing is written. Each call renders and converges afresh, so ask for many directions at once.

    Args:
        spec: A `Spec`, or the path of a spec file.
        theta_deg: Angles from the antenna's +z axis, in degrees. Negative θ lies at φ + 180°.
        phi_deg: Angles about that axis from +x, in degrees. They broadcast with `theta_deg`: for a grid, give
            `theta_deg[:, None]` and `phi_deg`.
        surface: Replaces the spec's surface, and leaves its rim and feed where they are: a geomdl surface in
            metres, or the path of a surface file that states its unit. A table of x, y and dz is added to
            the spec's surface.
        subreflectors: The same for each `[[subreflector]]`, with geomdl surfaces in the antenna frame. None
            in the list keeps that one as it is.
        beam: The name of a `[[beam]]`. It is needed where there are several.
        polarization: The feed's own, which is the default, or the orthogonal one: "y" for an "x" feed.
        case: The name of a `[[case]]`. Default: the spec as written.

    Returns:
        A `Pattern`, whose arrays have the axes (frequency, *directions).

    Raises:
        InputError: The spec or a file that it names is bad, the beam is unknown, the angles are not finite or
            do not broadcast, or directions times frequencies exceed 20,000,000.
    """
    spec = as_spec(spec)
    theta, phi = checked_angles(theta_deg, phi_deg, len(spec.frequencies_ghz))
    built = checked_case(spec, surface, subreflectors, beam, polarization)
    return pattern_of(built, theta, phi, built.port(0, polarization, case))


def checked_case(
    spec: Spec,
    surface: Any,
    subreflectors: Sequence[Any] | None,
    beam: str | None,
    polarization: str | None = None,
) -> Case:
    """One beam's case with those surfaces, after a warning for each approximation that it strains.

    Its feed has both polarisations if one is named that may not be its own.
    """
    index = beam_index(spec, beam)
    if (feed := feeds_of(spec)[index]).kind != "plane_wave" and polarization not in (None, feed.polarization):
        spec = with_feed_changes(spec, {index: {"dual_polarized": True}})
    case = Case(spec, surface, subreflectors=subreflectors, beam=index)
    warn_of_partial_design(case)
    is_plain = surface is None and subreflectors is None
    for message in _cached_warnings(spec, case.beam) if is_plain else validity_warnings(case.solver):
        warn(message)
    return case


def warn_of_partial_design(case: Case) -> None:
    """Warn where a surface is replaced, and the other parts that a study of this spec chooses are not."""
    spec, left = case.spec, []
    if case.surface is None and case.subreflectors is None:
        return
    if case.subreflectors is None and any(s.shaping and s.surface.kind != "file" for s in spec.subreflector):
        left.append("the subreflectors are unshaped")
    # A design.toml has its surfaces from files, and its feed as chosen.
    is_design = any(
        each.kind == "file" for each in (spec.reflector.surface, *(s.surface for s in spec.subreflector))
    )
    if spec.shaping.feed != FeedRanges() and not is_design:
        left.append("the feed is the spec's own, and not the one that a study chose in [shaping.feed]")
    if left:
        warn(
            f"Only the {'main surface is' if case.subreflectors is None else 'surfaces are'} replaced, and "
            f"{' and '.join(left)}. To analyse a whole design, give its design.toml as the spec."
        )


def checked_angles(theta_deg: ArrayLike, phi_deg: ArrayLike, frequencies: int) -> tuple[Floats, Floats]:
    """Float copies of a caller's θ and φ in degrees, to be evaluated at so many `frequencies`.

    Raises:
        InputError: They are not real and finite, do not broadcast, or are too many.
    """
    theta, phi = _real("theta_deg", theta_deg), _real("phi_deg", phi_deg)
    try:
        count = math.prod(np.broadcast_shapes(theta.shape, phi.shape))
    except ValueError:
        raise InputError(
            f"theta_deg {theta.shape} and phi_deg {phi.shape} do not broadcast. "
            "For a grid, give theta_deg[:, None] and phi_deg."
        ) from None
    check_count(count, frequencies)
    return _finite("theta_deg", theta), _finite("phi_deg", phi)


def check_count(directions: int, frequencies: int) -> None:
    """Raise `InputError` if directions times frequencies exceed `MAX_FIELDS`."""
    if directions * frequencies > MAX_FIELDS:
        raise InputError(
            f"{directions:,} directions exceed the limit of {MAX_FIELDS // frequencies:,} "
            "for this many frequencies. Ask for fewer at a time."
        )


@lru_cache(maxsize=16)
def _cached_warnings(spec: Spec, beam: int | None) -> list[str]:
    """Remembered, since finding them takes as long as a small pattern does."""
    return validity_warnings(Case(spec, beam=beam).solver)


def _real(name: str, angles: ArrayLike) -> Floats:
    try:
        array = np.asarray(angles)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length. Give a rectangular array.") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {array.dtype} values. Give real numbers, in degrees.")
    return array


def _finite(name: str, angles: Floats) -> Floats:
    if not np.isfinite(angles).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite angles, and keep u² + v² within 1.")
    return angles.astype(float)
