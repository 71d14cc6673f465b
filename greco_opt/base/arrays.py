"""Array type aliases, and the vector algebra that NumPy does slowly on a short last axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from greco_opt.base.dual import Dual, vector

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def dot(a: Any, b: Any) -> Any:
    """Unconjugated product of vectors (..., 3) that broadcast. Like the next two, it takes `Dual`s."""
    if isinstance(a, Dual) or isinstance(b, Dual):
        terms = a * b
        return Dual(np.add.reduce(terms.value, -1), np.add.reduce(terms.change, -1))
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def cross(a: Any, b: Any) -> Any:
    """Cross product of vectors (..., 3) that broadcast."""
    ax, ay, az = a[..., 0], a[..., 1], a[..., 2]
    bx, by, bz = b[..., 0], b[..., 1], b[..., 2]
    return vector(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


def unit(vectors: Any) -> Any:
    """Real vectors (..., 3) scaled to length 1."""
    return vectors / np.sqrt(dot(vectors, vectors))[..., None]


def largest(field: Complexes) -> float:
    """The greatest magnitude among complex vectors (..., 3)."""
    return float(np.sqrt(dot(field, field.conj()).real.max()))


def rms(values: Floats) -> float:
    """The root mean square of real values of any shape, or 0 of none."""
    return float(np.sqrt(np.sum(values**2) / max(values.size, 1)))


def area_vectors(corners: Floats) -> Floats:
    """(triangle, 3): area times right-handed unit normal, from corners (triangle, 3, 3)."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def phasor(phase: Floats) -> Complexes:
    """exp(j phase) in single precision, ten times as fast as `np.exp`. A float64 phase may be of any size."""
    if phase.dtype != np.float32:
        turns = phase * (0.5 / np.pi)
        turns -= np.rint(turns)
        phase = np.multiply(turns, 2 * np.pi, dtype=np.float32)
    result = np.empty(phase.shape, np.complex64)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result


def blocks(count: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover `count` items, to bound memory."""
    size = max(size, 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def representatives(shares: Floats, count: int) -> Floats:
    """How many rows each stands for, or zero, in a systematic sample of about `count` drawn by share."""
    if len(shares) <= count:
        return np.ones(len(shares))
    chance = shares * count
    for _ in range(8):
        chance = np.minimum(chance * (count / chance.sum()), 1)
    drawn = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    return drawn / np.maximum(chance, 1e-300)
