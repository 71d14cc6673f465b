"""The radiation sum of round currents: each ring's harmonics radiate as Bessel functions (docs/round.md)."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special
from scipy.interpolate import CubicSpline

from greco_opt.base.arrays import Complexes, Floats, blocks, phasor
from greco_opt.geometry.quadrature import bandwidth
from greco_opt.render.samples import RING_SPOKES

_ORDERS = np.arange(-2, 3)
_PAIRS_PER_BLOCK = 100_000
# A table has this many points for each that the pattern needs, so that a cubic follows it to 1e-5.
_OVERSAMPLING = 12


@dataclass(frozen=True)
class RingSum:
    """For samples that are `on_rings`. `origin` (3,) is the phase origin times the wavenumber."""

    directions: Floats
    origin: Floats

    def seconds(self, samples: int) -> float:
        return 0.0

    def kernel(self, reach: Floats) -> "_RingKernel":
        return _RingKernel(self.directions, self.origin * (1, 1, 0), reach)


class _RingKernel:
    def __init__(self, directions: Floats, shift: Floats, reach: Floats) -> None:
        x, y, z = (reach + shift).T.reshape(3, -1, RING_SPOKES)
        self._radius, self._z, self._angle = np.hypot(x, y).mean(axis=1), z.mean(axis=1), np.arctan2(y, x)
        self._directions, self._shift = directions, shift

    def forward(self, currents: Complexes) -> Complexes:
        turns = 1j ** np.abs(_ORDERS)[:, None, None] * np.exp(-1j * _ORDERS[:, None, None] * self._angle)
        moments = np.einsum("mrs,rsc->mrc", turns, currents.reshape(*self._angle.shape, -1))
        x, y, z = self._directions.T
        theta, place = np.unique(np.arctan2(np.hypot(x, y), z).round(12), return_inverse=True)
        count = int(bandwidth(np.hypot(self._radius, self._z).max(), 1e-6)) + 4
        if len(theta) <= count:
            by_order = self._by_order(theta, moments)
        else:
            # Each order is a short Fourier series in θ: of cosines if it is even, and otherwise of sines.
            half = self._by_order(np.linspace(0, np.pi, count + 1), moments)
            whole = np.concatenate([half, half[-2:0:-1] * (-1.0) ** _ORDERS[:, None]])
            fine = scipy.signal.resample(whole, 2 * _OVERSAMPLING * count)
            steps = np.arange(-3, _OVERSAMPLING * count + 4)
            by_order = CubicSpline(steps * np.pi / (_OVERSAMPLING * count), fine[steps])(theta)
        around = phasor(np.outer(np.arctan2(y, x), _ORDERS) - (self._directions @ self._shift)[:, None])
        return np.sum([around[:, [m]] * by_order[place, m] for m in range(len(_ORDERS))], axis=0)

    def adjoint(self, weights: Complexes) -> Complexes:
        raise NotImplementedError("A frozen graph's samples are never on rings.")

    def _by_order(self, theta: Floats, moments: Complexes) -> Complexes:
        """(θ, order, component), from `moments` (order, ring, component)."""
        sums, moments = np.empty((len(theta), *moments.shape[::2]), complex), moments.astype(np.complex64)
        for block in blocks(len(theta), _PAIRS_PER_BLOCK // len(self._z)):
            argument = np.outer(np.sin(theta[block]), self._radius) + 1e-9
            wave, zeroth, first = (
                phasor(np.outer(np.cos(theta[block]), self._z)),
                special.j0(argument),
                special.j1(argument),
            )
            kernels = [
                wave * each.astype(np.float32) for each in (zeroth, first, 2 * first / argument - zeroth)
            ]
            for index, order in enumerate(_ORDERS):
                sums[block, index] = kernels[abs(order)] @ moments[index]
        return sums
