"""Shadows on a height field, as quadrature nodes of negative weight (docs/rendering.md)."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Floats, Ints, dot
from greco_opt.base.errors import warn
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.rims.rim import Rim, RimNodes
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.render.raster.rasterizer import Rasterizer
from greco_opt.render.samples import Illumination
from greco_opt.render.shadow.depth_pass import LATTICE_TURN
from greco_opt.render.shadow.edge_shadows import hidden_edge_nodes
from greco_opt.render.shadow.moments import fit_nodes
from greco_opt.render.shadow.own_shadow import (
    behind_fold,
    incidence_cosines,
    lit_on_both_faces,
    points_and_normals,
    spread_over,
    trimmed_mesh,
)
from greco_opt.render.shadow.visibility import BLOCK, MAX_SUBSAMPLES, Shade, first_hiding, subsample_spacing

_CELLS = 96
_MIN_SPLITS = 6
# `subsample_spacing` allows for bad luck. Spacings up to this much wider usually meet the tolerance too.
_SPACING_MARGIN = 3
_PICTURE_TOLERANCE = 1e-3
# Sub-samples at most this many radians apart sum a wave without aliasing.
_MAX_PHASE_STEP = 3.5


class _Cells(NamedTuple):
    """A square lattice over the rim, turned by the golden angle."""

    shape: tuple[int, int]
    side: float
    points: Floats
    """(cell, 3), on the surface above each centre."""
    normals: Floats
    within: Bools
    """(cell,), whether the cell touches the rim's bounding box."""


class _Patch(NamedTuple):
    """Sub-samples of one shadow, and the multiple of their area by which each changes the integral."""

    xy: Floats
    change: Floats


def find_shadows(
    surface: HeightField,
    rim: Rim,
    bodies: Sequence[TriangleMesh],
    illumination: Illumination,
    rasterizer: Rasterizer,
) -> "Shadows | None":
    """The shadows on a surface. None when there is no body, and the surface casts no shadow on itself."""
    own = trimmed_mesh(surface, rim) if lit_on_both_faces(surface, rim, illumination) else None
    is_shaded = bodies or illumination.obstacles or own
    return Shadows(surface, rim, bodies, illumination, rasterizer, own) if is_shaded else None


class Shadows:
    """The parts of a height field that carry no current."""

    def __init__(
        self,
        surface: HeightField,
        rim: Rim,
        bodies: Sequence[TriangleMesh],
        illumination: Illumination,
        rasterizer: Rasterizer,
        own: TriangleMesh | None,
    ) -> None:
        self._surface, self._rim, self._light = surface, rim, illumination
        self._has_own = own is not None
        self._new_shade = partial(
            Shade, bodies, illumination, rasterizer, surface.points(spread_over(rim, 32)), own=own
        )
        self._shades: dict[float, Shade] = {}
        self._sampled: dict[tuple[float, int], list[_Patch]] = {}
        self._cells = _lay_cells(surface, rim)
        self._main_face = 1.0 if self._facing(rim.survey_points).sum() >= 0 else -1.0

    def causes(self, xy: Floats) -> tuple[Bools, Bools]:
        """Whether the ray from the light, and the ray along +z, are cut above each of `xy` (point, 2)."""
        shade, points = self._shade(_PICTURE_TOLERANCE), self._surface.points(xy)
        from_light = shade.hidden_from_light(points) | self._own_shadow(shade, xy)[0]
        return from_light, shade.hidden_along_beam(points)

    def carve(self, nodes: RimNodes, rate: float, tolerance: float) -> RimNodes:
        """`nodes`, and more that cancel the shadows for integrands whose phase changes by `rate` a metre."""
        # Errors count against the peak, which falls with the area left. Whole steps keep the cache warm.
        left = 1 - self._hidden(self._shade(tolerance), self._rim.survey_points).mean()
        tolerance /= 1 if left > 0.75 else 2 if left > 0.5 else 4
        shade = self._shade(tolerance)
        near = self._near(shade)
        split = self._split(near, rate, tolerance)
        if (tolerance, split) not in self._sampled:
            self._sampled[tolerance, split] = self._sample(shade, near, split)
        patches = self._sampled[tolerance, split]
        area = (self._cells.side / split) ** 2
        share = sum(np.abs(patch.change).sum() for patch in patches) * area / self._rim.area
        rules = [(nodes.xy, nodes.weight * (self._main_face if self._has_own else 1))]
        for xy, change in patches:
            rules.append(
                fit_nodes(xy, change * area, rate, min(0.3 * tolerance / share, 0.01), self._rim.bounds)
            )
        xy, weight = (np.concatenate(column) for column in zip(*rules, strict=True))
        if self._has_own:
            # The scene turns each node's normal toward the light. Undone here, the integrand has no jump.
            weight = weight * self._facing(xy)
        edge = hidden_edge_nodes(self._rim, partial(self._hidden, shade), rate, tolerance)
        return RimNodes(
            xy,
            weight,
            np.concatenate([nodes.edge_xy, edge.xy]),
            np.concatenate([nodes.edge_tangent, edge.tangent]),
            np.concatenate([nodes.edge_length, -edge.length]),
        )

    def _shade(self, tolerance: float) -> Shade:
        if tolerance not in self._shades:
            self._shades[tolerance] = self._new_shade(tolerance)
        return self._shades[tolerance]

    def _facing(self, xy: Floats) -> Floats:
        return np.where(incidence_cosines(self._surface, xy, self._light) < 0, -1.0, 1.0)

    def _hidden(self, shade: Shade, xy: Floats) -> Bools:
        return shade.hidden(self._surface.points(xy)) | self._own_shadow(shade, xy)[0]

    def _own_shadow(self, shade: Shade, xy: Floats) -> tuple[Bools, Floats]:
        """Whether each point is in the surface's own shadow, and the face (1 or -1) that is to the light."""
        if not self._has_own:
            return np.zeros(len(xy), bool), np.full(len(xy), self._main_face)
        points, normals = points_and_normals(self._surface, xy)
        facing = np.where(dot(normals, self._light.toward(points)) < 0, -1.0, 1.0)
        hidden = shade.in_own_shadow(points, normals * facing[:, None])
        rest = ~hidden
        hidden[rest] = behind_fold(self._surface, self._rim, self._light, points[rest], normals[rest])
        return hidden, facing

    def _near(self, shade: Shade) -> Bools:
        """(pass, cell): where each body's image may fall. The last row is for the surface's own shadow."""
        cells = self._cells
        points, normals = cells.points[cells.within], cells.normals[cells.within]
        near = np.zeros((len(shade.body_passes) + 1, len(cells.points)), bool)
        for row, image in zip(near, shade.body_passes, strict=False):
            row[cells.within] = image.may_hide(points, 0.75 * cells.side / normals[:, 2])
        if self._has_own:
            hidden, facing = self._own_shadow(shade, points[:, :2])
            near[-1, cells.within] = hidden | (facing != self._main_face)
            near[-1] = _grown(_grown(near[-1], cells.shape), cells.shape) & cells.within
        return near

    def _split(self, near: Bools, rate: float, tolerance: float) -> int:
        """Sub-samples along the side of a cell."""
        shaded = np.logical_or.reduce(near)
        if not shaded.any():
            return 1
        side = self._cells.side
        outline = side * max(int(np.sum(shaded & _grown(~shaded, self._cells.shape))), 4)
        wanted = side / subsample_spacing(self._rim.area, outline, tolerance)
        affordable = math.sqrt(MAX_SUBSAMPLES / shaded.sum())
        if wanted > _SPACING_MARGIN * affordable:
            miss_db = 30 * math.log10(wanted / (_SPACING_MARGIN * affordable))
            warn(
                f"The shadows are too large to resolve, and may miss accuracy_db by {math.ceil(miss_db)} dB."
            )
        return math.ceil(max(min(wanted, affordable), side * rate / _MAX_PHASE_STEP, _MIN_SPLITS))

    def _sample(self, shade: Shade, near: Bools, split: int) -> list[_Patch]:
        """The sub-samples in shadow, each once, grouped by the first image that hides them."""
        steps = ((np.arange(split) + 0.5) / split - 0.5) * self._cells.side
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) @ LATTICE_TURN
        groups: dict[int, list[_Patch]] = {}
        shaded = np.flatnonzero(near.any(axis=0))
        for rows in np.array_split(shaded, len(shaded) * len(offsets) // BLOCK + 1):
            points = self._subsample(rows, offsets)
            cause = first_hiding(shade.body_passes, near[:-1, rows], points)
            change = np.where(cause >= 0, -self._main_face, 0.0)
            own = near[-1, rows, None] & (cause < 0)
            if own.any():
                hidden, facing = self._own_shadow(shade, points[own][:, :2])
                change[own] = np.where(hidden, 0, facing) - self._main_face
            counted = change != 0
            xy, cause, change = points[counted][:, :2], cause[counted], change[counted]
            on_metal = self._rim.contains(xy)
            for index in np.unique(cause[on_metal]):
                chosen = on_metal & (cause == index)
                groups.setdefault(index, []).append(_Patch(xy[chosen], change[chosen]))
        return [_Patch(*map(np.concatenate, zip(*group, strict=True))) for group in groups.values()]

    def _subsample(self, rows: Ints, offsets: Floats) -> Floats:
        """Points (cell, offset, 3) on the cells' tangent planes, which are close enough to place a shadow."""
        normals = self._cells.normals[rows]
        points = np.empty((len(rows), len(offsets), 3))
        points[..., :2] = offsets
        points[..., 2] = -(normals[:, :2] / normals[:, 2:]) @ offsets.T
        return points + self._cells.points[rows, None]


def _lay_cells(surface: HeightField, rim: Rim) -> _Cells:
    side = rim.diameter / _CELLS
    turned = rim.survey_points @ LATTICE_TURN.T
    u, v = (
        np.arange(low - side, high + 2 * side, side)
        for low, high in zip(turned.min(0), turned.max(0), strict=True)
    )
    xy = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2) @ LATTICE_TURN
    within = np.all((xy > np.subtract(rim.bounds[:2], side)) & (xy < np.add(rim.bounds[2:], side)), axis=1)
    return _Cells(
        (len(u), len(v)),
        side,
        *points_and_normals(surface, np.where(within[:, None], xy, rim.center)),
        within,
    )


def _grown(cells: Bools, shape: tuple[int, int]) -> Bools:
    """`cells` (cell,), and their four neighbours."""
    padded = np.pad(cells.reshape(shape), 1)
    return cells | (padded[2:, 1:-1] | padded[:-2, 1:-1] | padded[1:-1, 2:] | padded[1:-1, :-2]).ravel()
