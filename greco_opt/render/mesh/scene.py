"""The `Scene` of any triangle mesh, with all its geometry read from images (docs/rendering.md)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from greco_opt.base.arrays import dot
from greco_opt.base.errors import InputError, warn
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.meshes.solids import Solid, parts_around
from greco_opt.geometry.rims.rim import Rim
from greco_opt.render.mesh.image import MeshImage, facing, frame_view
from greco_opt.render.mesh.lighting import Lighting
from greco_opt.render.mesh.lit_points import inside_rim, lit_points
from greco_opt.render.mesh.nodes import MeshNodes
from greco_opt.render.mesh.viewpoint import NEGLIGIBLE_SHARE, Viewpoint, choose_viewpoint
from greco_opt.render.picture import Picture, shade_pixels
from greco_opt.render.raster.view import GBuffer, Rasterizer, View
from greco_opt.render.samples import Illumination, Samples, Sampling, SurfaceSamples
from greco_opt.render.shadow.visibility import Shade
from greco_opt.render.survey import Survey

# Square roots of the pixel counts. A run starts below the last, so that it always compares two images.
_RESOLUTIONS = (362, 512, 724, 1024, 1448, 2048)
# The tolerance that the smallest image serves. An outline's error falls as resolution to the power 3/2.
_COARSEST_TOLERANCE = 2e-3
# Slivers are merged, not lost, so the error is well below their share of the image.
_SLIVERS_PER_TOLERANCE = 5
# Pixels at most this many radians apart sum a wave without aliasing.
_MAX_PHASE_STEP = 3.5
_MIN_SURVEY_ACROSS = 28
# Enough edge nodes to draw as a line.
_PICTURE_REFINEMENT = 12.0


@dataclass(eq=False)
class MeshScene:
    """A mesh, trimmed by a rim if one is declared, with the light on it and the bodies that shade it."""

    mesh: TriangleMesh
    rim: Rim | None
    illumination: Illumination
    rasterizer: Rasterizer
    bodies: Sequence[TriangleMesh] = ()

    max_refinement = 2.9
    has_exact_rim = is_lit_all_over = False

    def __post_init__(self) -> None:
        self._metal = inside_rim(self.mesh, self.rim)
        light, metal = self.illumination, self._metal
        if (
            light.is_point
            and len(metal.triangles)
            and parts_around(Solid.of_mesh(metal), tuple(light.vector))
        ):
            raise InputError(
                "feed.position lies inside a closed part of reflector.surface. Move the feed, or take its "
                "housing out of that file and give it as [[blockage]]."
            )
        self._images: dict[int, MeshImage] = {}
        self._shades: dict[float, Shade] = {}
        self._lightings: dict[tuple[int, float], Lighting] = {}

    def samples(self, sampling: Sampling) -> Samples:
        """Nodes on the lit faces and edges. Refinement raises their number, and the image's too."""
        images, lighting = self._render(sampling)
        nodes = MeshNodes(images, self.illumination, sampling)
        # A square taken at its centroid errs by its phase squared over 24.
        phase = math.sqrt(24 * sampling.tolerance / max(lighting.shaded_share, 0.01)) / sampling.refinement
        parts = [lighting.corrections(0.5 * phase / max(nodes.phase_per_pixel(), 1e-9))]
        for face in images.faces:
            if lighting.side[face.label]:
                parts += nodes.on_face(face, lighting.side[face.label])
        surface = SurfaceSamples(
            np.concatenate([part.position for part in parts]), np.concatenate([part.area for part in parts])
        )
        return Samples(surface, lighting.on_edges(*nodes.on_edges()))

    def survey(self, across: int) -> Survey:
        """Points on the part of the mesh that the light reaches."""
        lit = lit_points(self._metal, self.illumination, self.rasterizer)
        count = min(max(across, _MIN_SURVEY_ACROSS) ** 2, len(lit.position))
        area = np.full(count, lit.area / max(count, 1))
        return Survey.of(lit.position[:count], lit.normal[:count], area, self.illumination)

    def picture(self, sampling: Sampling) -> Picture:
        """The image that `samples` would read for `sampling`."""
        images, lighting = self._render(sampling)
        front = images.front
        pixels = np.column_stack([front.normal, front.depth * front.view.pixel[0]]) * front.covered[:, None]
        image = GBuffer(front.view, pixels.reshape(*front.view.shape, 4))
        pixel = images.metal(np.flatnonzero(front.covered))
        shown = np.zeros(front.view.shape, bool)
        shown.flat[pixel] = True
        rings = shapely.get_rings(shapely.get_parts([face.region for face in images.faces]))
        nodes = MeshNodes(images, self.illumination, replace(sampling, refinement=_PICTURE_REFINEMENT))
        return Picture(
            image,
            images.back if images.back.covered.any() else None,
            shade_pixels(image, shown, self.illumination, front.patches(pixel)[0], *lighting.causes(pixel)),
            [shapely.get_coordinates(ring) for ring in rings],
            lighting.on_edges(*nodes.on_edges()),
        )

    @cached_property
    def _viewpoint(self) -> Viewpoint:
        return choose_viewpoint(self._metal, self.illumination, self.rasterizer, self.rim is not None)

    @cached_property
    def _facing_viewer(self) -> TriangleMesh:
        return facing(self.mesh, self._viewpoint.toward_viewer)

    def _render(self, sampling: Sampling) -> tuple[MeshImage, Lighting]:
        """The image that is fine enough for `sampling`, and the light on it."""
        if self._viewpoint.unseen_share > NEGLIGIBLE_SHARE:
            cure = "Give struts and housings as [[blockage]]."
            if self.rim is not None:
                cure = "With reflector.rim the view is along z: check that the lit face looks toward +z."
            warn(
                f"About {self._viewpoint.unseen_share:.1%} of the lit surface is hidden or edge-on in its "
                f"image, and carries no current. {cure}"
            )
        pixels = self._resolution(sampling)
        return self._image(pixels), self._lighting(pixels, sampling.tolerance)

    def _image(self, pixels: int) -> MeshImage:
        """The mesh, drawn once with about `pixels`² pixels."""
        if pixels not in self._images:
            self._images[pixels] = MeshImage(
                self._facing_viewer, self.rim, self._view(pixels), self.rasterizer
            )
        return self._images[pixels]

    def _shade(self, tolerance: float) -> Shade | None:
        """The depth passes, unless nothing can cast a shadow."""
        if not self.bodies and not self.illumination.obstacles and self._own_occluder is None:
            return None
        if tolerance not in self._shades:
            front = self._image(min(self._images, default=_RESOLUTIONS[0])).front
            receivers = front.patches(np.union1d(np.flatnonzero(front.covered)[::97], front.border))[0]
            self._shades[tolerance] = Shade(
                self.bodies, self.illumination, self.rasterizer, receivers, tolerance, self._own_occluder
            )
        return self._shades[tolerance]

    def _view(self, pixels: int) -> View:
        extent = self._facing_viewer.vertices
        if self.rim is not None:
            heights = np.repeat([extent[:, 2].min(), extent[:, 2].max()], len(self.rim.outline))
            extent = np.column_stack([np.tile(self.rim.outline, (2, 1)), heights])
        return frame_view(extent, self._viewpoint.toward_viewer, pixels)

    @cached_property
    def _own_occluder(self) -> TriangleMesh | None:
        """The part of the mesh inside the rim, unless it is one face that the light meets from one side."""
        if self._viewpoint.is_light:
            return None
        mesh = facing(self._metal, self._viewpoint.toward_viewer)
        cosines = dot(mesh.normals, self.illumination.toward(mesh.vertices))[mesh.triangles]
        one_sided = (cosines > 0).all() or (cosines < 0).all()
        one_face = len(self._image(min(self._images, default=_RESOLUTIONS[0])).faces) == 1
        return None if (one_sided and one_face) or not len(mesh.triangles) else mesh

    def _lighting(self, pixels: int, tolerance: float) -> Lighting:
        if (pixels, tolerance) not in self._lightings:
            self._lightings[pixels, tolerance] = Lighting(
                self._image(pixels), self.illumination, self._shade(tolerance), self._own_occluder is not None
            )
        return self._lightings[pixels, tolerance]

    def _resolution(self, sampling: Sampling) -> int:
        """The smallest image that resolves the mesh and its shadows, then raised by the refinement."""
        last = len(_RESOLUTIONS) - 1
        level = math.ceil(math.log2(_COARSEST_TOLERANCE / sampling.tolerance) * 4 / 3 - 0.5)
        level = min(max(level, 0), last - 2)
        while (message := self._coarseness_warning(_RESOLUTIONS[level], sampling)) and level < last - 1:
            level += 1
        if not self._image(_RESOLUTIONS[level]).faces:
            raise InputError(
                "No part of the surface shows along z inside reflector.rim. Check that the rim lies over it."
                if self.rim is not None
                else "The light meets the surface edge-on. Check its orientation, and the feed's place."
            )
        if message:
            warn(message)
        return _RESOLUTIONS[min(level + math.ceil(2 * math.log2(sampling.refinement) - 0.1), last)]

    def _coarseness_warning(self, pixels: int, sampling: Sampling) -> str | None:
        """What an image of this size is too coarse for."""
        images = self._image(pixels)
        unresolved = images.unresolved
        if self._own_occluder is not None:
            # Thin struts then count by the pixels that they cover.
            unresolved -= images.front.behind_wire.sum() / max(int(images.front.covered.sum()), 1)
        if not images.faces or unresolved > _SLIVERS_PER_TOLERANCE * sampling.tolerance:
            return (
                f"{unresolved:.1%} of the surface's image shows details under about "
                f"{3e3 * images.front.view.pixel[0]:.2g} mm wide, which are merged into their neighbours. "
                "The field may miss analysis.accuracy_db. Remove small parts from the file."
            )
        shaded = self._lighting(pixels, sampling.tolerance).shaded_share > sampling.tolerance
        if shaded and MeshNodes(images, self.illumination, sampling).phase_per_pixel() > _MAX_PHASE_STEP:
            return (
                "The image is too coarse for the shadows on this surface so far from the beam. "
                "Ask for directions nearer to it."
            )
        return None
