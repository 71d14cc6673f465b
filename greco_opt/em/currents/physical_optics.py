"""Surface currents and their far field (docs/theory.md, equation 5)."""

from typing import Any

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks, cross, dot
from greco_opt.render.samples import SurfaceSamples


def surface_currents(samples: SurfaceSamples, magnetic: Complexes) -> Complexes:
    """The physical-optics currents ηJ dA = 2 n × ηH dA (sample, 3), from the incident ηH (sample, 3)."""
    currents = np.empty(magnetic.shape, complex, order="F")
    for block in blocks(len(currents), 8192):
        currents[block] = 2 * cross(samples.area[block], magnetic[block])
    return currents


def surface_currents_adjoint(
    samples: SurfaceSamples, magnetic: Complexes, on_currents: Complexes
) -> tuple[Complexes, Floats]:
    """From the weights of a score Re Σ on_currents·`surface_currents` to those on ηH and on the area vectors.

    All are (sample, 3), and none is conjugated.
    """
    return 2 * cross(on_currents, samples.area), 2 * cross(magnetic, on_currents).real


def far_field(wavenumber: float, directions: Floats, electric: Any, magnetic: Any = None) -> Complexes:
    """(jk/4π) [r̂ × (r̂ × ηJ) + r̂ × M], from the currents' radiation sums (direction, 3)."""
    field = directions * dot(directions, electric)[:, None] - electric
    if magnetic is not None:
        field = field + cross(directions, magnetic)
    return field * (0.25j * wavenumber / np.pi)


def far_field_adjoint(
    wavenumber: float, directions: Floats, weights: Complexes
) -> tuple[Complexes, Complexes]:
    """Weights on the electric and magnetic sums, from `weights` (direction, 3) on the field."""
    on_magnetic = cross(directions, weights) * (0.25j * wavenumber / np.pi)
    return -far_field(wavenumber, directions, weights), on_magnetic
