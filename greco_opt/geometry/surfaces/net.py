"""The NURBS surface that is shaped: a cubic net whose control points move along z only."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from scipy import linalg, sparse
from scipy.interpolate import BSpline

from greco_opt.base.arrays import Floats, Ints
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import HeightField, Heights, curvature

DEGREE = 3
# The net reaches past the rim by this share of its width, so that CAD programs trim it cleanly.
_OVERHANG = 0.005

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Axis:
    """The clamped, uniform cubic basis along one side of a net. Its end pieces go on past its ends."""

    start: float
    end: float
    count: int

    @property
    def span(self) -> float:
        """Distance between knots."""
        return (self.end - self.start) / (self.count - DEGREE)

    @property
    def knots(self) -> Floats:
        """The knot vector, in metres."""
        inner = np.linspace(self.start, self.end, self.count - DEGREE + 1)
        return np.concatenate([[self.start] * DEGREE, inner, [self.end] * DEGREE])

    @property
    def control_positions(self) -> Floats:
        """The Greville abscissae: with control points there, position is linear in the parameter."""
        return np.convolve(self.knots[1:-1], np.full(DEGREE, 1 / DEGREE), "valid")

    def basis(self, x: Floats, derivative: int = 0) -> Floats:
        """The basis functions (point, control point), or a derivative of them, at `x` (point,) in metres."""
        return _basis_spline(self)(x, derivative)

    def local_basis(self, x: Floats, derivative: int = 0) -> tuple[Ints, Floats]:
        """The four control points that act at each of `x`, and their weights: both (point, 4)."""
        first = np.clip((x - self.start) // self.span, 0, self.count - DEGREE - 1).astype(int)
        columns = first[:, None] + np.arange(DEGREE + 1)
        return columns, np.take_along_axis(self.basis(x, derivative), columns, axis=1)


class Net(HeightField):
    """A surface that can be shaped: z is linear in the heights of its control points."""

    heights: Floats
    """z of the control points in metres, with one array axis for each of `axes`."""

    @property
    @abstractmethod
    def axes(self) -> tuple[Axis, ...]:
        """The basis along each side."""

    @property
    def feature_size(self) -> float:
        return min(axis.span for axis in self.axes)

    @abstractmethod
    def with_heights(self, heights: Floats) -> Self:
        """The same net with other heights, which may be flattened."""

    @abstractmethod
    def derivatives(self, xy: Floats, *orders: tuple[int, int]) -> list[Floats]:
        """Derivatives (...) of z at points (..., 2), one for each pair of orders in x and y."""

    @abstractmethod
    def matrix(self, xy: Floats, *orders: tuple[int, int]) -> sparse.csr_array:
        """`derivatives` at points (point, 2) as a linear map: (order × point, flattened control point).

        Every row has as many entries, and a point's lie in the same columns for every order.
        """

    @abstractmethod
    def grid_adjoint(self, x: Floats, y: Floats, weights: Heights) -> Floats:
        """The transpose of `grid`: weights on the control points' heights."""

    def knot_lattice(self, parts: int) -> Floats:
        """Points (..., 2) on every knot, and between: `parts` to a span along each of `axes`."""
        lines = [np.linspace(axis.start, axis.end, parts * (axis.count - DEGREE) + 1) for axis in self.axes]
        return np.stack(np.meshgrid(*[*lines, np.zeros(1)][:2], indexing="ij"), axis=-1)

    def curvature_radius(self, xy: Floats) -> Floats:
        """The smallest principal radius (...) at points (..., 2), in metres."""
        return 1 / curvature(*self.derivatives(xy, *CURVATURE_ORDERS))


@dataclass(frozen=True, eq=False)
class SplineNet(Net):
    """A B-spline z(x, y) over a rectangle."""

    bounds: Bounds
    """Least x and y, then greatest x and y."""
    heights: Floats
    """(along x, along y), z of the control points in metres."""

    @property
    def axes(self) -> tuple[Axis, Axis]:
        """The bases along x and along y."""
        x0, y0, x1, y1 = self.bounds
        return Axis(x0, x1, self.heights.shape[0]), Axis(y0, y1, self.heights.shape[1])

    def with_heights(self, heights: Floats) -> Self:
        return replace(self, heights=np.reshape(heights, self.heights.shape))

    def at(self, xy: Floats) -> Heights:
        return Heights(*self.derivatives(xy, (0, 0), (1, 0), (0, 1)))

    def grid(self, x: Floats, y: Floats) -> Heights:
        (in_x, in_x_slope), (in_y, in_y_slope) = self._grid_bases(x, y)
        rows = in_x @ self.heights
        return Heights(rows @ in_y.T, in_x_slope @ self.heights @ in_y.T, rows @ in_y_slope.T)

    def grid_adjoint(self, x: Floats, y: Floats, weights: Heights) -> Floats:
        (in_x, in_x_slope), (in_y, in_y_slope) = self._grid_bases(x, y)
        return in_x.T @ (weights.z @ in_y + weights.dzdy @ in_y_slope) + in_x_slope.T @ weights.dzdx @ in_y

    def _grid_bases(self, x: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
        lines = (np.asarray(line, float).tobytes() for line in (x, y))
        return [_grid_basis(axis, line) for axis, line in zip(self.axes, lines, strict=True)]

    def derivatives(self, xy: Floats, *orders: tuple[int, int]) -> list[Floats]:
        along_x, along_y = self.axes
        flat = xy.reshape(-1, 2)
        values = np.empty((len(orders), len(flat)))
        for first in range(0, len(flat), 8192):
            x, y = flat[first : first + 8192].T
            rows = {i: along_x.basis(x, i) @ self.heights for i in {order[0] for order in orders}}
            columns = {j: along_y.basis(y, j) for j in {order[1] for order in orders}}
            for value, (i, j) in zip(values, orders, strict=True):
                value[first : first + 8192] = np.einsum("pc,pc->p", rows[i], columns[j])
        return [value.reshape(xy.shape[:-1]) for value in values]

    def matrix(self, xy: Floats, *orders: tuple[int, int]) -> sparse.csr_array:
        along_x, along_y = self.axes
        columns, weights = [], []
        for x_order, y_order in orders:
            i, in_x = along_x.local_basis(xy[:, 0], x_order)
            j, in_y = along_y.local_basis(xy[:, 1], y_order)
            columns.append(i[:, :, None] * along_y.count + j[:, None, :])
            weights.append(in_x[:, :, None] * in_y[:, None, :])
        rows = len(orders) * len(xy)
        starts = np.arange(rows + 1) * (DEGREE + 1) ** 2
        return sparse.csr_array((np.ravel(weights), np.ravel(columns), starts), (rows, self.heights.size))

    def to_geomdl(self) -> Any:
        """The same surface as a `geomdl.BSpline.Surface`, with u along x and v along y."""
        from geomdl import BSpline as geomdl_bspline

        along_x, along_y = self.axes
        x, y = np.meshgrid(along_x.control_positions, along_y.control_positions, indexing="ij")
        surface = geomdl_bspline.Surface()
        surface.degree_u = surface.degree_v = DEGREE
        surface.set_ctrlpts(np.stack([x, y, self.heights], axis=-1).reshape(-1, 3).tolist(), *x.shape)
        surface.knotvector_u = Axis(0, 1, along_x.count).knots.tolist()
        surface.knotvector_v = Axis(0, 1, along_y.count).knots.tolist()
        return surface

    @classmethod
    def from_geomdl(cls, surface: Any) -> Self | None:
        """The inverse of `to_geomdl`, or None for a surface of any other form."""
        if (surface.degree_u, surface.degree_v, surface.dimension) != (DEGREE, DEGREE, 3) or surface.trims:
            return None
        if surface.rational and np.ptp(surface.weights) > 1e-12:
            return None
        points = np.reshape(surface.ctrlpts, (surface.ctrlpts_size_u, surface.ctrlpts_size_v, 3))
        (x0, y0), (x1, y1) = points[0, 0, :2].tolist(), points[-1, -1, :2].tolist()
        if not (x1 > x0 and y1 > y0 and np.isfinite(points).all()):
            return None
        net = cls((x0, y0, x1, y1), points[..., 2].copy())
        positions = points[..., 0].T, points[..., 1]
        for axis, knots, position in zip(net.axes, surface.knotvector, positions, strict=True):
            width = axis.end - axis.start
            scaled = axis.start + width * (np.array(knots) - knots[0]) / (knots[-1] - knots[0])
            stray = max(np.abs(scaled - axis.knots).max(), np.abs(position - axis.control_positions).max())
            if not stray < 2e-8 * width:  # IGES keeps ten digits.
                return None
        return net


_Net = TypeVar("_Net", bound=Net)
CURVATURE_ORDERS = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))


def flat_net(rim: Rim, shape: tuple[int, int]) -> SplineNet:
    """The net of `shape` control points that covers a rim, at z = 0."""
    x0, y0, x1, y1 = rim.bounds
    dx, dy = _OVERHANG * (x1 - x0), _OVERHANG * (y1 - y0)
    return SplineNet((x0 - dx, y0 - dy, x1 + dx, y1 + dy), np.zeros(shape))


def roughness(net: Net, order: int) -> sparse.csr_array:
    """The quadratic form in the heights that sums squared derivatives of one `order`, in units of a span.

    It is zero for polynomials of lower degree, and about 1 a control point for a unit ripple.
    """
    return _roughness(net.axes, order)


@lru_cache(maxsize=8)
def _roughness(axes: tuple[Axis, ...], order: int) -> sparse.csr_array:
    grams = []
    for axis in axes:
        x = axis.start + axis.span * (np.arange(4 * (axis.count - DEGREE)) + 0.5) / 4
        bases = [axis.basis(x, i) * axis.span**i for i in range(order + 1)]
        grams.append([sparse.csr_array(basis.T @ basis / 4) for basis in bases])
    if len(axes) == 1:
        return grams[0][order]
    shares = np.polynomial.polynomial.polypow([1, 1], order)
    return sparse.csr_array(
        sum(share * sparse.kron(grams[0][i], grams[1][order - i]) for i, share in enumerate(shares))
    )


def fit_heights(net: Net, xy: Floats, z: Floats) -> Floats:
    """Control heights (as `net.heights`, ...) that best fit `z` (point, ...) at `xy` (point, 2).

    A faint penalty on third derivatives carries the surface on where there are no points, and leaves a
    paraboloid exact.
    """
    basis = net.matrix(xy, (0, 0))
    normal = basis.T @ basis + 1e-7 * len(xy) / net.heights.size * roughness(net, 3)
    heights = linalg.solve(normal.toarray(), basis.T @ z, assume_a="pos")
    return heights.reshape(net.heights.shape + z.shape[1:])


def fit_net(field: HeightField, rim: Rim, shape: tuple[int, int]) -> tuple[SplineNet, float]:
    """The net of `shape` control points nearest to `field` inside the rim, and its largest error (m)."""
    return fitted(flat_net(rim, shape), field, rim)


def fitted(net: _Net, field: HeightField, rim: Rim) -> tuple[_Net, float]:
    """`net` with the heights that are nearest to `field` inside the rim, and its largest error (m)."""
    xy = rim.lattice(max(48, round(4 * rim.diameter / net.feature_size)))
    z = field.at(xy).z
    net = net.with_heights(fit_heights(net, xy, z))
    return net, float(np.abs(net.at(xy).z - z).max())


@lru_cache(maxsize=16)
def _basis_spline(axis: Axis) -> BSpline:
    return BSpline(axis.knots, np.eye(axis.count), DEGREE)


@lru_cache(maxsize=16)
def _grid_basis(axis: Axis, coordinates: bytes) -> tuple[Floats, Floats]:
    """The basis and its slope on a mesh's lines. They are the same in every iteration."""
    x = np.frombuffer(coordinates)
    return axis.basis(x), axis.basis(x, 1)
