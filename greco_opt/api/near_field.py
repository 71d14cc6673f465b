"""The field of a spec at a finite distance."""

import io
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from greco_opt.api.analyze import checked_case
from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import write_atomically
from greco_opt.base.threads import one_blas_thread
from greco_opt.base.units import FREE_SPACE_OHMS
from greco_opt.build.case import Case
from greco_opt.em import near_field as solver
from greco_opt.em.channels import Port
from greco_opt.formats.text.table import csv_text
from greco_opt.runs.exports import staged
from greco_opt.runs.protection import refuse_run_file
from greco_opt.spec.loader import as_spec
from greco_opt.spec.model import Spec, metres_per, wavelengths_m

MAX_POINTS = 2_000_000
"""Points times frequencies in one call."""
MAX_DISTANCE_WAVELENGTHS = 1e10
"""Farther off, a point's own coordinates no longer fix its phase."""

_NPZ_FORMAT = 1
_COLUMNS = (
    *("frequency_ghz", "x_m", "y_m", "z_m"),
    *(f"{field}{axis}_{part}" for field in "eh" for axis in "xyz" for part in ("re", "im")),
)


@dataclass(frozen=True, eq=False, repr=False)
class NearField:
    """Peak phasors in the antenna frame, for 1 W radiated by the feed or a plane wave of 1 V/m."""

    frequencies_ghz: tuple[float, ...]
    """The frequency of each entry on the first axis."""
    points_m: Floats
    """(*points, 3)."""
    e: Complexes
    """(frequency, *points, 3), V/m."""
    h: Complexes
    """(frequency, *points, 3), A/m."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.csv` table or an `.npz` file.

        The table has a row for each frequency and point: `frequency_ghz`, `x_m`, `y_m`, `z_m`, then `ex_re`,
        `ex_im` and so on to `hz_im`. The `.npz` file has `format` and these arrays.
        """
        path = _checked_path(Path(path))
        if path.suffix.lower() == ".npz":
            file = io.BytesIO()
            np.savez(file, format=_NPZ_FORMAT, **vars(self))
            write_atomically(path, file.getvalue())
            return
        rows = np.empty((*self.e.shape[:-1], len(_COLUMNS)))
        rows.T[0], rows[..., 1:4] = self.frequencies_ghz, self.points_m
        rows[..., 4:] = np.ascontiguousarray(np.concatenate([self.e, self.h], axis=-1)).view(float)
        write_atomically(path, csv_text(_COLUMNS, rows.reshape(-1, len(_COLUMNS))))

    def __repr__(self) -> str:
        listed = ", ".join(f"{frequency:g}" for frequency in self.frequencies_ghz)
        return f"<NearField at {listed} GHz, points {self.points_m.shape[:-1]}>"


@one_blas_thread()
def near_field(
    spec: Spec | str | os.PathLike[str],
    points_m: ArrayLike,
    surface: Any = None,
    *,
    subreflectors: Sequence[Any] | None = None,
    beam: str | None = None,
    polarization: str | None = None,
    case: str | None = None,
) -> NearField:
    """Compute E and H at any points, at each of the spec's frequencies.

    The field is that of all the antenna's currents, and the feed's own unless `analysis.feed_radiation` is
    false. Black bodies shadow the currents, but not the points. It meets `analysis.accuracy_db`, against each
    reflector's RMS field, at a few dozen of the points. Many points are much quicker if they all lie in one
    plane that keeps clear of the reflectors.

    Args:
        spec: A `Spec`, or the path of a spec file.
        points_m: (*points, 3), in the antenna frame. They are in metres, whatever the spec's unit.
        surface: As for `analyze`.
        subreflectors: As for `analyze`.
        beam: As for `analyze`.
        polarization: As for `analyze`.
        case: As for `analyze`.

    Returns:
        A `NearField`, whose `e` and `h` have the axes (frequency, *points, 3).

    Raises:
        InputError: The spec is bad, a point is not finite or lies within half a wavelength of metal that
            carries currents or of the feed, points times frequencies exceed 2,000,000, or a reflector from a
            file has thick edges or creases and `analysis.edge_currents` is not "none".
    """
    spec = as_spec(spec)
    points = _checked_points(points_m, spec)
    built = checked_case(spec, surface, subreflectors, beam, polarization)
    return _near_field(built, built.port(0, polarization, case), points, skip_near=False)


@one_blas_thread()
def write_plane(
    spec: Spec,
    path: Path,
    coordinates: Sequence[Sequence[float]],
    surface: Path | None,
    skip_near: bool,
    beam: str | None = None,
    polarization: str | None = None,
    case: str | None = None,
) -> list[Path]:
    """Write the field on a grid to `path`, and its picture beside it. Returns both files.

    Args:
        coordinates: The grid's x, y and z in the spec's unit. One of them has a single value.
        skip_near: Whether points too near a surface get NaN, instead of an `InputError`.
    """
    from greco_opt.report.figures.drawing import compose, png
    from greco_opt.report.figures.near_field import near_field_drawing

    files = [_checked_path(path), path.with_suffix(".png")]
    for file in files:
        refuse_run_file(file)
    if sorted(min(len(values), 2) for values in coordinates) != [1, 2, 2]:
        raise InputError(
            "A plane needs one value for one of --x, --y and --z, and START:STOP:COUNT for the other two."
        )
    _check_count(math.prod(map(len, coordinates)), spec)
    lines = [np.unique(values) * metres_per(spec.length_unit, spec) for values in coordinates]
    points = _checked_points(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).squeeze(), spec)
    built = checked_case(spec, surface, None, beam, polarization)
    near = _near_field(built, built.port(0, polarization, case), points, skip_near)
    picture = png(compose([near_field_drawing(near.frequencies_ghz[0], points, near.e[0])]))
    with staged(path) as scratch:
        near.save(scratch)
        write_atomically(scratch.with_suffix(".png"), picture)
    return files


def _near_field(case: Case, port: Port, points: Floats, skip_near: bool) -> NearField:
    antenna, flat = case.antenna, points.reshape(-1, 3)
    kept, channels = np.ones(len(flat), bool), antenna.channels.of_port(port)
    for name, is_near in solver.too_near(case.solver, flat, channels):
        if not is_near.any():
            continue
        x, y, z = flat[np.argmax(is_near)]
        least = solver.MIN_CLEARANCE_WAVELENGTHS * max(antenna.wavelengths)
        fault = f"{np.count_nonzero(is_near):,} of the points lie within {least:.3g} m of {name}"
        if not skip_near:
            raise InputError(
                f"{fault}, too near for its sampling. The first is ({x:.6g}, {y:.6g}, {z:.6g}) m. "
                "Move them away or, on the command line, add --skip-near."
            )
        warn(f"{fault}. Their field is written as nan.")
        kept &= ~is_near
    fields = np.full((len(channels), len(flat), 6), complex(np.nan, np.nan))
    for own, channel, wavelength in zip(fields, channels, antenna.wavelengths, strict=False):
        is_point = antenna.feed(channel).illumination.is_point
        volts = math.sqrt(FREE_SPACE_OHMS / (2 * math.pi)) if is_point else wavelength
        own[kept] = volts * solver.near_field(case.solver, flat[kept], channel).T
    fields = fields.reshape(len(fields), *points.shape[:-1], 6)
    return NearField(antenna.frequencies_ghz, points, fields[..., :3], fields[..., 3:] / FREE_SPACE_OHMS)


def _checked_points(points_m: ArrayLike, spec: Spec) -> Floats:
    try:
        points = np.asarray(points_m)
    except ValueError:
        raise InputError("points_m has rows of unequal length. Give a rectangular array.") from None
    if points.dtype.kind not in "fiu" or points.shape[-1:] != (3,):
        raise InputError(
            f"points_m holds {points.dtype} values in the shape {points.shape}. Give real numbers, with "
            "x, y and z along the last axis."
        )
    _check_count(points.size // 3, spec)
    farthest = MAX_DISTANCE_WAVELENGTHS * min(wavelengths_m(spec))
    if not (np.abs(points) <= farthest).all():
        raise InputError(
            f"points_m holds NaN, or a point more than {farthest:.3g} m away. For the far field, use analyze."
        )
    return points.astype(float)


def _check_count(points: int, spec: Spec) -> None:
    if points > (limit := MAX_POINTS // len(spec.frequencies_ghz)):
        raise InputError(
            f"{points:,} points exceed the limit of {limit:,} for this many frequencies. "
            "Ask for fewer at a time."
        )


def _checked_path(path: Path) -> Path:
    if path.suffix.lower() not in (".csv", ".npz"):
        raise InputError(f"{path} names no format for a near field. End it with .csv or .npz.")
    return path
