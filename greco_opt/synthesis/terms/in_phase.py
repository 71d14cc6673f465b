"""Drawing nulls out of a coverage, where a start had some after all.

Gain in dB walls a null in. The field's part along a smooth phase does not: it just goes through zero there,
and where it is positive all over the coverage there is no null.
"""

import numpy as np
from scipy import sparse, spatial
from scipy.sparse import csgraph, linalg

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.em.directions import unit_vectors
from greco_opt.synthesis.evaluation.loop import Iterate, Loop
from greco_opt.synthesis.evaluation.readout import Sensitivity
from greco_opt.synthesis.terms.term import Term

_NULL_DEPTH_DB = 18.0

_NEIGHBOURS = 8


def has_null(loop: Loop, iterate: Iterate) -> bool:
    """Whether a floor's margin lies far under that of most."""
    floors = (iterate.reading.margins_db / loop.stations.weight)[loop.stations.is_floor]
    return len(floors) > _NEIGHBOURS and bool(floors.min() < np.median(floors) - _NULL_DEPTH_DB)


class InPhase(Term):
    """At each floor, the co-polar field's part along the smooth phase nearest to that of `iterate`.

    It is scaled to change as dB do near the floor's level. `beamwidth` is λ/D.
    """

    def __init__(self, loop: Loop, iterate: Iterate, beamwidth: float) -> None:
        stations = loop.stations
        targets = np.zeros(len(stations), complex)
        floors = np.flatnonzero(stations.is_floor)
        for channel in np.unique(iterate.antenna.channels.inside_band(stations.channel[floors])).tolist():
            # Inside a band, neighbours lie at different frequencies, and have no phase in common.
            if not iterate.antenna.channels.is_inside_band(channel):
                rows, source = floors[stations.channel[floors] == channel], iterate.antenna.source(channel)
                directions = unit_vectors(stations.theta[rows], stations.phi[rows])
                centred = np.exp(-1j * source.wavenumber * directions @ iterate.antenna.reflector.center)
                phase = _smooth_phase(directions, iterate.reading.co[rows] * centred, beamwidth) / centred
                targets[rows] = phase * DB_PER_NEPER / 10 ** (stations.level_db[rows] / 20)
        self._rows = np.flatnonzero(targets)
        self._targets = targets[self._rows]

    def values(self, iterate: Iterate) -> Floats:
        return (iterate.reading.co[self._rows] * self._targets.conj()).real

    def adjoint(self, iterate: Iterate, weights: Floats, total: Sensitivity) -> None:
        total.co[self._rows] += weights * self._targets


def _smooth_phase(directions: Floats, co: Complexes, beamwidth: float) -> Complexes:
    """Unit phasors (row,) whose steps between neighbours best match the field's, but wind round no point."""
    count = len(co)
    distance, near = spatial.KDTree(directions).query(directions, _NEIGHBOURS + 1)
    joined = distance < beamwidth / 2
    first, second = np.nonzero(joined)[0], near[joined]
    each = sparse.eye_array(count, format="csr")
    steps = each[second] - each[first]
    laplacian = sparse.csc_array(steps.T @ steps + 1e-9 * each)
    phase = np.exp(1j * linalg.spsolve(laplacian, steps.T @ np.angle(co[second] * co[first].conj())))
    # Each separate area keeps a phase of its own.
    areas, area = csgraph.connected_components(laplacian)
    lead = np.zeros(areas, complex)
    np.add.at(lead, area, co / phase)
    return phase * np.exp(1j * np.angle(lead))[area]
