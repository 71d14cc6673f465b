"""How a finished design stands up to errors of manufacture, assembly and pointing."""

import json
import math
import numbers
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from greco_opt.analysis.tolerance import Ensemble, Errors, GainLoss, MarginSpread, gain_loss, margin_spread
from greco_opt.base.errors import InputError, warn
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.case import Case
from greco_opt.em.antenna import Antenna
from greco_opt.runs.folder import open_design
from greco_opt.runs.results import write_tolerance

FORMAT = 1
MAX_SAMPLES = 100_000

_MAX_LENGTHS_ACROSS = 150
_MIN_LENGTH_PER_RMS = 5


@dataclass(frozen=True)
class ToleranceResult:
    """What `tolerance` found, and the arguments that it used, with their defaults filled in."""

    rms_mm: float
    """The main reflector's surface error."""
    correlation_mm: float
    """That error's correlation length."""
    feed_shift_mm: float
    """The error of each feed's position."""
    pointing_deg: float
    """The error of the antenna's pointing."""
    samples: int
    """How many random antennas were analysed."""
    seed: int
    """With a sample's number, it fixes that sample's errors."""
    overall: MarginSpread | None
    """The spread of each sample's worst margin over all masks. None without masks."""
    masks: dict[str, MarginSpread]
    """The spread of each mask's worst margin, by its name."""
    gain: tuple[GainLoss, ...]
    """For each beam, polarisation and frequency, the mean loss toward the beam's peak, beside Ruze's."""
    subreflector_rms_mm: float | None = None
    """Each subreflector's surface error. Without a subreflector it is None, and the file lacks it."""
    subreflector_shift_mm: float | None = None
    """Likewise, the error of each one's position."""
    subreflector_tilt_deg: float | None = None
    """Likewise, the error of each one's tilt."""

    def to_json(self) -> str:
        """The text of tolerance.json."""
        keys = {key: value for key, value in asdict(self).items() if value is not None or key == "overall"}
        keys["gain"] = [
            {key: value for key, value in each.items() if value is not None} for each in keys["gain"]
        ]
        return json.dumps({"format": FORMAT, **keys}, indent=2, allow_nan=False) + "\n"


@one_blas_thread()
def tolerance(
    folder: str | os.PathLike[str],
    *,
    rms_mm: float | None = None,
    correlation_mm: float | None = None,
    feed_shift_mm: float = 0.0,
    pointing_deg: float = 0.0,
    subreflector_rms_mm: float | None = None,
    subreflector_shift_mm: float = 0.0,
    subreflector_tilt_deg: float = 0.0,
    samples: int = 200,
    seed: int = 0,
    progress: Callable[[int], None] | None = None,
) -> ToleranceResult:
    """Find the margins and yield of a run's design under random errors, by Monte Carlo.

    Each error is Gaussian, and is given by its standard deviation.

    Args:
        folder: The `out` of `optimize` or `assess`. The result is also written there, as tolerance.json.
        rms_mm: Surface error along the normal. With no error given, a hundredth of the shortest wavelength.
        correlation_mm: The distance over which that error's correlation falls to 1/e. Default: a tenth of the
            aperture's width.
        feed_shift_mm: Error of each feed's position, along each of x, y and z. An array moves as one.
        pointing_deg: Error of the antenna's pointing, about each of x and y.
        subreflector_rms_mm: Surface error of each subreflector. Default: `rms_mm`.
        subreflector_shift_mm: Error of each one's position, along each of x, y and z.
        subreflector_tilt_deg: Error of each one's tilt, about its own x and y through its middle.
        samples: How many random antennas to analyse, from 2 to 100,000.
        seed: The same seed gives the same antennas.
        progress: Called with the number of samples done.

    Raises:
        InputError: The folder holds no design, or an argument is out of range. The message gives the range.
    """
    samples, seed = _whole("samples", samples, 2, MAX_SAMPLES), _whole("seed", seed, 0, 2**32 - 1)
    case = open_design(folder)
    antenna = case.antenna
    wavelength_mm, width_mm = 1e3 * min(antenna.wavelengths), 1e3 * antenna.reflector.diameter
    feed_shift_mm = _within("feed_shift_mm", feed_shift_mm, 0, width_mm / 20, "a twentieth of the aperture")
    pointing_deg = _within("pointing_deg", pointing_deg, 0, 10)
    mirror_rms_mm, shift_mm, tilt_deg = _subreflector_errors(
        antenna, subreflector_rms_mm, subreflector_shift_mm, subreflector_tilt_deg
    )
    if rms_mm is None:
        rms_mm = (
            0
            if any((feed_shift_mm, pointing_deg, mirror_rms_mm, shift_mm, tilt_deg))
            else wavelength_mm / 100
        )
    rms_mm = _within("rms_mm", rms_mm, 0, wavelength_mm / 4, "a quarter of the wavelength")
    mirror_rms_mm = rms_mm if mirror_rms_mm is None else mirror_rms_mm
    shortest = max(width_mm / _MAX_LENGTHS_ACROSS, _MIN_LENGTH_PER_RMS * max(rms_mm, mirror_rms_mm))
    if correlation_mm is None:
        correlation_mm = max(width_mm / 10, shortest)
    elif not (rms_mm or mirror_rms_mm):
        raise InputError(f"{_named('correlation_mm')} applies to surface error. Give {_named('rms_mm')} too.")
    correlation_mm = _within("correlation_mm", correlation_mm, shortest, 10 * width_mm)
    errors = Errors(
        rms_mm / 1e3,
        correlation_mm / 1e3,
        feed_shift_mm / 1e3,
        math.radians(pointing_deg),
        mirror_rms_mm / 1e3,
        shift_mm / 1e3,
        math.radians(tilt_deg),
    )
    _check_errors_apply(case, errors)

    ensemble = Ensemble(case.solver, case.masks, errors, seed)
    outcomes = []
    for index in range(samples):
        outcomes.append(ensemble.sample(index))
        if progress:
            progress(index + 1)
    margins, gains = map(np.array, zip(*outcomes, strict=True))

    spec, nominal, names = case.spec, ensemble.nominal, [mask.name for mask in case.spec.mask]
    total_rms = math.hypot(errors.surface, *[errors.subreflector_surface] * len(spec.subreflector))
    result = ToleranceResult(
        rms_mm=rms_mm,
        correlation_mm=correlation_mm,
        feed_shift_mm=feed_shift_mm,
        pointing_deg=pointing_deg,
        samples=samples,
        seed=seed,
        overall=margin_spread(nominal.margins_db.min(), margins.min(axis=1)) if spec.mask else None,
        masks=dict(zip(names, map(margin_spread, nominal.margins_db, margins.T), strict=True)),
        gain=tuple(
            replace(
                gain_loss(each.frequency_ghz, nominal.gains[i], gains[:, i], total_rms / each.wavelength),
                beam=antenna.beam_name(each.beam),
                polarization=antenna.feed(i).polarization
                if max(antenna.channels.polarizations) > 1
                else None,
            )
            for i, each in zip(antenna.channels.nominal, antenna.channels, strict=False)
        ),
    )
    if spec.subreflector:
        result = replace(
            result,
            subreflector_rms_mm=mirror_rms_mm,
            subreflector_shift_mm=shift_mm,
            subreflector_tilt_deg=tilt_deg,
        )
    write_tolerance(Path(folder), result.to_json())
    return result


def _subreflector_errors(
    antenna: Antenna, rms_mm: float | None, shift_mm: float, tilt_deg: float
) -> tuple[float | None, float, float]:
    """The three arguments, checked."""
    given = {
        "subreflector_rms_mm": rms_mm,
        "subreflector_shift_mm": shift_mm,
        "subreflector_tilt_deg": tilt_deg,
    }
    if len(antenna.reflectors) == 1:
        if name := next((name for name, value in given.items() if value), None):
            raise InputError(f"this antenna has no subreflector. Leave out {_named(name)}.")
        return None, 0.0, 0.0
    if rms_mm is not None:
        most = 1e3 * min(antenna.wavelengths) / 4
        rms_mm = _within("subreflector_rms_mm", rms_mm, 0, most, "a quarter of the wavelength")
    most = 1e3 * min(each.diameter for each in antenna.reflectors[:-1]) / 20
    return (
        rms_mm,
        _within("subreflector_shift_mm", shift_mm, 0, most, "a twentieth of the subreflector"),
        _within("subreflector_tilt_deg", tilt_deg, 0, 3),
    )


def _check_errors_apply(case: Case, errors: Errors) -> None:
    if errors.feed and case.masks.is_plane_wave:
        raise InputError(f"a plane wave has no position to shift. Leave out {_named('feed_shift_mm')}.")
    if (errors.surface or errors.subreflector_surface) and errors.correlation < max(case.antenna.wavelengths):
        warn("The correlation length is under a wavelength, where physical optics is only a rough guide.")
    if errors.pointing and any(mask.pointing_error for mask in case.masks.members):
        warn("The masks already allow for pointing_error_deg, and this mispointing comes on top of that.")


def _within(name: str, value: float, least: float, most: float, why_most: str = "") -> float:
    if not (isinstance(value, numbers.Real) and least <= float(value) <= most):
        why = f" ({why_most})" if why_most else ""
        raise InputError(f"{_named(name)} is {value}. Give a number from {least:.4g} to {most:.4g}{why}.")
    return float(value)


def _whole(name: str, value: int, least: int, most: int) -> int:
    if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise InputError(f"{_named(name)} is {value}. Give a whole number from {least} to {most:,}.")
    return int(value)


def _named(name: str) -> str:
    """An argument, as Python and the command line each spell it."""
    return f"{name} (--{name.replace('_', '-')})"
