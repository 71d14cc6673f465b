"""One channel's currents, as a table of their field over the whole sphere."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, Ints, cross, phasor
from greco_opt.em.currents.currents import Currents
from greco_opt.em.currents.physical_optics import far_field
from greco_opt.em.currents.rod import RodCurrents
from greco_opt.em.currents.thin_edge import FringeCurrents
from greco_opt.em.graph.lit_sheet import Radiators
from greco_opt.em.radiation.ring_sum import RingSum
from greco_opt.em.radiation.sphere import MAX_RINGS, Emitter, SphereTable, rings_for
from greco_opt.em.radiation.summation import pairwise_sum

_MAX_PLANES = 40
# A table costs about as much as a direct sum toward this many directions.
_WORTH_A_TABLE = 12_000


def is_worth_a_table(directions: Floats) -> bool:
    """Whether these unit vectors (direction, 3) are many, and not on a few cuts, whose sum is quicker."""
    if len(directions) < _WORTH_A_TABLE:
        return False
    return len(np.unique(np.round(np.arctan2(directions[:, 1], directions[:, 0]) % np.pi, 7))) > _MAX_PLANES


def sphere_table(
    radiators: Sequence[Radiators], rods: Sequence[RodCurrents], tolerance: float
) -> SphereTable | None:
    """Of currents that serve every direction. None if they are too wide, or have wedges."""
    k, emitters = radiators[0].electric.wavenumber, list[Emitter]()
    for electric, magnetic in radiators:
        if electric.wedges:
            return None
        lit = electric.samples.surface
        if lit.on_rings:
            emitters.append(Emitter(lit.position, partial(_of_rings, electric), False))
        else:
            emitters.append(Emitter(lit.position, partial(_of_surface, electric, magnetic)))
        if electric.fringe:
            emitters.append(Emitter(electric.fringe.position, partial(_of_rim, electric.fringe)))
    for rod in rods:
        ends = np.array([rod.cylinder.start, rod.cylinder.end])
        across = np.vstack([np.eye(3), -np.eye(3)]) * rod.cylinder.diameter / 2
        emitters.append(Emitter((ends[:, None] + across).reshape(-1, 3), partial(_of_rod, rod, k), False))
    if rings_for(np.vstack([each.points for each in emitters]), k, tolerance) > MAX_RINGS:
        return None
    return SphereTable(emitters, k, tolerance)


def _of_surface(
    electric: Currents, magnetic: Currents | None, rows: Ints, directions: Floats, origin: Floats
) -> Complexes:
    k = electric.wavenumber
    currents = np.hstack([each.surface[rows] for each in (electric, magnetic) if each])
    sums = pairwise_sum(directions, k * (electric.samples.surface.position[rows] - origin), currents)
    field = far_field(k, directions, sums[:, :3])
    return field - cross(directions, far_field(k, directions, sums[:, 3:])) if magnetic else field


def _of_rings(currents: Currents, _: Ints, directions: Floats, origin: Floats) -> Complexes:
    k, directions = currents.wavenumber, directions.astype(float)
    kernel = RingSum(directions, k * origin).kernel(k * (currents.samples.surface.position - origin))
    return far_field(k, directions, kernel.forward(currents.surface))


def _of_rim(fringe: FringeCurrents, rows: Ints, directions: Floats, origin: Floats) -> Complexes:
    return fringe.take(rows).far_field(directions, origin)


def _of_rod(rod: RodCurrents, wavenumber: float, _: Ints, directions: Floats, origin: Floats) -> Complexes:
    directions = directions.astype(float)
    return rod.far_field(directions) * phasor(directions @ (-wavenumber * origin))[:, None]
