"""Random surface error, with the Gaussian correlation of Ruze's theory."""

import math
from dataclasses import dataclass

import numpy as np

from greco_opt.base.arrays import Floats, blocks
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import HeightField, Heights
from greco_opt.geometry.surfaces.net import SplineNet, fit_heights, flat_net

# Bells half a correlation length apart give a variance that is even to 2 parts in 10,000.
_BELLS_PER_LENGTH = 2
# In correlation lengths: bells farther than this from the rim add nothing inside it.
_CUTOFF_LENGTHS = 2.0


@dataclass(frozen=True, eq=False)
class Bells(HeightField):
    """A lattice of bells exp(-2r²/c²). With independent heights, its correlation is exp(-r²/c²)."""

    x: Floats
    y: Floats
    correlation: float
    heights: Floats
    """(along x, along y), metres."""

    @property
    def feature_size(self) -> float:
        return self.correlation / _BELLS_PER_LENGTH

    def at(self, xy: Floats) -> Heights:
        flat = xy.reshape(-1, 2)
        values = np.empty((3, len(flat)))
        for block in blocks(len(flat), 4096):
            in_x, x_slope = self._bells(flat[block, 0], self.x)
            in_y, y_slope = self._bells(flat[block, 1], self.y)
            rows = in_x @ self.heights
            pairs = (rows, in_y), (x_slope @ self.heights, in_y), (rows, y_slope)
            values[:, block] = [np.einsum("pb,pb->p", *pair) for pair in pairs]
        return Heights(*values.reshape(3, *xy.shape[:-1]))

    def grid(self, x: Floats, y: Floats) -> Heights:
        (in_x, x_slope), (in_y, y_slope) = self._bells(x, self.x), self._bells(y, self.y)
        rows = in_x @ self.heights
        return Heights(rows @ in_y.T, x_slope @ self.heights @ in_y.T, rows @ y_slope.T)

    def _bells(self, points: Floats, centers: Floats) -> tuple[Floats, Floats]:
        """Values and slopes (point, bell) along one axis."""
        # The clip keeps far tails from becoming subnormal numbers, which are slow.
        offset = np.clip((points[:, None] - centers) / self.correlation, -6, 6)
        values = np.exp(-2 * offset**2)
        return values, -4 / self.correlation * offset * values


@dataclass(frozen=True, eq=False)
class RoughSurface(HeightField):
    """A surface moved along its normal by `error`."""

    ideal: HeightField
    error: HeightField
    secant: HeightField
    """Of the normal's tilt: the change in z for a unit move along the normal."""

    @property
    def feature_size(self) -> float:
        return min(self.ideal.feature_size, self.error.feature_size)

    @property
    def may_have_tip(self) -> bool:
        return self.ideal.may_have_tip

    def at(self, xy: Floats) -> Heights:
        return _moved(self.ideal.at(xy), self.error.at(xy), self.secant.at(xy))

    def grid(self, x: Floats, y: Floats) -> Heights:
        return _moved(self.ideal.grid(x, y), self.error.grid(x, y), self.secant.grid(x, y))


class Roughener:
    """Draws surfaces whose normal error has this RMS and correlation length, in metres."""

    def __init__(self, surface: HeightField, rim: Rim, rms: float, correlation: float) -> None:
        self._surface, self._correlation = surface, correlation
        x0, y0, x1, y1 = rim.bounds
        reach, step = _CUTOFF_LENGTHS * correlation, correlation / _BELLS_PER_LENGTH
        self._x = np.arange(x0 - reach, x1 + reach + step, step)
        self._y = np.arange(y0 - reach, y1 + reach + step, step)
        # Along each axis, the squares of unit bells sum to √π c / (2 step).
        self._scale = rms * 2 / (math.sqrt(math.pi) * _BELLS_PER_LENGTH)

        net, xy = flat_net(rim, (8, 8)), rim.lattice(48)
        _, dzdx, dzdy = surface.at(xy)
        self._secant = SplineNet(net.bounds, fit_heights(net, xy, np.sqrt(1 + dzdx**2 + dzdy**2)))

    def draw(self, random: np.random.Generator) -> RoughSurface:
        heights = self._scale * random.standard_normal((len(self._x), len(self._y)))
        return RoughSurface(self._surface, Bells(self._x, self._y, self._correlation, heights), self._secant)


def _moved(ideal: Heights, error: Heights, secant: Heights) -> Heights:
    return Heights(
        ideal.z + error.z * secant.z,
        ideal.dzdx + error.dzdx * secant.z + error.z * secant.dzdx,
        ideal.dzdy + error.dzdy * secant.z + error.z * secant.dzdy,
    )
