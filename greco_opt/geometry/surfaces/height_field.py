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


@dataclass(frozen=True, eq=False)
class DisplacedSurface(HeightField):
    """A surface moved along z by `departures`."""

    base: HeightField
    departures: HeightField

    @property
    def feature_size(self) -> float:
        return min(self.base.feature_size, self.departures.feature_size)

    def at(self, xy: Floats) -> Heights:
        return Heights(*map(np.add, self.base.at(xy), self.departures.at(xy)))

    def grid(self, x: Floats, y: Floats) -> Heights:
        return Heights(*map(np.add, self.base.grid(x, y), self.departures.grid(x, y)))


def curvature(dzdx: Any, dzdy: Any, zxx: Any, zxy: Any, zyy: Any) -> Any:
    """The larger principal curvature's size, in 1/m, from slopes and second derivatives. Takes `Dual`s."""
    stretch = 1 + dzdx * dzdx + dzdy * dzdy
    mean = ((1 + dzdy * dzdy) * zxx - 2 * dzdx * dzdy * zxy + (1 + dzdx * dzdx) * zyy) / (2 * stretch**1.5)
    gaussian = (zxx * zyy - zxy * zxy) / (stretch * stretch)
    return np.abs(mean) + np.sqrt(np.maximum(mean * mean - gaussian, 1e-24))
