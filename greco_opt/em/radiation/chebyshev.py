"""Interpolation of a field from a Chebyshev grid to points in the square [-1, 1]², in single precision."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks
from greco_opt.base.threads import in_threads

_POINTS_PER_BLOCK = 2048
_VALUES_PER_BLOCK = 300_000
# Points count as a lattice if none strays from it by more than float32 resolves.
_OFF_LATTICE = 1e-7


def chebyshev_nodes(count: int) -> Floats:
    """(node,), from near 1 down to near -1."""
    return np.cos(_angles(count))


class Interpolation:
    """From values (a × b, 3) on a grid of `shape`, b fast, to `points` (2, point)."""

    def __init__(self, shape: list[int], points: Floats) -> None:
        self._shape = shape
        self._in_a, self._in_b = map(_polynomials, shape, points)

    def forward(self, values: Complexes) -> Complexes:
        """To (point, 3)."""
        return self.evaluate(_coefficients(self._shape, values))

    def evaluate(self, coefficients: Floats) -> Complexes:
        """`forward`, from the values' coefficients."""
        rows = (coefficients.T @ self._in_a).reshape(len(self._in_b), 6, -1)
        parts = np.einsum("bcd,bd->cd", rows, self._in_b)
        field = np.empty((3, parts.shape[1]), np.complex64)
        field.real, field.imag = parts[::2], parts[1::2]
        return field.T

    def adjoint(self, weights: Complexes) -> Complexes:
        """From (point, 3)."""
        along_a, along_b = map(_transform, self._shape)
        products = self._in_b[:, None] * np.ascontiguousarray(_as_reals(weights).T)
        on_coefficients = self._in_a @ products.reshape(-1, len(weights)).T
        parts = along_b.T @ (along_a.T @ on_coefficients).reshape(*self._shape, 6)
        return parts.reshape(-1, 6).view(np.complex64)


@dataclass(frozen=True, eq=False)
class Series:
    """Any number of complex functions on one grid, kept for many later points (2, point)."""

    nodes: Complexes
    """(a, b, function), the values on the grid."""

    @classmethod
    def of(cls, shape: list[int], values: Complexes) -> Self:
        """From values (a × b, *function), b fast."""
        return cls(np.ascontiguousarray(values, np.complex64).reshape(*shape, -1))

    def take(self, functions: list[int]) -> Self:
        """The chosen functions."""
        return type(self)(self.nodes.take(functions, axis=2))

    def at(self, points: Floats) -> Complexes:
        """(point, function)."""
        *shape, count = self.nodes.shape
        reals = _as_reals(self.nodes).reshape(shape[0], -1)
        values = np.empty((points.shape[1], count), np.complex64)

        def fill(block: slice) -> None:
            in_a, in_b = (
                _polynomials(n, x).T @ _transform(n) for n, x in zip(shape, points[:, block], strict=True)
            )
            rows = (in_a @ reals).reshape(len(in_a), shape[1], -1)
            values[block] = (in_b[:, None] @ rows)[:, 0].view(np.complex64)

        size, seconds = max(_VALUES_PER_BLOCK // reals.shape[1], 64), 3e-11 * reals.size * len(values)
        in_threads(fill, blocks(len(values), size), seconds)
        return values

    def power(self, points: Floats) -> Floats:
        """The sum (point,) of the functions' squared magnitudes."""
        power = np.empty(points.shape[1])
        for block in blocks(len(power), _POINTS_PER_BLOCK):
            power[block] = np.square(_as_reals(self.at(points[:, block])), dtype=float).sum(axis=1)
        return power


def interpolate(shape: list[int], values: Complexes, points: Floats) -> Complexes:
    """`Interpolation.forward` for many points: in blocks, or by rows and columns if they form a lattice."""
    coefficients = _coefficients(shape, values)
    for slow, fast in ((0, 1), (1, 0)):
        if (lines := _lattice(points[slow], points[fast])) is not None:
            series = coefficients.reshape(*shape, 6).transpose(slow, fast, 2)
            rows = np.tensordot(_polynomials(shape[slow], lines[0]), series, (0, 0))
            return (_polynomials(shape[fast], lines[1]).T @ rows).reshape(-1, 6).view(np.complex64)
    field = np.empty((points.shape[1], 3), np.complex64, order="F")
    for block in blocks(len(field), _POINTS_PER_BLOCK):
        field[block] = Interpolation(shape, points[:, block]).evaluate(coefficients)
    return field


def _lattice(slow: Floats, fast: Floats) -> tuple[Floats, Floats] | None:
    """The distinct values of both coordinates (point,), if the points are all their pairs, row by row."""
    length = int(np.argmax(np.abs(slow - slow[0]) > _OFF_LATTICE))
    if length < 2 or len(slow) % length:
        return None
    slow, fast = slow.reshape(-1, length), fast.reshape(-1, length)
    stray = max(np.abs(slow - slow[:, :1]).max(), np.abs(fast - fast[0]).max())
    return (slow[:, 0], fast[0]) if stray <= _OFF_LATTICE else None


def _coefficients(shape: list[int], values: Complexes) -> Floats:
    """(order in a, order in b × 6 real parts)."""
    along_a, along_b = map(_transform, shape)
    return along_a @ (along_b @ _as_reals(values).reshape(*shape, 6)).reshape(shape[0], -1)


def _polynomials(count: int, x: Floats) -> Floats:
    """(order, point)."""
    angles = np.arccos(np.clip(x, -1, 1).astype(np.float32))
    return np.cos(np.arange(count, dtype=np.float32)[:, None] * angles)


def _as_reals(field: Complexes) -> Floats:
    return np.ascontiguousarray(field, np.complex64).view(np.float32)


def _angles(count: int) -> Floats:
    return np.pi * (np.arange(count) + 0.5) / count


@lru_cache(maxsize=64)
def _transform(count: int) -> Floats:
    """(order, node): from values at the nodes to coefficients."""
    transform = np.cos(np.arange(count)[:, None] * _angles(count)) * (2 / count)
    transform[0] /= 2
    return transform.astype(np.float32)
