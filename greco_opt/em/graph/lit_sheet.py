"""A reflector that answers waves from several sides, and the patch of one that a black body hides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from greco_opt.base.arrays import Complexes, cross, dot
from greco_opt.em.currents.currents import Currents
from greco_opt.em.currents.physical_optics import surface_currents
from greco_opt.em.currents.rod import RodField
from greco_opt.em.currents.thin_edge import FringeCurrents
from greco_opt.em.settings import FieldSettings
from greco_opt.em.sources.source import Source
from greco_opt.render.samples import Illumination, Samples, Sampling, SurfaceSamples
from greco_opt.render.scenes import Scene


class Radiators(NamedTuple):
    """Electric currents, and magnetic ones M dA on the same samples, held as if they were electric."""

    electric: Currents
    magnetic: Currents | None = None


class Part(Protocol):
    """Something that radiates besides the nodes of the wave's straight way."""

    def radiators(self, sampling: Sampling) -> Radiators:
        """Its currents, on samples that are good for `sampling`."""


@dataclass(frozen=True, eq=False)
class LitSheet:
    """Each of `waves` induces physical optics on the face that looks toward it.

    The rim's currents take every wave on the scene's own face as coming from `rim_light`.
    """

    scene: Scene
    illumination: Illumination
    """The scene's."""
    rim_light: Illumination
    settings: FieldSettings
    waves: Sequence[Source] = ()

    def radiators(self, sampling: Sampling) -> Radiators:
        return Radiators(self.currents(self.scene.samples(sampling), sampling.wavenumber, self.waves))

    def currents(self, samples: Samples, wavenumber: float, waves: Sequence[Source]) -> Currents:
        """Those that any `waves` induce on samples of the scene."""
        lit, edges = samples.surface, samples.edges.by_kind()[0]
        has_rim = len(edges.length) > 0 and self.settings.edge_currents != "none"
        # A shadow's samples have negative weights, so the face is told from the scene's own light.
        own = dot(lit.area, self.illumination.toward(lit.position))
        magnetic, on_rim = np.zeros(lit.area.shape, complex), np.zeros((2, *edges.position.shape), complex)
        for wave in waves:
            side = np.sign(own * dot(lit.area, wave.illumination.toward(lit.position)))
            magnetic += side[:, None] * wave.magnetic_field(lit.position)
            # A rod's wave meets the rim from all sides, and only here and there.
            if has_rim and not isinstance(wave, RodField):
                is_facing = dot(edges.normal, wave.illumination.toward(edges.position)) > 0
                on_rim += is_facing[:, None] * np.array(wave.near_field(edges.position))
        fringe = None
        if has_rim and (formula := self.settings.edge_currents) != "none":
            toward = self.rim_light.toward(edges.position)
            fringe = FringeCurrents.of(formula, wavenumber, edges, on_rim[0], on_rim[1], toward)
        return Currents(wavenumber, Samples(lit, edges), surface_currents(lit, magnetic), fringe)


@dataclass(frozen=True, eq=False)
class BlackPatch:
    """The part of a reflector that the null-field rule leaves without current.

    It gets Huygens' currents, which reflect nothing and cancel the wave behind. So the dish stays opaque, and
    the power that falls on the patch is absorbed.
    """

    shadowed: Scene
    clear: Scene
    source: Source

    def radiators(self, sampling: Sampling) -> Radiators:
        hidden, electric, magnetic = self._lit(sampling)
        currents = Currents(sampling.wavenumber, hidden, cross(hidden.surface.area, magnetic))
        return Radiators(currents, replace(currents, surface=cross(electric, hidden.surface.area)))

    def absorbed(self, sampling: Sampling) -> float:
        """As a share of the feed's power."""
        hidden, electric, magnetic = self._lit(sampling)
        return -float(dot(cross(electric, magnetic.conj()).real, hidden.surface.area).sum()) / (4 * np.pi)

    def _lit(self, sampling: Sampling) -> tuple[Samples, Complexes, Complexes]:
        """The clear scene's samples less the shadowed one's, with E and ηH (sample, 3) there."""
        clear, shadowed = (each.samples(sampling) for each in (self.clear, self.shadowed))
        count = min(len(clear.surface.area), len(shadowed.surface.area))
        is_shared = (clear.surface.position[:count] == shadowed.surface.position[:count]).all(axis=1)
        shared, area = np.flatnonzero(is_shared), np.concatenate([clear.surface.area, -shadowed.surface.area])
        area[shared] += area[shared + len(clear.surface.area)]
        area[shared + len(clear.surface.area)] = 0
        kept = area.any(axis=1)
        position = np.concatenate([clear.surface.position, shadowed.surface.position])[kept]
        hidden = Samples(SurfaceSamples(position, area[kept]), clear.edges.take(slice(0)))
        electric, magnetic = (
            self.source.near_field(position) if kept.any() else (0j * position, 0j * position)
        )
        return hidden, electric, magnetic
