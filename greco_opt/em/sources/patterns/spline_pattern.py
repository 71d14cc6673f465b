"""A far field as a bicubic B-spline in θ and φ. Cartesian components keep it smooth through the poles."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import coo_array

from greco_opt.base.arrays import Complexes, Floats, Ints, blocks
from greco_opt.base.conventions import Polarization

_BLOCK = 8192
_POWERS_TO_WEIGHTS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


@dataclass(frozen=True, eq=False)
class SplinePattern:
    """A `FarFieldPattern` on even steps of θ and φ."""

    coefficients: Complexes
    """(θ steps + 3, φ steps + 3, 3), the first one step before zero."""
    theta_max: float
    phase_slope: Floats
    """(3,): the field is the spline times exp(j phase_slope · direction)."""
    polarization: Polarization = "x"
    scale: float = 1.0

    def __call__(self, directions: Floats) -> Complexes:
        """E (n, 3) toward unit vectors (n, 3)."""
        # NumPy is slow along a short last axis, so components come first in here.
        flat = directions.reshape(-1, 3).T.copy()
        fields = np.empty(flat.shape, complex)
        for block in blocks(flat.shape[1], _BLOCK):
            field, rays = self._spline(flat[:, block]).T, flat[:, block]
            fields[:, block] = field - (field * rays).sum(0) * rays
            if self.phase_slope.any():
                fields[:, block] *= np.exp(1j * (self.phase_slope @ rays))
        return fields.T.reshape(directions.shape)

    def recentered(self, center_wavelengths: Floats) -> Self:
        """The same pattern, with phase referred to a point (3,) of its frame."""
        return replace(self, phase_slope=self.phase_slope - 2 * np.pi * center_wavelengths)

    def _spline(self, directions: Floats) -> Complexes:
        """The spline (n, 3) toward `directions` (3, n)."""
        rows, columns = self.coefficients.shape[:2]
        x, y, z = directions
        theta, phi = np.arctan2(np.sqrt(x * x + y * y), z), np.arctan2(y, x)
        row, down = _cell(theta * ((rows - 3) / self.theta_max), rows - 3)
        column, around = _cell((phi / (2 * np.pi) + (phi < 0)) * (columns - 3), columns - 3)
        down *= self.scale * (theta <= self.theta_max + 1e-9)
        weights = (_POWERS_TO_WEIGHTS @ down)[:, None] * (_POWERS_TO_WEIGHTS @ around)
        offsets = (np.arange(4)[:, None] * columns + np.arange(4)).astype(np.int32).reshape(16, 1)
        entries = np.tile(np.arange(len(x), dtype=np.int32), 16), (row * columns + column + offsets).ravel()
        matrix = coo_array((weights.ravel(), entries), shape=(len(x), rows * columns))
        return (matrix @ self.coefficients.view(float).reshape(-1, 6)).reshape(-1, 6).view(complex)


def _cell(position: Floats, count: int) -> tuple[Ints, Floats]:
    """Each position's cell (n,), and the powers 0 to 3 (4, n) of its place within it."""
    cell = np.clip(position.astype(np.int32), 0, count - 1)
    t = position - cell
    square = t * t
    return cell, np.stack([np.ones_like(t), t, square, square * t])
