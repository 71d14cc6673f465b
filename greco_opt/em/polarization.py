"""Co- and cross-polar parts (docs/theory.md, equations 1 and 2)."""

import math
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, dot
from greco_opt.base.conventions import Polarization
from greco_opt.base.dual import vector

_HALF = math.sqrt(0.5)
JONES: dict[Polarization, tuple[complex, complex]] = {
    "x": (1.0, 0.0),
    "y": (0.0, 1.0),
    "rhcp": (_HALF, -1j * _HALF),
    "lhcp": (_HALF, 1j * _HALF),
}
"""A wave's components on x and y, where it travels along x × y."""

ORTHOGONAL: dict[Polarization, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}

# The beam's co- and cross-polar states, by the feed's own. Reflection swaps the hands.
_BEAM: dict[Polarization, tuple[Polarization, Polarization]] = {
    "x": ("x", "y"),
    "y": ("y", "x"),
    "rhcp": ("lhcp", "rhcp"),
    "lhcp": ("rhcp", "lhcp"),
}


class CoPolar(NamedTuple):
    """What a beam's co- and cross-polar parts refer to."""

    incident: Polarization
    """Of the wave that lights the main reflector: the feed's, its hand flipped by each subreflector."""
    angle: float = 0.0
    """Radians by which x and y are turned about z."""


def ludwig3(theta: Floats | float, phi: Floats | float) -> tuple[Floats, Floats]:
    """Ludwig's third pair of unit vectors (..., 3), from angles in radians that broadcast."""
    sine, drop, cos, sin = np.broadcast_arrays(np.sin(theta), np.cos(theta) - 1, np.cos(phi), np.sin(phi))
    mixed = drop * cos * sin
    return vector(1 + drop * cos**2, mixed, -sine * cos), vector(mixed, 1 + drop * sin**2, -sine * sin)


def reflected(polarization: Polarization, times: int = 1) -> Polarization:
    """A wave's polarisation after so many reflections."""
    return _BEAM[polarization][0] if times % 2 else polarization


def projectors(reference: CoPolar, theta: Floats, phi: Floats) -> tuple[Complexes, Complexes]:
    """Vectors (..., 3) whose `dot` with the field gives the beam's co- and cross-polar parts."""
    (x_hat, y_hat), cos, sin = ludwig3(theta, phi), math.cos(reference.angle), math.sin(reference.angle)
    co, cross = (np.conj(JONES[state]) @ [[cos, sin], [-sin, cos]] for state in _BEAM[reference.incident])
    return co[0] * x_hat + co[1] * y_hat, cross[0] * x_hat + cross[1] * y_hat


def co_cross(field: Complexes, reference: CoPolar, theta: Floats, phi: Floats) -> tuple[Complexes, Complexes]:
    """The beam's co- and cross-polar parts (...) of `field` (..., 3), by the `projectors`."""
    co, cross = projectors(reference, theta, phi)
    return dot(field, co), dot(field, cross)
