"""How far a surface departs from the unshaped one, and how tightly it bends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.geometry.reflector import Reflector
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import HeightField, curvature
from greco_opt.geometry.surfaces.profile import Profile
from greco_opt.render.raster.view import Rasterizer, View

_SIDE = 161
# A radius above this many diameters is a plane's, to rounding.
_FLAT = 1e6
# Steeper than this, as the cosine of the normal's tilt, a mesh's wall has no slope worth differencing.
_STEEPEST = 0.05


@dataclass(frozen=True, eq=False)
class Shape:
    """A surface on a grid, and its extremes inside the rim. Lengths are in metres."""

    x: Floats
    y: Floats
    height: Floats
    """(x, y). A mesh has NaN where there is no metal; a height field goes on past its rim."""
    deviation: Floats
    """(x, y), height above the unshaped surface."""
    curvature: Floats
    """(x, y), the larger principal curvature's size in 1/m. A profile has that along itself alone."""
    rim: Rim | None
    deviation_range: tuple[float, float]
    least_radius: float | None
    """None for a plane."""
    height_range: tuple[float, float]

    @property
    def depth(self) -> float:
        """From the lowest z to the highest."""
        return self.height_range[1] - self.height_range[0]


class _Map(NamedTuple):
    """A quantity on the grid (x, y) and, where it is known between the grid's lines, at points (point, 2)."""

    values: Floats
    at: Callable[[Floats], Floats] | None = None


def measure_shape(reflector: Reflector, unshaped: Reflector, rasterizer: Rasterizer) -> Shape:
    """The height and curvature of `reflector`, and its deviation from `unshaped`.

    A height field's extremes are searched between the grid's lines too. A mesh is measured in its image from
    +z, which `rasterizer` draws.
    """
    rim = reflector.rim
    corners = reflector.points[:, :2] if rim is None else np.reshape(rim.bounds, (2, 2))
    pad = 0.01 * reflector.diameter
    x, y = np.linspace(corners.min(axis=0) - pad, corners.max(axis=0) + pad, _SIDE).T
    xy = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    inside = np.ones(xy.shape[:2], bool) if rim is None else rim.contains(xy)
    edge = np.empty((0, 2)) if rim is None else _inner_edge(rim)

    def extreme(quantity: _Map, sign: int) -> float:
        values, at = (
            np.where(inside & np.isfinite(quantity.values), sign * quantity.values, -np.inf),
            quantity.at,
        )
        if at is None or rim is None:
            return sign * float(values.max()) + 0.0 if np.isfinite(values.max()) else 0.0
        starts = np.concatenate([xy.reshape(-1, 2)[np.argsort(values, axis=None)[-8:]], edge])
        return sign * _zoom(lambda xy: sign * at(xy), starts, rim, max(x[1] - x[0], y[1] - y[0])) + 0.0

    height, bend = _maps(reflector, x, y, rasterizer)
    base = (
        _Map(height.values) if unshaped.surface is reflector.surface else _maps(unshaped, x, y, rasterizer)[0]
    )
    z, z0 = height.at, base.at
    deviation = _Map(height.values - base.values, (lambda xy: z(xy) - z0(xy)) if z and z0 else None)
    heights = [extreme(height, -1), extreme(height, 1)] if z else reflector.points[:, 2].tolist()
    tightest, deviations = extreme(bend, 1), (extreme(deviation, -1), extreme(deviation, 1))
    radius = 1 / tightest if tightest * reflector.diameter * _FLAT > 1 else None
    maps = height.values, deviation.values, bend.values
    return Shape(x, y, *maps, rim, deviations, radius, (min(heights), max(heights)))


def _inner_edge(rim: Rim) -> Floats:
    """Points (point, 2) a hair inside the metal's edge, where extremes often lie."""
    inner = rim.polygon.simplify(1e-5 * rim.diameter).buffer(-2e-5 * rim.diameter, join_style="mitre")
    return shapely.get_coordinates(shapely.segmentize(inner, rim.diameter / _SIDE))


def _maps(reflector: Reflector, x: Floats, y: Floats, rasterizer: Rasterizer) -> tuple[_Map, _Map]:
    """Height and curvature."""
    surface, step = reflector.surface, 1e-5 * reflector.diameter
    if isinstance(surface, Profile):
        bend = _along_profile(surface, np.hypot(x[:, None], y))
        height = _Map(surface.grid(x, y).z, lambda xy: surface.at(xy).z)
        return height, _Map(bend, lambda xy: _along_profile(surface, np.hypot(*xy.T)))
    if isinstance(surface, HeightField):
        z, dzdx, dzdy = surface.grid(x, y)
        east, north = surface.grid(x + step, y), surface.grid(x, y + step)
        second = (east.dzdx - dzdx, north.dzdx - dzdx, north.dzdy - dzdy)
        bend = curvature(dzdx, dzdy, *(change / step for change in second))
        return _Map(z, lambda xy: surface.at(xy).z), _Map(bend, lambda xy: _curvature_at(surface, xy, step))
    origin = np.array([x.mean(), y.mean(), surface.vertices[:, 2].mean()])
    image = rasterizer.draw(surface, View(origin, np.eye(3), (x[1] - x[0], y[1] - y[0]), (len(y), len(x))))
    normal = image.normal.transpose(2, 1, 0).astype(float)
    upward = np.where(np.abs(normal[2]) > _STEEPEST * np.linalg.norm(normal, axis=0), normal[2], np.nan)
    dzdx, dzdy = -normal[0] / upward, -normal[1] / upward
    zxx, zxy = np.gradient(dzdx, x, y)
    z = np.where(image.covered, image.depth + origin[2], np.nan).T
    return _Map(z), _Map(curvature(dzdx, dzdy, zxx, zxy, np.gradient(dzdy, y, axis=1)))


def _along_profile(profile: Profile, radius: Floats) -> Floats:
    """The curvature that a lathe's tool follows. That round the axis is infinite at a tip."""
    radius = np.clip(radius, *profile.radii)
    return np.abs(profile.spline(radius, 2)) / (1 + profile.spline(radius, 1) ** 2) ** 1.5


def _curvature_at(surface: HeightField, xy: Floats, step: float) -> Floats:
    _, dzdx, dzdy = surface.at(xy + step * np.array([[[0, 0]], [[1, 0]], [[0, 1]]]))
    second = (dzdx[1] - dzdx[0], dzdx[2] - dzdx[0], dzdy[2] - dzdy[0])
    return curvature(dzdx[0], dzdy[0], *(change / step for change in second))


def _zoom(function: Callable[[Floats], Floats], starts: Floats, rim: Rim, radius: float) -> float:
    """The highest value inside the rim, by ever finer grids about the best of `starts` (point, 2).

    A spline's curvature peaks in a cusp on a knot line, which a fixed grid steps over.
    """
    offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, 7)] * 2), axis=-1).reshape(-1, 2)
    points = starts[rim.contains(starts)]
    for _ in range(3):
        best = points[np.argsort(function(points))[-12:]]
        points = (best[:, None] + radius * offsets).reshape(-1, 2)
        points, radius = points[rim.contains(points)], radius / 3
    return float(function(points).max())
