"""Green's function between two rings on one axis, in its first three harmonics.

g_m = ∫ exp(-jkR)/(4πR) cos mα dα over the whole turn,   R² = (ρ - ρ′)² + (z - z′)² + 4ρρ′ sin²(α/2)
"""

import math
from functools import lru_cache

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks
from greco_opt.geometry.quadrature import gauss

# The ratio between the sizes of rules, which many pairs share.
_STEP = 1.2
# The midpoint rule's error falls as exp(-2 × nodes × the singularity's distance from the real axis).
_DECAY = 5.5
_POINTS_PER_BLOCK = 40_000


class RingKernel:
    """For pairs of rings whose `radii` (2, pair) stay, and whose heights differ by about `rise` (pair,).

    Each pair keeps its rule, so that its integrals follow the rise smoothly. Lengths are in metres.
    """

    def __init__(self, wavenumber: float, radii: Floats, rise: Floats) -> None:
        self._k, self._across = wavenumber, np.square(wavenumber * (radii[0] - radii[1]))
        self._product = (product := 4 * wavenumber**2 * radii[0] * radii[1]).astype(np.float32)
        gap = np.sqrt(self._across + np.square(wavenumber * rise))
        # The fastest change of kR with α, and the imaginary α at which R is zero.
        rate, width = (np.sqrt(gap**2 + product) - gap) / 2, 2 * np.arcsinh(gap / np.sqrt(product))
        even = rate / 2 + 1.5 * np.cbrt(rate) + 3 + _DECAY / width
        is_near = even > rate + 30
        size = np.ceil(np.log(np.where(is_near, rate + 1, even)) / math.log(_STEP)).astype(np.int16)
        depth = np.where(is_near, np.ceil(-np.log(np.minimum(width, 0.3))), 0).astype(np.int16)
        order = np.argsort(key := size * 64 + depth, kind="stable")
        groups = np.split(order.astype(np.int32), np.flatnonzero(np.diff(key[order])) + 1)
        self._groups = [(each, _rule(int(size[each[0]]), int(depth[each[0]]))) for each in groups]

    def at(self, rise: Floats, with_slopes: bool) -> Complexes:
        """(1 or 2, harmonic, pair): g in 1/m, and if asked its derivative with the `rise` (pair,), z - z′."""
        k, squares = self._k, (self._across + np.square(self._k * rise)).astype(np.float32)
        found = np.empty((len(rise), 2 + 2 * with_slopes, 3), np.float32)
        for group, (sines, weights) in self._groups:
            for block in blocks(len(group), _POINTS_PER_BLOCK // len(sines)):
                rows = group[block]
                phase = np.sqrt(squares[rows, None] + self._product[rows, None] * sines)
                inverse, parts = np.reciprocal(phase), np.empty((found.shape[1], *phase.shape), np.float32)
                cos = np.multiply(np.cos(phase), inverse, out=parts[0])
                sin = np.multiply(np.sin(phase), inverse, out=parts[1])
                if with_slopes:
                    np.multiply(cos * inverse + sin, inverse, out=parts[2])
                    np.multiply(sin * inverse - cos, inverse, out=parts[3])
                found[rows] = (parts @ weights).swapaxes(0, 1)
        values = np.moveaxis(found[:, ::2] - 1j * found[:, 1::2], 0, -1).copy()
        values[1:] *= (-k * k * rise).astype(np.float32)
        values *= k / (2 * np.pi)
        return values


@lru_cache(maxsize=1024)
def _rule(size: int, depth: int) -> tuple[Floats, Floats]:
    """sin²(α/2) (node,) and the weights times cos mα (node, harmonic), for α from 0 to π.

    Without `depth` it is the midpoint rule. With it, the integrand has a peak at 0 that is exp(-depth) wide.
    """
    count = _STEP**size
    if depth:
        width, knee = math.exp(-depth), min(3 / count, 1.0)
        t, dt = gauss(5 + math.ceil(1.2 * (end := math.asinh(knee / width))), 0, end)
        far, weight = gauss(math.ceil(0.8 * count + 2 * count ** (1 / 3)) + 6, knee, np.pi)
        angle, weight = np.append(width * np.sinh(t), far), np.append(width * np.cosh(t) * dt, weight)
    else:
        count = math.ceil(count)
        angle, weight = (np.arange(count) + 0.5) * (np.pi / count), np.full(count, np.pi / count)
    weights = weight[:, None] * np.cos(angle[:, None] * np.arange(3))
    return np.square(np.sin(angle / 2)).astype(np.float32), weights.astype(np.float32)
