"""What every kind of lit reflector can be asked, and the choice of kind."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from greco_opt.geometry.frames import ANTENNA_FRAME, Frame
from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.geometry.reflector import HeightReflector, MeshReflector, Reflector
from greco_opt.render.height.scene import Drawings, HeightScene
from greco_opt.render.picture import Picture
from greco_opt.render.raster.view import Rasterizer
from greco_opt.render.samples import Illumination, Samples, Sampling
from greco_opt.render.survey import Survey


class Scene(Protocol):
    """A lit reflector that can be rendered and sampled. Nothing is rendered until it is needed."""

    max_refinement: float
    """The highest `Sampling.refinement` that its image can support."""
    has_exact_rim: bool
    """Whether its edge is a declared curve, along which samples can lie as close as is asked."""

    @property
    def is_lit_all_over(self) -> bool:
        """Whether its upper face is known to be lit all over. Another such wave may share its samples."""

    def samples(self, sampling: Sampling) -> Samples:
        """Quadrature nodes read from the rendered image.

        Raises:
            InputError: There would be more than `MAX_SAMPLES`, or no lit surface shows.
        """

    def survey(self, across: int) -> Survey:
        """About `across` points to the reflector's width. Bodies are left out of account."""

    def picture(self, sampling: Sampling) -> Picture:
        """The rendered image, with the shadows and edges that are found in it."""


class PlacedScene:
    """A height field that is rendered along its own z. It takes and gives all in the antenna frame."""

    max_refinement = HeightScene.max_refinement
    has_exact_rim = True

    def __init__(self, local: HeightScene, frame: Frame) -> None:
        self.local, self.frame = local, frame

    @property
    def is_lit_all_over(self) -> bool:
        return self.local.is_lit_all_over

    def samples(self, sampling: Sampling) -> Samples:
        """Nodes read from the rendered image."""
        return samples_from_local(self.local.samples(self.local_sampling(sampling)), self.frame)

    def survey(self, across: int) -> Survey:
        """About `across` points to the reflector's width."""
        (position, normal, toward, area), axes = self.local.survey(across), self.frame.axes
        return Survey(self.frame.from_local(position), normal @ axes, toward @ axes, area)

    def picture(self, sampling: Sampling) -> Picture:
        """The rendered image, which alone stays in the reflector's own frame."""
        return self.local.picture(self.local_sampling(sampling))

    def local_sampling(self, sampling: Sampling) -> Sampling:
        """What `local` must be asked for."""
        targets = sampling.targets
        if targets is not None:
            targets = targets._replace(points=self.frame.to_local(targets.points))
        return replace(sampling, directions=sampling.directions @ self.frame.axes.T, targets=targets)


def samples_from_local(samples: Samples, frame: Frame) -> Samples:
    """Samples in a reflector's own `frame`, moved to the antenna frame."""
    surface, edges, axes = samples.surface, samples.edges, frame.axes
    return Samples(
        replace(surface, position=frame.from_local(surface.position), area=surface.area @ axes),
        replace(
            edges,
            position=frame.from_local(edges.position),
            normal=edges.normal @ axes,
            tangent=edges.tangent @ axes,
        ),
    )


def scene_of(
    reflector: Reflector,
    illumination: Illumination,
    rasterizer: Rasterizer,
    bodies: Sequence[TriangleMesh],
    drawings: Drawings | None = None,
) -> Scene:
    """The lit reflector, shadowed by `bodies`, ready to be rendered and sampled.

    Scenes of one height field that are given the same `drawings`, at first empty, render each image once.
    """
    drawings = {} if drawings is None else drawings
    if isinstance(reflector, HeightReflector) and (frame := reflector.frame) is not ANTENNA_FRAME:
        illumination, bodies = (
            _local_illumination(illumination, frame),
            [body.to_local(frame) for body in bodies],
        )
        return PlacedScene(
            HeightScene(reflector.surface, reflector.rim, illumination, rasterizer, bodies, drawings), frame
        )
    if isinstance(reflector, HeightReflector):
        return HeightScene(reflector.surface, reflector.rim, illumination, rasterizer, bodies, drawings)
    from greco_opt.render.mesh.scene import MeshScene

    assert isinstance(reflector, MeshReflector)
    return MeshScene(reflector.surface, reflector.rim, illumination, rasterizer, bodies)


def _local_illumination(illumination: Illumination, frame: Frame) -> Illumination:
    return Illumination(
        frame.to_local(illumination.vector) if illumination.is_point else frame.axes @ illumination.vector,
        illumination.is_point,
        None if illumination.extent is None else frame.to_local(illumination.extent),
        illumination.obstacles and tuple(each.to_local(frame) for each in illumination.obstacles),
    )
