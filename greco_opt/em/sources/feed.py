"""A feed at all of an antenna's frequencies."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import Polarization
from greco_opt.em.polarization import ORTHOGONAL
from greco_opt.em.sources.source import Source
from greco_opt.geometry.frames import Frame
from greco_opt.render.samples import Illumination


@dataclass(frozen=True, eq=False)
class Horn:
    """The metal of a computed horn, or of each element of an array of them."""

    sizes: dict[str, float]
    """Metres, by the spec's keys: `diameter`, or `width` and `height`; and `length` if it is flared."""
    phase_center: tuple[float, float, float]
    """The point that stands at the feed's position: metres from the aperture's middle, in the horn's axes."""
    rotation: float = 0.0
    """Radians by which those axes are turned about the feed's own z."""


@dataclass(frozen=True, eq=False)
class Feed:
    """What lights the first reflector, for one beam."""

    sources: tuple[Source, ...]
    """One for each listed frequency."""
    polarization: Polarization
    """The feed's own. A circular one's hand flips at each reflector."""
    frame: Frame | None
    """None for a plane wave."""
    horn: Horn | None = None
    """None where only the feed's field is known, and not its size."""
    is_dual_polarized: bool = False
    """Whether it also radiates the `orthogonal` polarisation."""
    polarization_angle: float = 0.0
    """Radians by which its beam's co-polar reference is turned about z. Its sources are turned to match."""

    @property
    def illumination(self) -> Illumination:
        """Where its rays come from, at every frequency."""
        return self.sources[0].illumination

    def placed(self, frame: Frame) -> Self:
        """The same point feed in another place."""
        sources: tuple[Any, ...] = self.sources
        return replace(self, sources=tuple(replace(each, frame=frame) for each in sources), frame=frame)

    def shifted(self, shift: Floats) -> Self:
        """The same point feed, moved by `shift` (3,) in metres and not turned."""
        assert self.frame is not None
        return self.placed(replace(self.frame, origin=self.frame.origin + shift))

    def orthogonal(self) -> Self:
        """The same horn in the other polarisation: turned by a quarter or, if circular, mirrored."""
        turn = {"x": [[0, 1], [-1, 0]], "y": [[0, -1], [1, 0]]}.get(self.polarization, [[1, 0], [0, -1]])
        sources = tuple(each.turned(np.array(turn, float)) for each in self.sources)
        return replace(self, sources=sources, polarization=ORTHOGONAL[self.polarization])
