"""Multilevel physical optics (Boag, 2001): the field of currents all over a smooth surface.

A patch of currents, with the spherical wave from its centre taken out, has a field that varies across the
surface only as fast as the patch is wide. So small patches are summed on coarse grids, and each is
interpolated to the finer grid of the patch that holds it (docs/theory.md, equation 14).
"""

import math
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, cross, dot, phasor, unit
from greco_opt.base.threads import in_threads
from greco_opt.em.directions import outermost
from greco_opt.em.near.elements import Elements, middle, principal_axes, spherical_wave
from greco_opt.em.near.grid import Grid, Nodes, Spline, resampled
from greco_opt.em.near.summing import NearSum
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import Bounds

MAX_CELLS = 3_000_000
"""Of the finest grid. Its splines take about 1 GB."""

_SURVEY = np.linspace(-1, 1, 9)
# Interpolation errs by well under the bound that sizes a grid.
_NEPERS_SHARE = 0.75
# Factors on the currents' distance from the target. The one that gives the coarsest grid is taken.
_EYE_DISTANCES = np.array([1.0, 1.25, 1.6, 2.2, 30.0])
# What splitting a patch costs: for each cell of its grid, and in all.
_SECONDS_PER_CELL, _SECONDS_PER_SPLIT = 6e-7, 6e-3


class TargetSurface(NamedTuple):
    """Where a field is wanted: a height field over a rectangle, in its own frame."""

    surface: HeightField
    bounds: Bounds
    frame: Frame


class _Axis:
    """From `low` to `high` as a coordinate runs from -1 to 1, evenly as seen from `distance` above `foot`."""

    def __init__(self, low: float, high: float, foot: float, distance: float) -> None:
        self._foot, self._distance = foot, distance
        first, last = math.atan2(low - foot, distance), math.atan2(high - foot, distance)
        self._middle, self._half_angle = (first + last) / 2, (last - first) / 2

    def position(self, coordinate: Floats) -> Floats:
        return self._foot + self._distance * np.tan(self._middle + self._half_angle * coordinate)

    def coordinate(self, position: Floats) -> Floats:
        return (np.arctan2(position - self._foot, self._distance) - self._middle) / self._half_angle

    def stretch(self, position: Floats) -> Floats:
        """Metres a unit of the coordinate."""
        return self._half_angle * (self._distance + (position - self._foot) ** 2 / self._distance)


class _Patch(NamedTuple):
    rows: Ints
    center: Floats
    grid: Grid

    @property
    def cells(self) -> int:
        return self.grid[0].size * self.grid[1].size


class MultilevelField:
    """The field of `elements` on a `target`, computed once and then read at any points of it.

    Args:
        tolerance: The error to aim for, as a fraction of the field. Check it against `Elements.field`.
        density: A factor on the grids' nodes along each axis.
    """

    def __init__(
        self,
        elements: Elements,
        target: TargetSurface,
        tolerance: float,
        near_sum: NearSum,
        density: float = 1.0,
    ) -> None:
        self._elements, self._target, self._sum = elements, target, near_sum
        self._density = density
        self._nepers = -_NEPERS_SHARE * math.log(tolerance)
        self._spline: Spline | None = None
        self._points: dict[Grid, Floats] = {}
        # Each axis runs in even steps of angle, as seen from a point above the currents' foot.
        eye = target.frame.to_local(middle(elements.position))
        height = np.linalg.norm(
            target.surface.points(np.clip(eye[:2], *np.reshape(target.bounds, (2, 2)))) - eye
        )
        choices = []
        for distance in float(height) * _EYE_DISTANCES:
            self._use(
                [_Axis(target.bounds[i], target.bounds[i + 2], eye[i], max(distance, 1e-9)) for i in range(2)]
            )
            choices.append(zip(self._whole.grid, self._axes, strict=True))
        self._use([min(pair, key=lambda each: each[0].size)[1] for pair in zip(*choices, strict=True)])

    @property
    def cells(self) -> int:
        """Of the finest grid. Nothing is summed until the field is first read."""
        return self._whole.cells

    def at(self, points: Floats, fields: slice = slice(2)) -> Complexes:
        """(component, point): those `fields` of E and ηH, at `points` (point, 3) on the target."""
        whole, target = self._whole, self._target
        if self._spline is None:
            flat = self._split_axes() @ self._elements.position.T
            self._spline = Spline(self._compensated_field(whole, flat, is_whole=True), whole.grid)
            self._points.clear()
        x, y = map(_Axis.coordinate, self._axes, target.frame.to_local(points).T)
        offsets = points - whole.center
        wave = spherical_wave(self._elements.wavenumber, np.sqrt(dot(offsets, offsets)))
        return self._spline.at(x, y, fields) * wave

    def _use(self, axes: list[_Axis]) -> None:
        """Survey the target in these coordinates, and plan the finest grid."""
        self._axes, frame = axes, self._target.frame
        self._survey = self._at_coordinates(_SURVEY, _SURVEY)
        xy = frame.to_local(self._survey)[:, :2]
        slopes = np.array(self._target.surface.at(xy)[1:])
        self._stretch = np.array([axis.stretch(each) for axis, each in zip(axes, xy.T, strict=True)])
        tangents = frame.axes[:2, :, None] + frame.axes[2, :, None] * slopes[:, None]
        self._steps = tangents * self._stretch[:, None]
        self._whole = self._patch(np.arange(len(self._elements.position)))

    def _patch(self, rows: Ints) -> _Patch:
        """With the coarsest grid that resolves the field of these rows."""
        points = self._elements.position[rows]
        extremes = outermost(points)
        center = middle(extremes)
        rays = self._survey.T - np.vstack([center, extremes])[..., None]
        distance = np.maximum(np.sqrt((rays * rays).sum(axis=1)), 1e-12)
        slopes = (rays * self._steps[:, None]).sum(axis=2) / distance
        phases = self._elements.wavenumber * np.abs(slopes[:, 1:] - slopes[:, :1]).max(axis=(1, 2))
        # The field's direction turns quickest where the target is nearest.
        smoothness = np.arcsinh((distance.min(axis=0) / self._stretch).min(axis=1)) / self._density
        along_x, along_y = (
            Nodes.resolving(self._density * phase, max(each, 1e-3), self._nepers)
            for phase, each in zip(phases.tolist(), smoothness.tolist(), strict=True)
        )
        return _Patch(rows, center, (along_x, along_y))

    def _compensated_field(self, patch: _Patch, flat: Floats, is_whole: bool = False) -> Complexes:
        """(6, x, y) on the patch's grid. `flat` (2, row) places the elements for splitting."""
        elements, shape = self._elements, (6, patch.grid[0].size, patch.grid[1].size)
        offsets = self._on(patch.grid) - patch.center
        parts = self._split(patch, flat)
        if not parts:
            return elements.compensated_field(patch.rows, patch.center, offsets, self._sum.add).reshape(shape)
        k, squared = elements.wavenumber, dot(offsets, offsets)
        floor = (1e-3 / k) ** 2
        distance = np.sqrt(np.maximum(squared, floor))
        total = np.zeros(shape, np.complex64)

        def moved(part: _Patch) -> Complexes:
            values = resampled(self._compensated_field(part, flat), part.grid, patch.grid)
            shift = part.center - patch.center
            own = np.sqrt(np.maximum(squared + offsets @ (-2 * shift) + shift @ shift, floor))
            values *= (phasor(k * (distance - own)) * (distance / own).astype(np.float32)).reshape(shape[1:])
            return values

        for values in in_threads(moved, parts, self._seconds(patch)) if is_whole else map(moved, parts):
            total += values
        return total

    def _split(self, patch: _Patch, flat: Floats) -> list[_Patch]:
        """The patch's quarters, or none if it is quicker to sum it whole."""
        overhead = _SECONDS_PER_SPLIT + _SECONDS_PER_CELL * patch.cells + 3 * self._sum.seconds_per_call
        seconds = self._seconds(patch)
        if seconds < 2 * overhead:
            return []
        places = flat[:, patch.rows].copy()
        low, high = places.min(axis=1, keepdims=True), places.max(axis=1, keepdims=True)
        upper = (2 * places > low + high) & (high - low > (high - low).max() / 2)
        quarter = upper[0] + 2 * upper[1]
        parts = [self._patch(patch.rows[quarter == each]) for each in np.unique(quarter)]
        return parts if overhead + sum(map(self._seconds, parts)) < seconds else []

    def _seconds(self, patch: _Patch) -> float:
        return self._sum.seconds_per_pair * self._elements.cost(patch.rows) * patch.cells

    def _on(self, grid: Grid) -> Floats:
        """The target's points (x × y, 3) in the antenna frame."""
        if grid in self._points:
            return self._points[grid]
        points = self._at_coordinates(grid[0].positions, grid[1].positions)
        if len(points) < 20_000:
            self._points[grid] = points
        return points

    def _at_coordinates(self, *coordinates: Floats) -> Floats:
        x, y = map(_Axis.position, self._axes, coordinates)
        local = np.column_stack(
            [np.repeat(x, len(y)), np.tile(y, len(x)), self._target.surface.grid(x, y).z.ravel()]
        )
        return np.asfortranarray(self._target.frame.from_local(local))

    def _split_axes(self) -> Floats:
        """(2, 3): axes in the currents' mean plane. Lined up with the target's, they keep the grids small."""
        normal = principal_axes(self._elements.position)[2]
        across = cross(normal, self._target.frame.axes[:2])
        first = unit(across[np.argmax(dot(across, across))])
        return np.array([first, cross(normal, first)])
