"""Interpolation of band-limited fields on [-1, 1], from Chebyshev nodes spread nearly evenly.

The map is Kosloff and Tal-Ezer's (1993). It saves up to a third of the nodes along each axis.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from greco_opt.base.arrays import Complexes, Floats, Ints, blocks
from greco_opt.base.threads import in_threads

# The spline then errs by 2e-4 of the series' last terms, which are small themselves.
_OVERSAMPLING = 2.5
# (power, coefficient): the quintic B-splines on one span.
_QUINTICS = np.array(
    [[1, 26, 66, 26, 1, 0], [-5, -50, 0, 50, 5, 0], [10, 20, -60, 20, 10, 0],
     [-10, 20, 0, -20, 10, 0], [5, -20, 30, -20, 5, 0], [-1, 5, -10, 10, -5, 1]], np.float32
) / 120  # fmt: skip


class Nodes(NamedTuple):
    """The nodes along one axis."""

    size: int
    nepers: float
    """The error is about exp(-nepers)."""

    @classmethod
    def resolving(cls, phase: float, smoothness: float, nepers: float) -> "Nodes":
        """The fewest for exp(j phase x) times a function whose series falls by `smoothness` nepers a term."""
        count = max(math.ceil(0.63 * phase + nepers / smoothness), 3)
        while True:
            # Counts come from a short list, so that patches share their matrices.
            count += -count % max(1, 2 ** (count.bit_length() - 5))
            decay, bend = _map(count, nepers)
            needed = phase * math.sin(bend) / bend + nepers / min(decay, smoothness)
            if count >= needed:
                return cls(count, nepers)
            count += max(1, int(needed - count) // 2)

    @property
    def positions(self) -> Floats:
        """(node,), from near 1 down to near -1."""
        chebyshev = np.cos(np.pi * (np.arange(self.size) + 0.5) / self.size)
        return np.arcsin(math.sin(self._bend) * chebyshev) / self._bend

    def angles(self, x: Floats) -> Floats:
        """The angle, 0 to π, in which the field at `x` is a cosine series."""
        return np.arccos(np.clip(np.sin(self._bend * x) / math.sin(self._bend), -1, 1))

    @property
    def _bend(self) -> float:
        return _map(self.size, self.nepers)[1]


def _map(count: int, nepers: float) -> tuple[float, float]:
    """The nepers a term that the map's own singularity allows, and its angle: 0 would be no map at all."""
    decay = math.sqrt(2 * nepers / count)
    return decay, math.asin(1 / math.cosh(decay))


Grid = tuple[Nodes, Nodes]


def resampled(values: Complexes, old: Grid, new: Grid) -> Complexes:
    """From complex64 values (component, x, y) on one grid to those on another."""
    for before, after in zip(old[::-1], new[::-1], strict=True):
        turned = np.ascontiguousarray(values.swapaxes(1, 2))
        values = (_matrix(before, after) @ turned.view(np.float32)).view(np.complex64)
    return values


class Spline:
    """E and ηH (6, x, y) on a grid, ready to be read anywhere in the square.

    The cosine series is summed once on a finer grid, and a quintic spline goes through that.
    """

    def __init__(self, values: Complexes, grid: Grid) -> None:
        self._grid = grid
        shape = [fft.next_fast_len(math.ceil(_OVERSAMPLING * nodes.size), real=True) for nodes in grid]
        # Dividing by what the spline does to each order turns values into its coefficients.
        turns = (np.pi * np.arange(nodes.size) / size for nodes, size in zip(grid, shape, strict=True))
        gains = ((66 + 52 * np.cos(turn) + 2 * np.cos(2 * turn)) / 120 for turn in turns)
        series = fft.dctn(values, axes=(1, 2), norm="forward") / np.outer(*gains).astype(np.float32)
        self._fields = [
            np.moveaxis(fft.idctn(each, s=shape, axes=(1, 2), norm="forward"), 0, -1).copy().view(np.float32)
            for each in np.split(series, 2)
        ]

    def at(self, x: Floats, y: Floats, fields: slice) -> Complexes:
        """(component, point): those `fields` of E and ηH, at coordinates (point,)."""
        *shape, _ = self._fields[0].shape
        found = np.empty((len(x), len(self._fields[fields]), 6), np.float32)

        def fill(block: slice) -> None:
            (row, down), (column, across) = map(_taps, self._grid, (x[block], y[block]), shape)
            indices = (row[:, :, None] * shape[1] + column[:, None]).ravel()
            entries = (
                (down[:, :, None] * across[:, None]).ravel(),
                indices,
                np.arange(0, len(indices) + 1, 36, dtype=np.int32),
            )
            matrix = sparse.csr_array(entries, (len(row), shape[0] * shape[1]))
            for index, table in enumerate(self._fields[fields]):
                found[block, index] = matrix @ table.reshape(-1, 6)

        in_threads(fill, blocks(len(x), 4096), 5e-7 * len(x))
        return found.reshape(len(x), -1).view(np.complex64).T


def _taps(nodes: Nodes, coordinates: Floats, size: int) -> tuple[Ints, Floats]:
    """The six of a spline's `size` coefficients that count at each coordinate, with weights (point, 6)."""
    place = nodes.angles(coordinates) * (size / np.pi) - 0.5
    first = np.floor(place)
    indices: Ints = np.add.outer(first, range(-2, 4)).astype(np.int32)
    # A cosine series is mirrored at both ends.
    indices = np.minimum(np.maximum(indices, -1 - indices), 2 * size - 1 - indices)
    powers: Floats = np.vander((place - first).astype(np.float32), 6, increasing=True)
    return indices, powers @ _QUINTICS


@lru_cache(maxsize=256)
def _matrix(old: Nodes, new: Nodes) -> Floats:
    """(new node, old node)."""
    cosines = np.cos(np.outer(old.angles(new.positions), np.arange(old.size))).astype(np.float32)
    return fft.dct(cosines, type=3, axis=1) / np.float32(old.size)
