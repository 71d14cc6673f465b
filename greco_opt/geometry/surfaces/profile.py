"""Surfaces of revolution: a cubic spline z(ρ), turned about the z axis. It may have a tip on that axis."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline, make_lsq_spline

from greco_opt.base.arrays import Floats
from greco_opt.geometry.surfaces.height_field import HeightField, Heights
from greco_opt.geometry.surfaces.net import DEGREE, Axis, Net

# Wavelengths. Detail that is lower than this does not count toward a profile's `feature_size`.
_FAINT_DETAIL = 5e-4
_MAX_SPANS = 256
# A finer mesh is an analysis's, which is drawn only once.
_MAX_KEPT_VERTICES = 60_000


class Profile(HeightField):
    """z as a function of the distance ρ from the axis. Past a margin, its ends go on straight."""

    @property
    @abstractmethod
    def spline(self) -> BSpline:
        """z(ρ) in metres: cubic, with clamped knots."""

    @property
    def radii(self) -> tuple[float, float]:
        """The least and the greatest ρ of the spline, in metres."""
        return float(self.spline.t[0]), float(self.spline.t[-1])

    @property
    def may_have_tip(self) -> bool:
        return True

    def along(self, radius: Floats) -> tuple[Floats, Floats]:
        """z and dz/dρ (...) at these distances (...) from the axis."""
        inside = self._inside(radius)
        slope = self.spline(inside, 1)
        return self.spline(inside) + slope * (radius - inside), slope

    def at(self, xy: Floats) -> Heights:
        radius, outward = polar(xy)
        z, slope = self.along(radius)
        return Heights(z, slope * outward[0], slope * outward[1])

    def _inside(self, radius: Floats) -> Floats:
        """A cubic may run wild far past its last knot, so it goes on for only as long as its last piece."""
        knots = self.spline.t
        return np.clip(radius, 2 * knots[0] - knots[DEGREE + 1], 2 * knots[-1] - knots[-DEGREE - 2])


class SplineProfile(Profile):
    """Any cubic `spline` z(ρ). Its detail is judged against the shortest `wavelength`, in metres."""

    def __init__(self, spline: BSpline, wavelength: float) -> None:
        self._spline, self._wavelength = spline, wavelength

    @classmethod
    def through(cls, radii: Floats, heights: Floats, wavelength: float) -> Self:
        """The not-a-knot spline through two or more points (point,), whose `radii` rise."""
        if len(radii) <= DEGREE:
            more = np.linspace(radii[0], radii[-1], DEGREE + 1)
            radii, heights = more, CubicSpline(radii, heights)(more)
        return cls(make_interp_spline(radii, heights, DEGREE), wavelength)

    @property
    def spline(self) -> BSpline:
        return self._spline

    @cached_property
    def feature_size(self) -> float:
        """The span of the coarsest even spline that follows it. A table's own steps may be far finer."""
        radius, spans = np.linspace(*self.radii, 8 * _MAX_SPANS), 1
        z = self.spline(radius)
        while spans < _MAX_SPANS:
            even = make_lsq_spline(radius, z, Axis(*self.radii, spans + DEGREE).knots, DEGREE)
            if np.abs(even(radius) - z).max() <= _FAINT_DETAIL * self._wavelength:
                break
            spans = math.ceil(1.3 * spans)
        return float(np.ptp(self.radii)) / spans


@dataclass(frozen=True, eq=False)
class ProfileNet(Profile, Net):
    """A profile that can be shaped: even knots from `inner` to `outer` radius, in metres.

    Its second derivatives are those along the profile alone. The bend round the axis is their mean from the
    axis outward, and so is never the greater, unless at a tip.
    """

    inner: float
    outer: float
    heights: Floats
    """(control point,)."""

    @property
    def axes(self) -> tuple[Axis]:
        return (Axis(self.inner, self.outer, len(self.heights)),)

    @cached_property
    def spline(self) -> BSpline:
        return BSpline(self.axes[0].knots, self.heights, DEGREE)

    def with_heights(self, heights: Floats) -> Self:
        return replace(self, heights=np.ravel(heights))

    def derivatives(self, xy: Floats, *orders: tuple[int, int]) -> list[Floats]:
        values = self.matrix(xy.reshape(-1, 2), *orders) @ self.heights
        return list(values.reshape(len(orders), *xy.shape[:-1]))

    def matrix(self, xy: Floats, *orders: tuple[int, int]) -> sparse.csr_array:
        (radius, outward), axis, weights = polar(xy), self.axes[0], []
        inside = self._inside(radius)
        columns, slope = axis.local_basis(inside, 1)
        radial = [axis.local_basis(inside)[1] + slope * (radius - inside)[:, None], slope]
        if max(map(sum, orders)) > 1:
            radial.append(axis.local_basis(inside, 2)[1])
        for i, j in orders:
            weights.append(radial[i + j] * (outward[0] ** i * outward[1] ** j)[:, None])
        rows = len(orders) * len(xy)
        entries = np.ravel(weights), np.tile(columns.ravel(), len(orders)), np.arange(rows + 1) * (DEGREE + 1)
        return sparse.csr_array(entries, (rows, len(self.heights)))

    def grid(self, x: Floats, y: Floats) -> Heights:
        if len(x) * len(y) > _MAX_KEPT_VERTICES:
            return self.at(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))
        return Heights(*(self._on_grid(x, y) @ self.heights).reshape(3, len(x), len(y)))

    def grid_adjoint(self, x: Floats, y: Floats, weights: Heights) -> Floats:
        return np.ravel(weights) @ self._on_grid(x, y)

    def _on_grid(self, x: Floats, y: Floats) -> sparse.csr_array:
        return _grid_matrix(self.axes[0], *(np.asarray(line, float).tobytes() for line in (x, y)))


def polar(xy: Floats) -> tuple[Floats, Floats]:
    """The distance (...) of points (..., 2) from the axis, and the outward unit vector (2, ...).

    On the axis that vector is zero, so a tip has the mean of the slopes round it.
    """
    radius = np.hypot(xy[..., 0], xy[..., 1])
    return radius, np.moveaxis(xy, -1, 0) / np.maximum(radius, 1e-300)


@lru_cache(maxsize=6)
def _grid_matrix(axis: Axis, x: bytes, y: bytes) -> sparse.csr_array:
    """From a net's heights to the heights and slopes on a mesh, whose lines stay from one iteration on."""
    xy = np.stack(np.meshgrid(np.frombuffer(x), np.frombuffer(y), indexing="ij"), axis=-1).reshape(-1, 2)
    return ProfileNet(axis.start, axis.end, np.zeros(axis.count)).matrix(xy, (0, 0), (1, 0), (0, 1))
