"""A height field inside a declared rim: Gauss nodes, read from its image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from greco_opt.base.arrays import Floats, blocks, dot, rms
from greco_opt.base.dual import vector
from greco_opt.base.errors import InputError, warn
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.geometry.rims.rim import Rim, RimNodes
from greco_opt.geometry.surfaces.height_field import HeightField, Heights
from greco_opt.render.height.canvas import Canvas, read_heights
from greco_opt.render.height.fine_edge import with_fine_edge
from greco_opt.render.picture import Picture, shade_pixels
from greco_opt.render.raster.software import SoftwareRasterizer
from greco_opt.render.raster.view import GBuffer, Rasterizer
from greco_opt.render.samples import (
    MAX_SAMPLES,
    RING_SPOKES,
    EdgeSamples,
    Illumination,
    Samples,
    Sampling,
    SurfaceSamples,
)
from greco_opt.render.shadow.own_shadow import points_and_normals, spread_over
from greco_opt.render.shadow.shadows import Shadows, find_shadows
from greco_opt.render.survey import Survey

_MAX_CELLS = 1000
# In tolerances: the RMS error of phase that is allowed of an image after one refinement.
_MAX_IMAGE_ERROR = 1.5
_KEPT_DRAWINGS, _SIZE_STEP = 8, 1.2
_TIP_CELLS = 2.0
# The error of an image in single precision, as a share of the surface's depth.
_ROUNDING = 2e-7
_PICTURE_CELLS, _PICTURE_RIM_STEPS = 300, 2000
# The feed's taper, counted as so many radians of phase across the rim.
_TAPER_PHASE = 10.0
# The same for each of the surface's finest features.
_FEATURE_PHASE = 2.0


class _Drawing(NamedTuple):
    """An image, and its RMS errors as measured against the surface itself."""

    canvas: Canvas
    image: GBuffer
    height_error: float
    slope_error: float


Drawings = dict[tuple[int, bool], _Drawing]
"""The images of one surface, by their mesh's cells and whether they are in double precision."""


@dataclass(eq=False)
class HeightScene:
    """The `Scene` of a surface z(x, y) inside a rim, which every reflector that can be shaped is."""

    surface: HeightField
    rim: Rim
    illumination: Illumination
    rasterizer: Rasterizer
    bodies: Sequence[TriangleMesh] = ()
    drawings: Drawings = field(default_factory=dict)
    """They do not depend on the light, so the scenes of one surface may share them."""

    max_refinement = 8.0
    has_exact_rim = True

    def __post_init__(self) -> None:
        self._survey = self.surface.at(self.rim.survey_points)

    @cached_property
    def shadows(self) -> Shadows | None:
        """What the depth passes found, if anything casts a shadow."""
        return find_shadows(self.surface, self.rim, self.bodies, self.illumination, self.rasterizer)

    @cached_property
    def is_lit_all_over(self) -> bool:
        return self.shadows is None and bool((self.survey(12).normal[:, 2] > 0).all())

    def samples(self, sampling: Sampling) -> Samples:
        """Nodes read from the rendered image."""
        nodes = self.nodes(sampling)
        canvas, image, *_ = self._converged_drawing(sampling)
        xy = np.concatenate([nodes.xy, nodes.edge_xy])
        parts = [read_heights(image, canvas.reader(xy[block])) for block in blocks(len(xy), 50_000)]
        lifted = lift(nodes, Heights(*np.concatenate(parts, axis=1)), self.illumination)
        return Samples(replace(lifted.surface, on_rings=True), lifted.edges) if sampling.is_round else lifted

    def nodes(self, sampling: Sampling, least_rings: int = 0) -> RimNodes:
        """Where on the xy plane to read the image: as densely as the path-difference rule asks.

        Nodes of negative weight cancel the shadows. `least_rings` is for a round rim. Raises `InputError`
        past `MAX_SAMPLES`.
        """
        z, dzdx, dzdy = self._survey
        one, zero = np.ones_like(z), np.zeros_like(z)
        points = np.column_stack([self.rim.survey_points, z])
        rate = sampling.phase_rate(
            self.illumination, points, vector(one, zero, dzdx), vector(zero, one, dzdy)
        )
        rate += _TAPER_PHASE / self.rim.diameter + _FEATURE_PHASE / self.surface.feature_size
        rate *= sampling.refinement
        if self.rim.node_estimate(rate) > MAX_SAMPLES and not sampling.is_round:
            raise InputError(
                f"These directions need about {self.rim.node_estimate(rate):.2g} surface samples, and "
                f"the limit is {MAX_SAMPLES:.2g}. Ask for directions nearer the beam, or check length_unit."
            )
        if isinstance(self.rim, EllipseRim) and (least_rings or sampling.is_round):
            nodes = self.rim.nodes(rate, sampling.tolerance, least_rings, RING_SPOKES * sampling.is_round)
            # A shadow's nodes lie on no rings, and must follow the same detail.
            rate = max(rate, 1.5 * least_rings / self.rim.diameter)
        else:
            nodes = self.rim.nodes(rate, sampling.tolerance)
        if sampling.edge_step is not None:
            nodes = with_fine_edge(nodes, self.rim, sampling.edge_step, rate, sampling.tolerance)
        return nodes if self.shadows is None else self.shadows.carve(nodes, rate, sampling.tolerance)

    def canvas(self, cells: int) -> Canvas:
        """A mesh and view over the rim, with `cells` mesh cells along its longer side."""
        return Canvas(self.rim.bounds, (self._survey.z.max() + self._survey.z.min()) / 2, cells)

    def survey(self, across: int) -> Survey:
        """Points on a lattice inside the rim and along it, lit or not."""
        position, normal = points_and_normals(self.surface, spread_over(self.rim, across))
        return Survey.of(position, normal, self.rim.area / len(position) / normal[:, 2], self.illumination)

    def picture(self, sampling: Sampling) -> Picture:
        """The view from +z. Its size is fixed, whatever the `sampling`."""
        image = self._draw(_PICTURE_CELLS).image
        pixels = np.indices(image.view.shape[::-1], float).T
        points = image.view.from_view(np.dstack([image.view.from_pixels(pixels), image.depth]))
        shown = self.rim.contains(points[..., :2])
        from_light = along_beam = np.zeros(shown.sum(), bool)
        xy, step = _steps_along(self.rim.rings, self.rim.polygon.length / _PICTURE_RIM_STEPS)
        if self.shadows is not None:
            from_light, along_beam = self.shadows.causes(points[shown, :2])
            lit = ~np.logical_or(*self.shadows.causes(xy))
            xy, step = xy[lit], step[lit]
        length = np.hypot(*step.T)
        nodes = RimNodes(xy[:0], length[:0], xy, step / length[:, None], length)
        shading = shade_pixels(image, shown, self.illumination, points[shown], from_light, along_beam)
        outlines = [image.view.to_pixels(ring - image.view.origin[:2]) for ring in self.rim.rings]
        edges = lift_edge(nodes, self.surface.at(xy), self.illumination)
        return Picture(image, None, shading, outlines, edges)

    def _converged_drawing(self, sampling: Sampling) -> _Drawing:
        # The facets' errors alternate in sign, so the field's error is well under their RMS.
        allowed = 3 * sampling.tolerance / sampling.refinement**2
        # Close by they have had less room to cancel, and a chain adds up those of all its mirrors.
        allowed_phase = allowed if sampling.targets is None else allowed / 12
        cells = max(12, math.ceil(2 * self.rim.diameter / self.surface.feature_size))
        # OpenGL rounds to single precision all along, and about a fifth of that error reaches the field.
        rounding = 2 * sampling.wavenumber * _ROUNDING * float(np.ptp(self._survey.z))
        while True:
            drawing = self._draw(min(cells, _MAX_CELLS), in_double=rounding > 3 * sampling.tolerance)
            phase_error = 2 * sampling.wavenumber * drawing.height_error
            # Heights converge with the cube of the cell's size, and slopes with its square.
            excess = max((phase_error / allowed_phase) ** (1 / 3), (drawing.slope_error / allowed / 3) ** 0.5)
            if cells >= _MAX_CELLS:
                # Refinement would read this same image again, and so cannot reveal its error.
                if max(phase_error, drawing.slope_error / 3) > _MAX_IMAGE_ERROR * sampling.tolerance:
                    warn(
                        "The surface bends too sharply for the finest image, so the field may miss "
                        "analysis.accuracy_db. Raise that, or keep the rim off the surface's steepest parts."
                    )
                return drawing
            if excess <= 1:
                return drawing
            # In a few sizes only, so that nearby frequencies and refinements share their images.
            cells = math.ceil(_SIZE_STEP ** math.ceil(math.log(cells * min(1.03 * excess, 6), _SIZE_STEP)))

    def _draw(self, cells: int, in_double: bool = False) -> _Drawing:
        if (cells, in_double) not in self.drawings:
            z, dzdx, dzdy = self._survey
            canvas = self.canvas(cells)
            image = canvas.draw(self.surface, SoftwareRasterizer() if in_double else self.rasterizer)
            seen = read_heights(image, canvas.reader(self.rim.survey_points))
            # No finer mesh cures what float32 rounds away.
            # No mesh follows a tip, so that counts only for the few cells round it.
            is_tip = self.surface.may_have_tip & (
                np.hypot(*self.rim.survey_points.T) < 1e-9 * self.rim.diameter
            )
            weight = np.where(is_tip, (_TIP_CELLS / cells) ** 2, 1)
            height_error = max(rms(weight * (seen.z - z)) - _ROUNDING * float(np.ptp(z)), 0.0)
            slope_error = rms(weight * np.hypot(seen.dzdx - dzdx, seen.dzdy - dzdy))
            if len(self.drawings) >= _KEPT_DRAWINGS:
                del self.drawings[next(reversed(self.drawings))]
            self.drawings[cells, in_double] = _Drawing(canvas, image, height_error, slope_error)
        return self.drawings[cells, in_double]


def lift(nodes: RimNodes, heights: Heights, illumination: Illumination) -> Samples:
    """Nodes on the xy plane, raised onto the surface. `heights` hold the surface nodes, then the edge's."""
    count = len(nodes.xy)
    surface = lift_surface(nodes, [part[:count] for part in heights], illumination)
    return Samples(surface, lift_edge(nodes, [part[count:] for part in heights], illumination))


def lift_surface(nodes: RimNodes, heights: Sequence[Floats], illumination: Illumination) -> SurfaceSamples:
    """The surface nodes at the z, dz/dx and dz/dy (node,) read for them."""
    z, dzdx, dzdy = heights
    position, upward = vector(*nodes.xy.T, z), vector(-dzdx, -dzdy, np.ones(len(z)))
    return SurfaceSamples(
        position, upward * (nodes.weight * _facing(upward, position, illumination))[:, None]
    )


def lift_edge(nodes: RimNodes, heights: Sequence[Floats], illumination: Illumination) -> EdgeSamples:
    """The rim's exact curve at the z, dz/dx and dz/dy (edge node,) read for it."""
    z, dzdx, dzdy = heights
    position = vector(*nodes.edge_xy.T, z)
    along_x, along_y = nodes.edge_tangent.T
    slope = dzdx * along_x + dzdy * along_y
    stretch = np.sqrt(1 + slope * slope)
    upward = vector(-dzdx, -dzdy, np.ones(len(along_x)))
    facing = _facing(upward, position, illumination)
    normal = upward * (facing / np.sqrt(dot(upward, upward)))[..., None]
    tangent = vector(along_x, along_y, slope) * (facing / stretch)[..., None]
    return EdgeSamples(position, normal, tangent, nodes.edge_length * stretch)


def _facing(upward: Floats, position: Floats, illumination: Illumination) -> Floats:
    """1 where the upper face is the lit one, -1 where the lower is."""
    toward = illumination.vector - position if illumination.is_point else illumination.vector
    return np.copysign(1.0, dot(upward, toward))


def _steps_along(rings: list[Floats], longest: float) -> tuple[Floats, Floats]:
    """The middles (step, 2) of short steps round closed `rings`, and their vectors."""
    split = [shapely.get_coordinates(shapely.segmentize(shapely.LineString(ring), longest)) for ring in rings]
    step = np.concatenate([np.diff(ring, axis=0) for ring in split])
    return np.concatenate([ring[:-1] for ring in split]) + step / 2, step
