"""A node's own step in a frozen graph: from the incident ηH at its samples to its currents, and back."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, cross, dot, unit
from greco_opt.em.currents.currents import Currents
from greco_opt.em.currents.physical_optics import surface_currents, surface_currents_adjoint
from greco_opt.em.currents.thin_edge import FringeCurrents
from greco_opt.em.radiation.plan import Radiation
from greco_opt.em.settings import FieldSettings
from greco_opt.render.samples import Illumination, Samples


class Induction:
    """For samples near `samples`, whose edges must all be thin. A point indexes `Samples.position`.

    At the rim the wave is taken for a plane one from its apparent source, so that ηH gives E too.
    """

    def __init__(
        self, wavenumber: float, samples: Samples, illumination: Illumination, settings: FieldSettings
    ) -> None:
        self.illumination, self._wavenumber = illumination, wavenumber
        self._strength = float(settings.surface_currents)
        self._count, self._edges = len(samples.surface.position), samples.edges
        edges, self._fringe = samples.edges, None
        if len(edges.length) and settings.edge_currents != "none":
            self._toward = toward = illumination.toward(edges.position)
            unlit = 0j * toward
            self._fringe = FringeCurrents.of(settings.edge_currents, wavenumber, edges, unlit, unlit, toward)
            self._tangential = np.stack([cross(edges.tangent, toward), edges.tangent], axis=1)
            """(edge sample, 2, 3): its product with ηH gives E·t and ηH·t."""

    def currents(self, samples: Samples, magnetic: Complexes) -> Currents:
        """Those that ηH (point, 3) induces."""
        surface = surface_currents(samples.surface, self._strength * magnetic[: self._count])
        if fringe := self._fringe:
            tangential = dot(self._tangential, magnetic[self._count :, None])
            fringe = replace(fringe, position=samples.edges.position, tangential=tangential)
        return Currents(self._wavenumber, samples, surface, fringe)

    def elements(self, currents: Currents) -> Complexes:
        """ηJ dA (point, 3), to light another node. The rim's are right near its reflected rays."""
        rim = np.zeros(self._edges.position.shape)
        if currents.fringe:
            rim = np.einsum("sf,sfc->sc", currents.fringe.tangential, self._as_electric)
        return np.concatenate([currents.surface, rim])

    def adjoint(
        self,
        currents: Currents,
        magnetic: Complexes,
        on_elements: Complexes | None,
        far: tuple[Radiation, Complexes] | None,
        axis: Floats,
    ) -> tuple[Complexes, Floats, Floats]:
        """Carry a score's weights back from the currents' uses to what induced them.

        Args:
            currents: What ηH `magnetic` (point, 3) gave.
            on_elements: Unconjugated weights (point, 3) on their `elements`, if they light another node.
            far: Their radiation and the weights (direction, 3) in Re Σ conj(weights)·field, if they radiate.
            axis: (3,), along which the samples move.

        Returns:
            Unconjugated weights (point, 3) on ηH; the far field's share of the score's derivative (point,)
            as each sample moves; and its derivative (surface sample, 3) with each area vector.
        """
        count, fringe = self._count, currents.fringe
        on_currents: Complexes = np.array(
            0j * magnetic if on_elements is None else on_elements, complex, order="F"
        )
        on_height, on_tangential = np.zeros(len(magnetic)), np.zeros((len(magnetic) - count, 2), complex)
        if fringe and on_elements is not None:
            on_tangential += dot(self._as_electric, on_elements[count:, None])
        if far:
            radiation, weights = far[0], far[0].gather(far[1])
            on_surface, on_height[:count] = currents.field_adjoint(radiation, weights, axis)
            on_currents[:count] += on_surface
            if fringe:
                toward, origin = radiation.summation.directions, radiation.origin
                on_rim, on_height[count:] = fringe.far_field_adjoint(toward, origin, weights, axis)
                on_tangential += on_rim
        on_currents *= self._strength
        lit = currents.samples.surface
        on_currents[:count], on_area = surface_currents_adjoint(lit, magnetic[:count], on_currents[:count])
        on_currents[count:] = np.einsum("sf,sfc->sc", on_tangential, self._tangential) if fringe else 0
        return on_currents, on_height, on_area

    @cached_property
    def _as_electric(self) -> Complexes:
        assert self._fringe is not None
        normal = self._edges.normal
        return self._fringe.as_electric(unit(2 * dot(self._toward, normal)[:, None] * normal - self._toward))
