"""Circular and elliptical rims."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from greco_opt.base.arrays import Floats, Ints
from greco_opt.geometry.quadrature import bandwidth, gauss, gauss_count
from greco_opt.geometry.rims.rim import OUTLINE_POINTS, Rim, RimNodes, rotated, unit_circle

# Harmonics that the currents have without any phase: polarisation turns twice round a ring.
_VECTOR_HARMONICS = 3


class EllipseRim(Rim):
    """Integrated on rings: Gauss nodes outward, and on each ring as many even steps as its length needs."""

    def __init__(
        self,
        center: Floats,
        semi_axes: tuple[float, float],
        rotation: float = 0.0,
        hole_diameter: float = 0.0,
    ) -> None:
        self.center = np.asarray(center, float)
        self.semi_axes = a, b = semi_axes
        self.rotation = rotation
        self.hole_diameter = hole_diameter
        x, y = map(float, self.center)
        cos, sin = math.cos(rotation), math.sin(rotation)
        half_x, half_y = math.hypot(a * cos, b * sin), math.hypot(a * sin, b * cos)
        self.bounds = (x - half_x, y - half_y, x + half_x, y + half_y)
        self.area = math.pi * (a * b - hole_diameter**2 / 4)
        self.diameter = 2 * max(a, b)

    @cached_property
    def outline(self) -> Floats:
        return self._placed(unit_circle(OUTLINE_POINTS) * self.semi_axes)

    @cached_property
    def survey_points(self) -> Floats:
        hole = self.hole_diameter / 2
        rings = hole + np.linspace(0, 1, 6)[:, None, None] * (np.array(self.semi_axes) - hole)
        return self._placed((rings * unit_circle(24)).reshape(-1, 2))

    def nodes(self, rate: float, tolerance: float, least_rings: int = 0, spokes: int = 0) -> RimNodes:
        """As any rim's. `spokes` fixes the nodes to a ring, where 0 leaves that to the `rate`."""
        hole = self.hole_diameter / 2
        reach_a, reach_b = (axis - hole for axis in self.semi_axes)
        rings = max(gauss_count(rate * max(reach_a, reach_b), tolerance), least_rings)
        outward, outward_weight = gauss(rings, 0, 1)
        counts = _steps(rate * (hole + outward * max(reach_a, reach_b)), tolerance)
        counts = np.full(rings, spokes) if spokes else counts
        ring = np.repeat(np.arange(len(counts)), counts)
        step = (2 * np.pi / counts)[ring]
        angle = (np.arange(len(ring)) - (np.cumsum(counts) - counts)[ring] + 0.5) * step
        cos, sin = np.cos(angle), np.sin(angle)
        a, b = hole + reach_a * outward[ring], hole + reach_b * outward[ring]
        weight = (reach_a * b * cos**2 + reach_b * a * sin**2) * outward_weight[ring] * step

        edges = [_ellipse_edge(*self.semi_axes, rate, tolerance)]
        if hole:
            edges.append(_ellipse_edge(hole, -hole, rate, tolerance))
        edge_xy, tangent, length = (np.concatenate(part) for part in zip(*edges, strict=True))
        xy = self._placed(np.stack([a * cos, b * sin], axis=-1))
        return RimNodes(xy, weight, self._placed(edge_xy), rotated(tangent, self.rotation), length)

    def node_estimate(self, rate: float) -> float:
        return (rate * self.diameter) ** 2 / 30

    def _placed(self, xy: Floats) -> Floats:
        return self.center + rotated(xy, self.rotation)


@lru_cache(maxsize=16)
def ellipse_rim(
    center: tuple[float, float], semi_axes: tuple[float, float], rotation: float, hole: float
) -> EllipseRim:
    """Remembered, since a rim keeps its outline and lattices, which take as long as a small pattern does."""
    return EllipseRim(np.array(center), semi_axes, rotation, hole)


def _steps(phase: Any, tolerance: float) -> Ints:
    """Even steps round a ring. A multiple of four keeps the ellipse's own symmetry."""
    return 4 * np.ceil((bandwidth(phase, tolerance) + _VECTOR_HARMONICS) / 4).astype(int)


def _ellipse_edge(a: float, b: float, rate: float, tolerance: float) -> tuple[Floats, Floats, Floats]:
    """Points, unit tangents and lengths. A negative `b` runs clockwise."""
    longer, shorter = max(a, abs(b)), min(a, abs(b))
    # The tangent swings quickly round the tips of a slim ellipse.
    count = int(_steps(rate * longer + 4 * min(longer / shorter, 100), tolerance))
    circle = unit_circle(count)
    velocity = circle[:, ::-1] * (-a, b)
    speed = np.hypot(*velocity.T)
    return circle * (a, b), velocity / speed[:, None], speed * (2 * np.pi / count)
