"""The co-polar field across a pencil beam's aperture."""

from typing import NamedTuple

import numpy as np

from greco_opt.analysis.findings import Findings
from greco_opt.base.arrays import Complexes, Floats, phasor
from greco_opt.em.currents.physical_optics import far_field, surface_currents
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import co_cross
from greco_opt.geometry.rims.rim import Rim
from greco_opt.render.samples import SurfaceSamples

_ACROSS = 48
# A beam with less phase efficiency is a shaped one, whose phase wraps too often to be read.
_MIN_PHASE_EFFICIENCY = 0.8
_NEAR_AXIS_DEG = 15.0


class ApertureField(NamedTuple):
    """What each part of the main reflector adds to the beam's peak, per area seen along z."""

    frequency_ghz: float
    rim: Rim
    xy: Floats
    """(point, 2), metres."""
    field: Complexes
    """(point,): at most 1 in size, and with the phase of their sum taken off."""


def aperture_field(findings: Findings) -> ApertureField | None:
    """At the highest listed frequency, without shadows. None unless there is one pencil beam, near z."""
    solver, antenna = findings.solver, findings.solver.antenna
    channel = max(antenna.channels.where(), key=lambda each: antenna.channels[each].frequency_ghz)
    if len(antenna.feeds) > 1 or (rim := antenna.reflector.rim) is None:
        return None
    budget, beam = findings.budgets[channel], findings.beams[channel]
    if budget is None or budget.phase < _MIN_PHASE_EFFICIENCY or beam.peak_theta_deg > _NEAR_AXIS_DEG:
        return None
    angles = np.radians([beam.peak_theta_deg, beam.peak_phi_deg])
    peak, source = unit_vectors(*angles), solver.graph.unshadowed.incident(channel)
    position, normal, *_ = solver.graph.unshadowed.scene(channel).survey(_ACROSS)
    per_area = SurfaceSamples(position, normal / np.abs(normal[:, 2:]).clip(min=0.05))
    currents = surface_currents(per_area, source.magnetic_field(position))
    currents = currents * phasor(position @ (source.wavenumber * peak))[:, None]
    fields = far_field(source.wavenumber, np.broadcast_to(peak, currents.shape), currents)
    co = co_cross(fields, antenna.polarization(channel), *angles)[0]
    field = co * np.exp(-1j * np.angle(co.sum())) / np.abs(co).max()
    return ApertureField(antenna.channels[channel].frequency_ghz, rim, position[:, :2], field)
