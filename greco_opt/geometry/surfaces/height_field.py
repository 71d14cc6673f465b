"""Surfaces z(x, y)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats

# A sphere's slope is infinite at its equator. Past this sine of the normal's tilt it goes on as a cone.
_STEEPEST_SINE = 0.9995


class Heights(NamedTuple):
    """A surface's height in metres and its slopes, in arrays of one shape."""

    z: Floats
    dzdx: Floats
    dzdy: Floats


class HeightField(ABC):
    """A surface z(x, y). It is finite everywhere, and goes on smoothly a little past the rim it serves."""

    @property
    def feature_size(self) -> float:
        """Spacing, in metres, of the finest detail that the surface can hold."""
        return math.inf

    @property
    def may_have_tip(self) -> bool:
        """Whether its slope may jump at x = y = 0."""
        return False

    @abstractmethod
    def at(self, xy: Floats) -> Heights:
        """Heights (...) at points (..., 2)."""

    def grid(self, x: Floats, y: Floats) -> Heights:
        """Heights (x, y) on a rectangular grid."""
        return self.at(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))

    def points(self, xy: Floats) -> Floats:
        """The surface's points (..., 3) above `xy` (..., 2)."""
        return np.concatenate([xy, self.at(xy).z[..., None]], axis=-1)


@dataclass(frozen=True)
class Paraboloid(HeightField):
    """z = (x² + y²) / 4F. An infinite focal length gives the plane z = 0."""

    focal_length: float

    def at(self, xy: Floats) -> Heights:
        x, y = xy[..., 0], xy[..., 1]
        bend = 0.5 / self.focal_length
        return Heights(0.5 * bend * (x * x + y * y), bend * x, bend * y)


@dataclass(frozen=True)
class Sphere(HeightField):
    """The bowl of a sphere that touches the origin."""

    radius: float

    def at(self, xy: Floats) -> Heights:
        x, y = xy[..., 0], xy[..., 1]
        distance = np.maximum(np.hypot(x, y), 1e-300)
        inside = np.minimum(distance, _STEEPEST_SINE * self.radius)
        depth = np.sqrt(self.radius**2 - inside**2)
        slope = inside / depth
        z = inside**2 / (self.radius + depth) + slope * (distance - inside)
        return Heights(z, slope * x / distance, slope * y / distance)


class Displacement(NamedTuple):
    """How far each point of a surface has moved, in metres, as a function of where it now is."""

    along_z: HeightField
    sideways: tuple[HeightField, HeightField] | None = None
    """Along x and y."""


@dataclass(frozen=True, eq=False)
class DisplacedSurface(HeightField):
    """A surface moved along z by `departures`, and perhaps `sideways` too: see `Displacement`."""

    base: HeightField
    departures: HeightField
    sideways: tuple[HeightField, HeightField] | None = None

    @property
    def feature_size(self) -> float:
        return min(self.base.feature_size, self.departures.feature_size)

    @property
    def may_have_tip(self) -> bool:
        return self.base.may_have_tip

    def at(self, xy: Floats) -> Heights:
        if self.sideways is None:
            return Heights(*map(np.add, self.base.at(xy), self.departures.at(xy)))
        origin, stretch = self._origins(xy)
        z, *slopes = self.base.at(origin)
        moved = z, *np.einsum("i...,ij...->j...", slopes, stretch)
        return Heights(*map(np.add, moved, self.departures.at(xy)))

    def grid(self, x: Floats, y: Floats) -> Heights:
        if self.sideways is not None:
            return super().grid(x, y)
        return Heights(*map(np.add, self.base.grid(x, y), self.departures.grid(x, y)))

    def grid_adjoint(self, x: Floats, y: Floats, weights: Heights) -> Floats:
        """The transpose of `grid`, for a base that is a spline net: weights on its heights."""
        net: Any = self.base
        if self.sideways is None:
            return net.grid_adjoint(x, y, weights)
        origin, stretch = self._origins(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))
        on_base = weights.z, *np.einsum("j...,ij...->i...", weights[1:], stretch)
        return np.ravel(on_base) @ net.matrix(origin.reshape(-1, 2), (0, 0), (1, 0), (0, 1))

    def _origins(self, xy: Floats) -> tuple[Floats, Floats]:
        """Where the points (..., 2) came from, and the derivatives (2, 2, ...) of that with x and y."""
        moves = np.array([each.at(xy) for each in self.sideways or ()])
        return xy - np.moveaxis(moves[:, 0], 0, -1), np.eye(2).reshape(2, 2, *[1] * (xy.ndim - 1)) - moves[
            :, 1:
        ]


def curvature(dzdx: Any, dzdy: Any, zxx: Any, zxy: Any, zyy: Any) -> Any:
    """The larger principal curvature's size, in 1/m, from slopes and second derivatives. Takes `Dual`s."""
    stretch = 1 + dzdx * dzdx + dzdy * dzdy
    mean = ((1 + dzdy * dzdy) * zxx - 2 * dzdx * dzdy * zxy + (1 + dzdx * dzdx) * zyy) / (2 * stretch**1.5)
    gaussian = (zxx * zyy - zxy * zxy) / (stretch * stretch)
    return np.abs(mean) + np.sqrt(np.maximum(mean * mean - gaussian, 1e-24))
