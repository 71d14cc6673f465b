"""One reflector's field on the next, as the source that lights it."""

from dataclasses import dataclass

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.errors import InputError
from greco_opt.em.currents.currents import Currents
from greco_opt.em.near.multilevel import MAX_CELLS, MultilevelField, TargetSurface
from greco_opt.em.near.summing import NearSum, choose_near_sum
from greco_opt.em.settings import FieldSettings
from greco_opt.em.sources.source import Source
from greco_opt.render.samples import Illumination

MAX_PAIRS = 2e10
"""Of one sum that goes pair by pair. They take some ten minutes."""

# Factors on the grids' nodes, tried in turn. A surface with sharp features needs more than the first.
_DENSITIES = (1.0, 1.3, 1.8, 2.5)
# Interpolation errs by fine ripples, whose power scatters far more widely than any beam.
_SLACK = 6.0
_JUMP = 3e-3


@dataclass(frozen=True, eq=False)
class MirrorField(Source):
    """The field of converged currents. Its `near_field` holds only on the target that it was made for."""

    currents: Currents
    apparent_source: Illumination
    near_sum: NearSum
    multilevel: MultilevelField | None
    """None where every pair is summed instead."""

    @property
    def wavenumber(self) -> float:  # type: ignore[override]
        return self.currents.wavenumber

    @property
    def illumination(self) -> Illumination:
        return self.apparent_source

    def toward_source(self, points: Floats, fields: tuple[Complexes, Complexes] | None = None) -> Floats:
        return self.against_flux(points, fields or self.near_field(points))

    def near_field(self, points: Floats) -> tuple[Complexes, Complexes]:
        if self.multilevel is None:
            check_pairs(len(points) * len(self.currents.elements.position))
            both = self.currents.elements.field(points, self.near_sum.add)
        else:
            both = self.multilevel.at(points)
        return both[:3].T, both[3:].T

    def magnetic_field(self, points: Floats) -> Complexes:
        return self.multilevel.at(points, slice(1, 2)).T if self.multilevel else self.near_field(points)[1]


def check_pairs(pairs: int) -> None:
    """Raise `InputError` if a sum over so many pairs of element and point would take too long."""
    if pairs > MAX_PAIRS:
        raise InputError(
            f"The field at these points takes {pairs:.2g} pairs of samples, and the limit is "
            f"{MAX_PAIRS:.2g}. Ask for fewer, or for points on a plane that keeps clear of the "
            "reflectors. On a reflector, check for creases, or raise analysis.accuracy_db."
        )


def mirror_field(
    currents: Currents,
    apparent_source: Illumination,
    target: TargetSurface | None,
    probes: tuple[Floats, Complexes],
    settings: FieldSettings,
    max_cells: float = MAX_CELLS,
) -> MirrorField:
    """The field of `currents` on a target: by the multilevel sum if that proves right, or else pair by pair.

    Args:
        apparent_source: Where that field seems to come from.
        target: None for points that lie on no smooth surface.
        probes: Points (point, 3) on the target, and the exact E and ηH (6, point) there.
        max_cells: The finest grid that is worth having.
    """
    elements, tolerance = currents.elements, settings.tolerance
    near_sum = choose_near_sum(settings, len(elements.position) ** 2)
    for density in _DENSITIES if target is not None and len(elements.position) else ():
        assert target is not None
        multilevel = MultilevelField(elements, target, tolerance, near_sum, density)
        if multilevel.cells > min(max_cells, MAX_CELLS):
            break
        errors = np.linalg.norm(multilevel.at(probes[0]) - probes[1], axis=0)
        size = np.linalg.norm(probes[1]) / len(errors) ** 0.5
        # Too coarse a grid errs everywhere. No grid follows the jump in an edge current along its grazing
        # ray, but that is local, and weak.
        if np.median(errors) <= tolerance * size and errors.max() <= max(_SLACK * tolerance, _JUMP) * size:
            return MirrorField(currents, apparent_source, near_sum, multilevel)
    return MirrorField(currents, apparent_source, near_sum, None)
