"""Directions in the antenna frame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from greco_opt.base.arrays import Floats
from greco_opt.base.dual import vector

_CUBE_AXES = np.array([(x, y, z) for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1)], float)[:13]
_BOTH_WAYS = np.vstack([_CUBE_AXES, -_CUBE_AXES])
AXES = _BOTH_WAYS / np.linalg.norm(_BOTH_WAYS, axis=1, keepdims=True)
"""(26, 3): unit vectors that span the whole sphere."""


def unit_vectors(theta: Floats | float, phi: Floats | float) -> Floats:
    """(..., 3) from angles in radians that broadcast. `theta` may be negative."""
    sine = np.sin(theta)
    return vector(*np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)))


def thinned(vectors: NDArray[Any], count: int) -> NDArray[Any]:
    """At most `count` of `vectors` (vector, ...), picked so as to follow no grid's rows."""
    if len(vectors) <= count:
        return vectors
    return vectors[(np.arange(count) * 0.6180339887498949 % 1 * len(vectors)).astype(int)]


def outermost(vectors: Floats) -> Floats:
    """Up to 26 of `vectors` (vector, 3) that span them all."""
    reach = _CUBE_AXES @ vectors.T
    return vectors[list({*reach.argmax(axis=1).tolist(), *reach.argmin(axis=1).tolist()})]
