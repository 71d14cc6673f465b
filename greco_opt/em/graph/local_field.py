"""A wave that does not change, on a surface that does: found once, and then continued along each ray."""

from collections.abc import Callable

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, dot, phasor
from greco_opt.render.samples import Illumination

# Radians: the step over which the wave's slope is taken.
_STEP = 0.05


class LocalField:
    """ηH at points that move by δ along one axis, as exp(j(κδ + qδ²)) (H + δ H′) for each element of a feed.

    κ is the wave's own rate of phase there, and q that of a spherical wave from its apparent source. So it
    holds for moves of several wavelengths.

    Args:
        magnetic: Maps points (point, 3) to ηH (element, point, 3) there.
        points: (point, 3), in metres.
        axis: (3,), unit. Zero for points that stay where they are.
    """

    def __init__(
        self,
        magnetic: Callable[[Floats], Complexes],
        points: Floats,
        axis: Floats,
        wavenumber: float,
        illumination: Illumination,
    ) -> None:
        self._axis, self._heights, step = axis, points @ axis, _STEP / wavenumber
        self._field = field = magnetic(points).astype(np.complex64)
        ahead = magnetic(points + step * axis).astype(np.complex64) if axis.any() else field
        turn = np.angle(dot(field.conj(), ahead)).clip(-_STEP, _STEP)
        self._slope = (ahead * phasor(-turn)[..., None] - field) / np.float32(step)
        nearness = illumination.is_point / np.linalg.norm(illumination.vector - points, axis=1)
        self._bend = -wavenumber / 2 * nearness * (axis @ axis - (illumination.toward(points) @ axis) ** 2)
        self._rate = turn / step - self._bend * step

    def at(self, points: Floats, excitations: Complexes) -> Complexes:
        """ηH (point, 3) of the elements so excited (element,), at the `points` (point, 3) once moved."""
        moves, waves = self._waves(points)
        waves *= excitations[:, None]
        field, slope = (np.einsum("ep,epc->pc", waves, each) for each in (self._field, self._slope))
        return field + moves[:, None] * slope

    def adjoint(self, points: Floats, excitations: Complexes, weights: Complexes) -> tuple[Complexes, Floats]:
        """How the score Re Σ weights·`at` follows its arguments. `weights` (point, 3) is not conjugated.

        Returns:
            The weights (element,) on the excitations, and the derivative (point,) in 1/m along the axis.
        """
        (moves, waves), weights = self._waves(points), weights.astype(np.complex64)
        slope = waves * dot(self._slope, weights)
        field = waves * dot(self._field, weights) + moves * slope
        slope += 1j * (self._rate + 2 * self._bend * moves) * field
        return field.sum(axis=1), (excitations @ slope).real

    def _waves(self, points: Floats) -> tuple[Floats, Complexes]:
        moves = points @ self._axis - self._heights
        return moves, phasor((self._rate + self._bend * moves) * moves)
