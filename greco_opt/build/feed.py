"""From the spec's `[feed]` table to a placed feed at each frequency."""

import math

import numpy as np

from greco_opt.base.arrays import unit
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.base.errors import InputError
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import JONES, ludwig3
from greco_opt.em.sources.analytic import CosQSource, GaussianSource, PlaneWave
from greco_opt.em.sources.feed import Feed
from greco_opt.em.sources.source import Source, TabulatedSource
from greco_opt.formats.text.numbers import plain_suffix
from greco_opt.geometry.frames import Frame, axes_around, euler_axes
from greco_opt.geometry.reflector import Reflector
from greco_opt.spec.model import Spec, reference_frequency_ghz, wavelengths_m
from greco_opt.spec.sections import feed as feed_spec


def build_feed(
    feed: feed_spec.ElementSpec | feed_spec.PlaneWaveFeed, spec: Spec, unshaped: Reflector
) -> Feed:
    """One feed of a `spec` in metres. The first reflector, unshaped, gives its default aim.

    Raises:
        InputError: It lies on the reflector, faces away from it, or its pattern does not reach the rim.
    """
    wavenumbers = [
        2 * math.pi / wavelength for wavelength in wavelengths_m(spec)[: len(spec.frequencies_ghz)]
    ]
    if feed.kind == "plane_wave":
        angles = math.radians(feed.theta_deg), math.radians(feed.phi_deg)
        # The wave travels along -(x × y), which swaps the hands.
        state = np.conj(JONES[feed.polarization]) @ np.array(ludwig3(*angles))
        waves = tuple(PlaneWave(k, unit_vectors(*angles), state) for k in wavenumbers)
        return Feed(waves, feed.polarization, None)

    frame = _place(feed, spec, unshaped)
    name = "subreflector #1" if spec.subreflector else "the reflector"
    rays = np.vstack([unshaped.points, unshaped.center]) - frame.origin
    distances = np.linalg.norm(rays, axis=1)
    if distances[:-1].min() < 0.2 * min(wavelengths_m(spec)):
        raise InputError(f"feed.position lies on {name}. Move it out toward the focus.")
    along = rays @ frame.axes[2]
    if (along <= 1e-9 * distances).all() or along[-1] < -0.2 * distances[-1]:
        raise _faces_away(feed, name)

    sources: tuple[Source, ...]
    horn = None
    if feed.kind == "cos_q":
        polarization = feed.polarization
        sources = tuple(CosQSource(k, frame, polarization, *_exponents(feed)) for k in wavenumbers)
    elif feed.kind == "gaussian":
        polarization = feed.polarization
        sources = tuple(
            GaussianSource(
                k, frame, polarization, _gaussian_kb(feed, k), feed.waist_distance, bool(feed.waist_radius)
            )
            for k in wavenumbers
        )
    else:
        from greco_opt.build.feed_bands import pattern_by_wavenumber
        from greco_opt.build.feed_patterns import horn_of, load_patterns

        if feed.kind == "library" and feed.name in feed_spec.HORN_SIZES:
            horn = horn_of(feed, reference_frequency_ghz(spec))
            feed = feed.model_copy(update={**horn.sizes, "phase_center": horn.phase_center})
        by_wavenumber = pattern_by_wavenumber(feed, spec) if spec.bands_ghz else None
        tables = (
            list(map(by_wavenumber, wavenumbers))
            if by_wavenumber
            else load_patterns(feed, spec.frequencies_ghz)
        )
        polarization, is_near = tables[0].polarization, has_near_field(feed)
        sources = tuple(
            TabulatedSource(k, frame, each, by_wavenumber, is_near)
            for k, each in zip(wavenumbers, tables, strict=True)
        )
        if feed.dual_polarized and horn and horn.sizes.get("width") != horn.sizes.get("height"):
            raise InputError(
                "feed.dual_polarized needs a horn that is round or square. Give equal width and height."
            )
    if angle := math.radians(feed.polarization_angle_deg):
        if polarization in ("rhcp", "lhcp"):
            raise InputError("feed.polarization_angle_deg is for a linear polarisation. Remove it.")
        # Each reflection reverses the sense of a turn about the ray.
        cos, sin = math.cos(angle), math.sin(angle) * (-1) ** (1 + len(spec.subreflector))
        sources = tuple(each.turned(np.array([[cos, sin], [-sin, cos]])) for each in sources)
    for source in sources:
        source.check_range(unshaped.points)
    return Feed(sources, polarization, frame, horn, feed.dual_polarized, angle)


def has_near_field(feed: feed_spec.FileFeed | feed_spec.LibraryFeed) -> bool:
    """Whether a tabulated feed is to be expanded in spherical waves."""
    feed = feed_spec.resolve_library(feed)
    return (
        feed.kind == "file" and plain_suffix(feed.path) == ".sph"
        if feed.near_field is None
        else feed.near_field
    )


def _place(feed: feed_spec.PointFeed, spec: Spec, unshaped: Reflector) -> Frame:
    surface = spec.reflector.surface
    if feed.position is not None:
        position = np.array(feed.position)
    elif surface.kind == "paraboloid":
        position = np.array([0, 0, surface.focal_length])
    else:
        raise InputError("feed.position is missing. Give it: only a paraboloid has a focus to default to.")
    if feed.euler_deg is not None:
        return Frame(position, euler_axes(feed.euler_deg))
    axis = (unshaped.center if feed.aim is None else np.array(feed.aim)) - position
    if math.hypot(*axis) < 1e-9 * unshaped.diameter:
        raise InputError("feed.aim is the same point as feed.position. Aim at a point on the reflector.")
    if math.hypot(*unit(axis)[1:]) < 1e-6:
        raise InputError(
            "feed.aim: the feed looks along x, which leaves its own x axis open. Give feed.euler_deg."
        )
    return Frame(position, axes_around(axis))


def _faces_away(feed: feed_spec.PointFeed, name: str) -> InputError:
    key = "feed.aim" if feed.euler_deg is None else "feed.euler_deg"
    return InputError(f"{key}: the feed faces away from {name}. Remove the key to aim at the rim's centre.")


def _exponents(feed: feed_spec.CosQFeed) -> tuple[float, float]:
    if feed.q_e is not None and feed.q_h is not None:
        return feed.q_e, feed.q_h
    if feed.q is not None:
        return feed.q, feed.q
    assert feed.taper_db is not None and feed.taper_angle_deg is not None
    q = feed.taper_db / (DB_PER_NEPER * math.log(math.cos(math.radians(feed.taper_angle_deg))))
    return q, q


def _gaussian_kb(feed: feed_spec.GaussianFeed, wavenumber: float) -> float:
    if feed.waist_radius is not None:
        return (wavenumber * feed.waist_radius) ** 2 / 2
    assert feed.taper_db is not None and feed.taper_angle_deg is not None
    cosine = math.cos(math.radians(feed.taper_angle_deg))
    huygens_db = DB_PER_NEPER * math.log((1 + cosine) / 2)
    if feed.taper_db > huygens_db:
        raise InputError(
            f"feed.taper_db: a Gaussian beam is at least {-huygens_db:.2f} dB down at "
            f"{feed.taper_angle_deg:g}°. Ask for a deeper taper, or a smaller feed.taper_angle_deg."
        )
    return (huygens_db - feed.taper_db) / (DB_PER_NEPER * (1 - cosine))
