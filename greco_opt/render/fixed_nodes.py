"""A reflector that changes its shape: nodes that keep their place on its xy plane, read from each image."""

import math
from dataclasses import replace

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.geometry.frames import ANTENNA_FRAME
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.surfaces.height_field import DisplacedSurface
from greco_opt.geometry.surfaces.net import Net
from greco_opt.render.height.canvas import Canvas, read_heights
from greco_opt.render.height.scene import HeightScene, lift, lift_surface
from greco_opt.render.raster.view import GBuffer
from greco_opt.render.samples import Samples, Sampling, SurfaceSamples
from greco_opt.render.scenes import PlacedScene, Scene, samples_from_local

# With fewer, an optimiser would shape the gaps between the nodes.
_NODES_PER_CONTROL_POINT, _RINGS_PER_CONTROL_POINT = 3.5, 4.0
_MIN_CELLS = 16


class NetView:
    """Renders the shapes of one spline net along its own z, with `cells_per_span` of mesh in a knot span.

    `scene` is any of that reflector's, in the shape that the others are near.
    """

    def __init__(self, scene: Scene, cells_per_span: float) -> None:
        self._scene = local = _local(scene)
        assert isinstance(local.surface, Net | DisplacedSurface)
        self.surface = local.surface
        """The net, or the net as a load case displaces it."""
        net = local.surface.base if isinstance(local.surface, DisplacedSurface) else local.surface
        assert isinstance(net, Net)
        self.net = net
        cells = math.ceil(cells_per_span * local.rim.diameter / self.surface.feature_size)
        self.canvas: Canvas = local.canvas(max(cells, _MIN_CELLS))
        self.image = self.canvas.draw(self.surface, local.rasterizer)
        """Of the scene's own shape."""

    def draw(self, reflector: Reflector) -> GBuffer:
        """Tessellate and render one shape."""
        assert isinstance(reflector, HeightReflector)
        return self.canvas.draw(reflector.surface, self._scene.rasterizer)


class FixedNodes:
    """The nodes that `sampling` asks of a `scene`, with its shadows as they now fall, in `view`."""

    def __init__(self, view: NetView, scene: Scene, sampling: Sampling) -> None:
        self._view, self._frame, local = view, ANTENNA_FRAME, _local(scene)
        if isinstance(scene, PlacedScene):
            sampling, self._frame = scene.local_sampling(sampling), scene.frame
        controls, is_profile = view.net.heights.size, view.net.heights.ndim == 1
        nodes = local.nodes(sampling, math.ceil(_RINGS_PER_CONTROL_POINT * controls) * is_profile)
        self._illumination = local.illumination
        if (shortage := _NODES_PER_CONTROL_POINT * controls / max(len(nodes.xy), 1)) > 1:
            nodes = local.nodes(replace(sampling, refinement=sampling.refinement * min(shortage, 9) ** 0.6))
        self._nodes, self._reader = nodes, view.canvas.reader(np.concatenate([nodes.xy, nodes.edge_xy]))
        heights = read_heights(view.image, self._reader)
        self.samples = samples_from_local(lift(nodes, heights, self._illumination), self._frame)
        """Of the scene's own shape."""
        self._edge_z = heights.z[len(nodes.xy) :]

    def read(self, image: GBuffer) -> Samples:
        """The samples of another shape. Those on the edge rise and fall with it, but do not turn."""
        heights, count, frame = read_heights(image, self._reader), len(self._nodes.xy), self._frame
        surface = lift_surface(self._nodes, [part[:count] for part in heights], self._illumination)
        if frame is not ANTENNA_FRAME:
            surface = SurfaceSamples(frame.from_local(surface.position), surface.area @ frame.axes)
        edges = self.samples.edges
        moves = (heights.z[count:] - self._edge_z)[:, None] * frame.axes[2]
        return Samples(surface, replace(edges, position=edges.position + moves))

    def adjoint(self, samples: Samples, on_height: Floats, on_area: Floats) -> Floats:
        """The transpose of tessellating, rendering and `read`, all linear in the net's heights.

        Args:
            samples: What `read` gave.
            on_height: (sample,), a score's derivative as each of `samples.position` moves along the net's z.
            on_area: (surface sample, 3), its derivative with each area vector.

        Returns:
            The score's derivative (control point,) with the heights of the net.
        """
        axes, canvas, weights = self._frame.axes, self._view.canvas, np.zeros((3, len(on_height)))
        weights[0] = on_height
        # A sample's area vector is its projected area times (-dz/dx, -dz/dy, 1).
        weights[1:, : len(on_area)] = -(axes[:2] @ on_area.T) * (samples.surface.area @ axes[2])
        return self._view.surface.grid_adjoint(
            canvas.x, canvas.y, canvas.adjoint(self._reader, weights)
        ).ravel()


def _local(scene: Scene) -> HeightScene:
    local = scene.local if isinstance(scene, PlacedScene) else scene
    assert isinstance(local, HeightScene)
    return local
