"""Figures of a feed's pattern: polarisation, beamwidth and phase centre."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import trapezoid

from greco_opt.base.arrays import Complexes, Floats, dot
from greco_opt.base.conventions import Polarization
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import JONES, ORTHOGONAL, ludwig3
from greco_opt.em.sources.patterns.spline_pattern import SplinePattern

_AZIMUTHS = np.arange(24) * (np.pi / 12)
# A beam's cone ends where its mean level is this far down, or at this angle.
_BEAM_EDGE_DB, _MAX_BEAM_CONE = -10, np.radians(70)


@dataclass(frozen=True)
class PhaseCenter:
    """The point about which the co-polar phase is flattest within a cone."""

    wavelengths: Floats
    """(3,), in the pattern's frame."""
    residual: float
    """The RMS phase that is left, rad."""


def co_and_cross(pattern: SplinePattern, theta: Floats, phi: Floats) -> tuple[Complexes, Complexes]:
    """The co- and cross-polar components for the feed's own polarisation, at angles (rad) that broadcast."""
    x, y = _ludwig3_field(pattern, theta, phi)
    return _along(pattern.polarization, x, y), _along(ORTHOGONAL[pattern.polarization], x, y)


def polarization_shares(pattern: SplinePattern) -> dict[Polarization, float]:
    """The share of the main beam's power that each polarisation would receive."""
    theta = np.linspace(0, beam_cone(pattern), 17)[1:, None]
    x, y = (part * np.sqrt(np.sin(theta)) for part in _ludwig3_field(pattern, theta, _AZIMUTHS))
    total = max(np.vdot(x, x).real + np.vdot(y, y).real, 1e-300)
    return {name: float((np.abs(_along(name, x, y)) ** 2).sum() / total) for name in JONES}


def beam_cone(pattern: SplinePattern) -> float:
    """The half angle (rad) of the main beam, down to -10 dB."""
    theta = _theta_samples(pattern, min(pattern.theta_max, _MAX_BEAM_CONE))
    return _fall_angle(theta, _gain(pattern, theta, _AZIMUTHS[::3]).mean(1), _BEAM_EDGE_DB) or float(
        theta[-1]
    )


def beamwidth(pattern: SplinePattern, phi: float, level_db: float) -> float | None:
    """The full width (rad) at `level_db` below the axis, in the plane `phi`; None if it stays above."""
    theta = _theta_samples(pattern, pattern.theta_max)
    halves = [
        _fall_angle(theta, cut, level_db) for cut in _gain(pattern, theta, phi + np.array([0, np.pi])).T
    ]
    return None if None in halves else sum(half or 0 for half in halves)


def power_within(pattern: SplinePattern, cone: float) -> float:
    """The gain's integral within a half angle (rad), divided by 4π."""
    theta = np.linspace(0, cone, 401)
    return float(trapezoid(_gain(pattern, theta, _AZIMUTHS).mean(1) * np.sin(theta), theta) / 2)


def phase_center(pattern: SplinePattern, cone: float) -> PhaseCenter:
    """A least-squares fit to the co-polar phase within a half angle (rad), weighted by amplitude."""
    theta = np.linspace(0, cone, 121)[:, None]
    co = co_and_cross(pattern, theta, _AZIMUTHS)[0]
    # What the pattern applies in closed form may turn too fast to unwrap.
    directions = unit_vectors(theta, _AZIMUTHS)
    known = directions @ pattern.phase_slope
    co = co * np.exp(-1j * known)
    phase = (np.unwrap(np.angle(co * co[0, 0].conj()), axis=0) + known).ravel()
    weights = np.sqrt(np.abs(co) * np.sin(theta) + 1e-300).ravel()
    terms = np.column_stack([directions.reshape(-1, 3), np.ones(len(phase))])
    fit = np.linalg.lstsq(terms * weights[:, None], phase * weights)[0]
    residual = np.linalg.norm((phase - terms @ fit) * weights) / np.linalg.norm(weights)
    return PhaseCenter(fit[:3] / (2 * np.pi), float(residual))


def _ludwig3_field(pattern: SplinePattern, theta: Floats, phi: Floats) -> tuple[Complexes, Complexes]:
    field = pattern(unit_vectors(theta, phi))
    x_hat, y_hat = ludwig3(theta, phi)
    return dot(field, x_hat), dot(field, y_hat)


def _along(state: Polarization, x: Complexes, y: Complexes) -> Complexes:
    on_x, on_y = np.conj(JONES[state])
    return on_x * x + on_y * y


def _theta_samples(pattern: SplinePattern, end: float) -> Floats:
    """Angles (rad) from 0 to `end`, at about half the spline's step."""
    return np.linspace(0, end, int(2 * len(pattern.coefficients) * end / pattern.theta_max) + 2)


def _gain(pattern: SplinePattern, theta: Floats, phi: Floats) -> Floats:
    """|E|² on the grid (theta, phi)."""
    return (np.abs(pattern(unit_vectors(theta[:, None], phi))) ** 2).sum(-1)


def _fall_angle(theta: Floats, gain: Floats, level_db: float) -> float | None:
    """The first angle at which `gain` is `level_db` below its value on the axis."""
    levels = 10 * np.log10(np.maximum(gain, 1e-300))
    levels -= levels[0] + level_db
    if not (levels < 0).any():
        return None
    past = int(np.argmax(levels < 0))
    return float(np.interp(0, levels[[past, past - 1]], theta[[past, past - 1]]))
