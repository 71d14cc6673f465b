"""A commented spec of a sound antenna, from its diameter and frequency."""

import math
import tomllib
from pathlib import Path
from typing import NamedTuple, get_args

from greco_opt.analysis.validity import validity_warnings
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import write_atomically
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.build.case import Case
from greco_opt.geometry.layout import Kind, Optics, RingMirror, dual_layout, ring_focus_layout, single_layout
from greco_opt.report.layout_spec import layout_facts, layout_spec
from greco_opt.report.tables import Facts
from greco_opt.spec import checks
from greco_opt.spec.messages import nearest, shown
from greco_opt.spec.model import Spec

_OFFSET_FOCAL_RATIO = {"single": 0.8, "gregorian": 0.8, "cassegrain": 1.0}
_EDGE_ILLUMINATION_DB = -12.0
# A ring focus turns the feed's beam inside out, so its edge lights the middle of the aperture.
_RING_TAPER_DB = -15.0
# A corrugated horn's aperture radius over its beam's waist.
_HORN_PER_WAIST = 1 / 0.6435
# A Gaussian beam's confocal distance, over its path, from which its wavefront is no longer the focus's.
_NEAR_ZONE = 0.6
# Wavelengths across a subreflector: what the default aims for, and below which diffraction is worth a word.
_AMPLE_SUBREFLECTOR, _SMALL_SUBREFLECTOR = 25.0, 10.0


class Dimensions(NamedTuple):
    """What the command's flags give, in metres, GHz and degrees. None takes the default."""

    diameter: float
    frequency_ghz: float
    focal_length: float | None = None
    clearance: float | None = None
    subreflector_diameter: float | None = None
    feed_angle_deg: float | None = None
    centered: bool = False


def write_layout(kind: str, path: Path, given: Dimensions) -> Facts:
    """Write the spec of a `kind` of antenna to a new file, and return its main dimensions as text.

    Raises:
        InputError: The file exists, or the dimensions make no such antenna. Nothing is written.
    """
    known = _known_kind(kind)
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already, and is kept. Give the name of a new file.")
    if known == "ring_focus":
        if given.clearance is not None:
            raise InputError("--clearance is for an offset antenna, and a ring_focus is centred. Remove it.")
        given = given._replace(centered=True)
    wavelength = _checked_wavelength(known, given)
    try:
        layout = _with_defaults(known, given, wavelength)
    except InputError as error:
        raise InputError(f"these dimensions make no {known} antenna: {error}") from None
    taper_db = _feed_taper_db(layout)
    text = layout_spec(known, layout, given.frequency_ghz, taper_db)
    try:
        solver = Case(Spec(**tomllib.loads(text))).solver
    except InputError as error:
        cure = "Try the defaults, or a larger --diameter"
        raise InputError(f"these dimensions make no {known} antenna. {cure}. In its spec, {error}") from None
    for message in (*validity_warnings(solver), *_size_warnings(layout, taper_db, wavelength)):
        warn(message)
    write_atomically(path, text)
    return layout_facts(layout, wavelength, taper_db)


def _known_kind(name: str) -> Kind:
    kinds: tuple[Kind, ...] = get_args(Kind)
    for kind in kinds:
        if kind == name.lower().replace("-", "_"):
            return kind
    hint = f"Did you mean {guess}? " if (guess := nearest(name.lower(), kinds)) else ""
    raise InputError(f"KIND is {shown(name)}. {hint}Choose from {', '.join(kinds)}.")


def _checked_wavelength(kind: Kind, given: Dimensions) -> float:
    """The wavelength in metres, once every flag is known to apply and to be in range."""
    for name, value in (("diameter", given.diameter), ("frequency-ghz", given.frequency_ghz)):
        if not 0 < value < math.inf:
            raise InputError(f"--{name} is {value:g}. Give a positive number.")
    try:
        wavelength = SPEED_OF_LIGHT / (checks.check_frequency(given.frequency_ghz) * 1e9)
    except ValueError as error:
        raise InputError(f"--frequency-ghz: {error}.") from None
    cure = "Check that it is in metres, and --frequency-ghz in GHz"
    checks.check_width(given.diameter, [wavelength], "--diameter", cure)
    if given.centered and given.clearance is not None:
        raise InputError("--clearance is for an offset antenna. Remove it, or --centered.")
    size = given.diameter
    for name, asked, least, most, unit in (
        ("focal-length", given.focal_length, 0.25 * size, 10 * size, " m"),
        ("clearance", given.clearance, 0, 2 * size, " m"),
        ("subreflector-diameter", given.subreflector_diameter, wavelength, size / (1 + given.centered), " m"),
        ("feed-angle-deg", given.feed_angle_deg, 2, 60, "°"),
    ):
        if asked is None:
            continue
        if kind == "single" and name.startswith(("subreflector", "feed")):
            raise InputError(f"--{name} is for an antenna with a subreflector. Remove it, or change KIND.")
        if not least * (1 - 1e-9) <= asked <= most * (1 + 1e-9):
            raise InputError(
                f"--{name} is {asked:g}. For this antenna, give {least:.4g} to {most:.4g}{unit}."
            )
    return wavelength


def _with_defaults(kind: Kind, given: Dimensions, wavelength: float) -> Optics:
    def chosen(value: float | None, default: float) -> float:
        return float(f"{default:.3g}") if value is None else value

    diameter = given.diameter
    angle = None if given.feed_angle_deg is None else math.radians(given.feed_angle_deg)
    # A centred subreflector's shadow grows as its diffraction falls. Their sum is least near this share.
    share = 0.38 * (wavelength / diameter) ** 0.2
    if kind == "ring_focus":
        size = chosen(given.subreflector_diameter, min(share, 0.35) * diameter)
        return ring_focus_layout(
            diameter, chosen(given.focal_length, 0.3 * diameter), size, angle, wavelength
        )
    focal_length = chosen(
        given.focal_length, (0.4 if given.centered else _OFFSET_FOCAL_RATIO[kind]) * diameter
    )
    # Diffraction spreads the beam's edge over some wavelengths, however small the antenna.
    gap = min(max(0.1 * diameter, 3 * wavelength), 0.5 * diameter)
    clearance = None if given.centered else chosen(given.clearance, gap)
    if kind == "single":
        return single_layout(diameter, focal_length, clearance)
    if not given.centered:
        share = max(_AMPLE_SUBREFLECTOR * wavelength / diameter, 0.15)
    size = chosen(given.subreflector_diameter, min(share, 0.35) * diameter)
    return dual_layout(kind, diameter, focal_length, clearance, size, angle)


def _feed_taper_db(layout: Optics) -> float:
    """At the first mirror's rim. The longer path to the aperture's edge does the rest."""
    if isinstance(layout.subreflector, RingMirror):
        return _RING_TAPER_DB
    path_db = 2 * DB_PER_NEPER * math.log(math.cos(layout.feed_angle / 2))
    # A subreflector's rim lies past the rays to the aperture's edge.
    wanted = _EDGE_ILLUMINATION_DB - path_db - (2.0 if layout.subreflector else 0.0)
    # The widest Gaussian beam falls as that path does.
    return round(min(wanted, path_db - 1.5), 1)


def _size_warnings(layout: Optics, taper_db: float, wavelength: float) -> list[str]:
    messages, mirror = [], layout.subreflector
    if mirror and (across := mirror.width / wavelength) < _SMALL_SUBREFLECTOR:
        messages.append(
            f"The subreflector is only {across:.1f} wavelengths wide, so diffraction will cost gain and "
            "polarisation purity. Raise --subreflector-diameter, or compare with a single reflector."
        )
    waist = wavelength / (math.pi * layout.feed_angle) * math.sqrt(-taper_db / DB_PER_NEPER)
    if math.pi * waist**2 / wavelength > _NEAR_ZONE * math.dist(layout.feed, layout.aim):
        cure = "Raise --feed-angle-deg or --subreflector-diameter" if mirror else "Shorten --focal-length"
        messages.append(
            f"The feed's beam is too narrow to form before it meets a mirror, and loses gain. {cure}."
        )
    if (mirror or layout.offset) and (radius := _HORN_PER_WAIST * waist) > layout.room_for_horn:
        cure = "--clearance" if layout.offset else "--subreflector-diameter or --feed-angle-deg"
        messages.append(
            f"A horn for this beam is about {2 * radius:.3g} m wide, and would stand in the rays. Its "
            f"shadow is not counted. Raise {cure}, or add the horn as [[blockage]]."
        )
    return messages
