"""The currents that a wave induces on a reflector's samples, their field, and its adjoint."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, dot, phasor
from greco_opt.base.errors import InputError
from greco_opt.em.currents.physical_optics import far_field, far_field_adjoint, surface_currents
from greco_opt.em.currents.thin_edge import Formula, FringeCurrents
from greco_opt.em.currents.wedge import wedge_field
from greco_opt.em.near.elements import Elements
from greco_opt.em.radiation.plan import Radiation
from greco_opt.em.settings import FieldSettings
from greco_opt.em.sources.source import Source
from greco_opt.render.samples import EdgeSamples, Samples

# Where the directions' cosines to an axis differ by less, as an RMS, their differences make under 0.5% of the
# gradient. That part is then summed for the currents' main polarisation alone, in one column and not three.
_EVEN_COSINES = 0.008


class _LitEdges(NamedTuple):
    """Edge samples, and the incident E, ηH and unit vectors toward the source there, each (sample, 3)."""

    edges: EdgeSamples
    electric: Complexes
    magnetic: Complexes
    toward: Floats


@dataclass(frozen=True, eq=False)
class Currents:
    """Physical optics and edge currents on one set of samples, at one frequency.

    Their field is right only at the points and in the directions that the samples were made for.
    """

    wavenumber: float
    samples: Samples
    surface: Complexes
    """ηJ dA (sample, 3). Zero where surface currents are switched off."""
    fringe: FringeCurrents | None = None
    """On the thin rims."""
    wedges: tuple[_LitEdges, Formula] | None = None
    """The thick edges and creases."""

    @classmethod
    def induced(cls, samples: Samples, source: Source, settings: FieldSettings) -> Self:
        """Those that `source` induces, of the kinds that `settings` ask for."""
        k, formula, lit = source.wavenumber, settings.edge_currents, samples.surface
        is_lit = settings.surface_currents and len(lit.position)
        surface = surface_currents(lit, source.magnetic_field(lit.position)) if is_lit else 0j * lit.area
        if formula == "none":
            return cls(k, samples, surface)
        rims, wedges = (
            _lit(each, source, settings.tolerance) if len(each.length) else None
            for each in samples.edges.by_kind()
        )
        fringe = rims and FringeCurrents.of(formula, k, *rims)
        return cls(k, samples, surface, fringe, wedges and (wedges, formula))

    @cached_property
    def elements(self) -> Elements:
        """What gives their field at a finite distance. Raises `InputError` for wedges, which have none."""
        if self.wedges:
            raise InputError(
                "The reflector has thick edges or creases, whose edge currents have no near field here. "
                'Set analysis.edge_currents = "none", or give its reflecting face alone.'
            )
        rows = slice(None if self.surface.any() else 0)
        return Elements(self.wavenumber, self.samples.surface.position[rows], self.surface[rows], self.fringe)

    @property
    def is_cut_off(self) -> bool:
        """Whether the feed's pattern ends on the surface, and leaves part of it without current."""
        return bool(0 < np.count_nonzero(self.surface.any(axis=1)) < len(self.surface))

    def edge_jump(self) -> float:
        """The most that the field errs at a jump of the thin rims' coefficients, for a metre of sample."""
        return float((self.fringe.jump * np.abs(self.fringe.tangential[:, 1])).max()) if self.fringe else 0.0

    def field(self, radiation: Radiation) -> Complexes:
        """The scattered far field (direction, 3), toward the directions of `radiation`."""
        return far_fields([self], radiation)[0]

    def field_adjoint(
        self, radiation: Radiation, weights: Complexes, axis: Floats
    ) -> tuple[Complexes, Floats]:
        """How Re Σ conj(weights)·`field` follows the surface currents (docs/theory.md, equation 12).

        Args:
            weights: (direction, 3), on the summation's own directions, from `Radiation.gather`.
            axis: (3,), along which the samples move.

        Returns:
            Unconjugated weights (sample, 3) on the currents, and the derivative (sample,) in 1/m as each
            sample moves with its current.
        """
        k, directions = self.wavenumber, radiation.summation.directions
        on_sum, cosines = far_field_adjoint(k, directions, weights)[0], directions @ axis
        kernel, shares = radiation.kernel(self.samples.surface), dot(on_sum, on_sum.conj()).real + 1e-300
        mean = np.average(cosines, weights=shares)
        rest, currents = on_sum * (cosines - mean)[:, None], self.surface
        if np.average(np.square(cosines - mean), weights=shares) < _EVEN_COSINES**2 and currents.any():
            strongest = currents[dot(currents, currents.conj()).real.argmax()]
            along = strongest.conj()[:, None] / np.linalg.norm(strongest)
            rest, currents = rest @ along, currents @ along
        both = kernel.adjoint(np.hstack([on_sum, rest])).conj()
        turned = mean * dot(both[:, :3], self.surface) + (both[:, 3:] * currents).sum(axis=1)
        return both[:, :3], -k * turned.imag


def far_fields(beams: Sequence[Currents], radiation: Radiation) -> list[Complexes]:
    """The scattered far field (direction, 3) of each of several currents on the same samples, by one sum."""
    k, directions, fields = radiation.wavenumber, radiation.summation.directions, []
    surfaces = beams[0].surface if len(beams) == 1 else np.hstack([each.surface for each in beams])
    if surfaces.any():
        sums = radiation.kernel(beams[0].samples.surface).forward(surfaces)
    else:
        sums = np.zeros((len(directions), surfaces.shape[1]), complex)
    for index, currents in enumerate(beams):
        field = far_field(k, directions, sums[:, 3 * index : 3 * index + 3])
        if currents.fringe:
            field += currents.fringe.far_field(directions, radiation.origin)
        if currents.wedges:
            shift = phasor(directions @ (-k * radiation.origin))[:, None]
            field += wedge_field(*currents.wedges[0], k, directions, currents.wedges[1]) * shift
        fields.append(radiation.spread(field))
    return fields


def _lit(edges: EdgeSamples, source: Source, tolerance: float) -> _LitEdges:
    """The samples once for each of the source's parts, with that part's field."""
    incident = []
    for part in source.parts(edges.position, tolerance):
        fields = part.near_field(edges.position)
        incident.append((*fields, part.toward_source(edges.position, fields)))
    repeated = edges.take(np.tile(np.arange(len(edges.length)), len(incident)))
    return _LitEdges(repeated, *map(np.concatenate, zip(*incident, strict=True)))
