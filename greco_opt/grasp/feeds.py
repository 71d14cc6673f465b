"""A project's feeds as tables of a spec, and any feed as a tabulated one."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.conventions import Polarization
from greco_opt.base.errors import warn
from greco_opt.base.files import write_atomically
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import ludwig3
from greco_opt.em.sources.analytic import GaussianSource
from greco_opt.em.sources.source import PointSource
from greco_opt.formats.patterns.cut import cut_text
from greco_opt.formats.patterns.feed_files import read_field_file
from greco_opt.geometry.frames import ANTENNA_FRAME, Frame
from greco_opt.grasp.project import Item, frame_of, frequencies_of
from greco_opt.grasp.reflectors import placement
from greco_opt.grasp.rims import Keys

POLARIZATIONS: dict[str, Polarization] = {"linear_x": "x", "linear_y": "y", "rhc": "rhcp", "lhc": "lhcp"}

_SHARED = "frequency coor_sys factor far_forced"
FEEDS = {
    "gaussian_beam_pattern": f"{_SHARED} taper taper_angle polarisation",
    "gaussian_beam": f"{_SHARED} beam_radius phase_front_radius polarisation",
    "tabulated_pattern": (
        f"{_SHARED} file_name number_of_cuts power_norm phase_reference near_far near_dist "
        "max_m_mode_index max_n_mode_index"
    ),
}
FEED_CURE = "In GRASP, write this feed's far field to a .cut, and give that as a tabulated_pattern"
# A table is refined until each harmonic that it cannot hold is this small a part of the peak field.
_ALIASING = 1e-5
_THETA_COUNTS, _PHI_COUNTS = (361, 721, 1441, 2881), (8, 24, 72, 180)
# The sine of a linear feed's turn from x or y beyond which co- and cross-polar parts are visibly mixed.
_SLANT = 0.1


def feed_table(item: Item, antenna: Frame, files: Path, folder: Path) -> Keys:
    """A feed's table in a spec.

    Args:
        item: An object of a class in `FEEDS`.
        antenna: The antenna frame, in the project's global one.
        files: Where to write a pattern that no keys describe, once a suffix is added.
        folder: The spec's, from which its paths start.
    """
    frame, frequencies = frame_of(item), frequencies_of(item)
    factor = item.struct("factor", "db", "deg")
    if level := factor.number("db", 0):
        item.note(f"its factor of {level:g} dB is left out, so GRASP's levels differ by that much")
    if phase := factor.number("deg", 0):
        item.note(f"its factor's phase of {phase:g}° is left out")
    if item.kind == "tabulated_pattern":
        keys = _tabulated(item, frequencies, folder)
    elif item.kind == "gaussian_beam":
        keys, frame = _from_beam(item, frame, frequencies, files)
    else:
        keys = _from_taper(item, frequencies, files)
    position, euler_deg = placement(_upright(item, keys, frame, antenna), antenna)
    return {**keys, "position": position, "euler_deg": euler_deg}


def _polarization(item: Item) -> Polarization:
    return POLARIZATIONS[item.word("polarisation", *POLARIZATIONS)]


def _from_taper(item: Item, frequencies: Sequence[float], files: Path) -> Keys:
    taper_db, angle_deg = item.number("taper"), item.number("taper_angle")
    if item.word("far_forced", "off", "on") == "off":
        keys = {"taper_db": taper_db, "taper_angle_deg": angle_deg, "polarization": _polarization(item)}
        return {"kind": "gaussian", **keys}
    if not 0.5 <= angle_deg < 180:
        raise item.wrong("taper_angle", "an angle from 0.5 to 180")
    angle = math.radians(angle_deg)
    source = GaussianSource(1.0, ANTENNA_FRAME, _polarization(item), 0.0).with_taper(taper_db, angle)
    if not math.isclose(source.taper_db(angle), taper_db) or taper_db < -100:
        raise item.unsupported("taper", FEED_CURE)
    return _forced(item, [source] * len(frequencies), frequencies, files)


def _forced(item: Item, sources: Sequence[PointSource], frequencies: Sequence[float], files: Path) -> Keys:
    write_feed_cuts(Path(f"{files}.cut"), sources, frequencies)
    item.note(f"far_forced is on, so its far field is tabulated in {files.name}.cut")
    return {"kind": "file", "path": f"{files.name}.cut", "frequencies_ghz": list(frequencies)}


def _from_beam(item: Item, frame: Frame, frequencies: Sequence[float], files: Path) -> tuple[Keys, Frame]:
    """The keys of a beam given by its radius and wavefront in one plane, and its frame.

    That of a diverging beam is moved back to the waist.
    """
    radius, front = item.size("beam_radius"), item.length("phase_front_radius", 0)
    wavenumbers, ahead = [2e9 * math.pi * each / SPEED_OF_LIGHT for each in frequencies], 0.0
    is_forced = item.word("far_forced", "off", "on") == "on"
    if front:
        if is_forced:
            raise item.unsupported("far_forced", FEED_CURE)
        if len(set(frequencies)) > 1:
            raise item.error(
                "phase_front_radius moves its waist with frequency. Import each frequency by itself"
            )
        bend = (wavenumbers[0] * radius**2 / (2 * front)) ** 2
        radius, ahead = radius / math.sqrt(1 + bend), -front * bend / (1 + bend)
        item.note(f"its phase refers to its waist, {ahead:.6g} m along its z")
    if is_forced:
        sources = [
            GaussianSource(k, ANTENNA_FRAME, _polarization(item), (k * radius) ** 2 / 2) for k in wavenumbers
        ]
        return _forced(item, sources, frequencies, files), frame
    keys: Keys = {"kind": "gaussian", "waist_radius": radius, "polarization": _polarization(item)}
    if ahead > 0:
        return {**keys, "waist_distance": ahead}, frame
    return keys, Frame(frame.origin + ahead * frame.axes[2], frame.axes)


def _tabulated(item: Item, frequencies: Sequence[float], folder: Path) -> Keys:
    path = item.file()
    if item.word("near_far", "far", "near") == "near":
        raise item.unsupported("near_far", FEED_CURE)
    if item.point("phase_reference").any():
        raise item.unsupported("phase_reference", FEED_CURE)
    if "max_m_mode_index" in item.values or "max_n_mode_index" in item.values:
        item.note("the whole pattern is used, with no limit on its modes")
    if (count := len(read_field_file(path).patterns)) != len(frequencies):
        raise item.error(
            f"{path} holds {count} patterns for {len(frequencies)} frequencies. Give one for each"
        )
    try:
        named = Path(os.path.relpath(path.parent.resolve(), folder.resolve())) / path.name
    except ValueError:  # Another drive.
        named = path.absolute()
    return {
        "kind": "file",
        "path": named.as_posix(),
        "frequencies_ghz": list(frequencies),
        "normalization": "file" if item.word("power_norm", "off", "on") == "off" else "power",
        "near_field": item.word("far_forced", "off", "on") == "off",
    }


def _upright(item: Item, keys: Keys, frame: Frame, antenna: Frame) -> Frame:
    """The frame, turned a quarter if that brings its x nearer the antenna's. `keys` follow it.

    The field stays the same. The polarisation's name does not, and it says which part is co-polar.
    """
    (xx, xy), (yx, yy) = np.abs(frame.axes[:2] @ antenna.axes[:2].T)
    polarization = keys.get("polarization")
    if polarization in ("rhcp", "lhcp"):
        return frame
    if polarization and min(xx + yy, xy + yx) > _SLANT * max(xx + yy, xy + yx):
        item.note("it is polarised at a slant, but co- and cross-polar parts follow the antenna's x and y")
    if xx + yy >= xy + yx:
        return frame
    x, y, z = frame.axes
    if polarization:
        keys["polarization"] = "y" if polarization == "x" else "x"
    else:
        keys["rotation_deg"] = 90.0
    return Frame(frame.origin, np.array([y, -x, z] if polarization == "y" else [-y, x, z]))


def write_feed_cuts(path: Path, sources: Sequence[PointSource], frequencies_ghz: Sequence[float]) -> int:
    """Write a feed's far field at each frequency as polar cuts in its own frame. Returns their count in φ."""
    for phi_count in _PHI_COUNTS:
        phi_deg = np.arange(phi_count) * 360 / phi_count
        field = _sampled(sources, np.linspace(0, 180, 61), phi_deg)
        highest = np.fft.fft(field, axis=1)[:, phi_count // 2 - 1 : phi_count // 2 + 2] / phi_count
        if np.abs(highest).max() < _ALIASING * np.abs(field).max():
            break
    else:
        warn(f"{path}: the feed varies faster in φ than {phi_count} cuts can show. Compare its pattern.")
    for theta_count in _THETA_COUNTS:
        theta_deg = np.linspace(0, 180, theta_count)
        field = _sampled(sources, theta_deg, phi_deg)
        # A cubic through the samples errs by under a fortieth of their fourth difference.
        if (
            np.abs(np.diff(field[:, :, : theta_count // 2 - 1], 4, axis=2)).max()
            < 40 * _ALIASING * np.abs(field).max()
        ):
            break
    write_atomically(path, cut_text(theta_deg, phi_deg, field, frequencies_ghz, title="feed"))
    return phi_count


def _sampled(sources: Sequence[PointSource], theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """Ludwig-3 x and y (frequency, phi, theta, 2), in the feed's own frame."""
    theta, phi = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg))
    directions, bases = unit_vectors(theta, phi), np.stack(ludwig3(theta, phi), axis=-2)
    fields = [
        each.pattern(directions.reshape(-1, 3) @ each.frame.axes) @ each.frame.axes.T for each in sources
    ]
    return np.einsum("fptc,ptbc->fptb", np.reshape(fields, (-1, *directions.shape)), bases)
