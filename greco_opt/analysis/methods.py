"""Physical optics beside the full-wave solver: the same antenna by both."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greco_opt.analysis.beam import beam_figures
from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Complexes, Floats, largest
from greco_opt.base.decibels import power_db
from greco_opt.base.errors import InputError, held_warnings, warn
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.assessment import MaskMargin
from greco_opt.mask.masks import Masks

PLANES_DEG = (0.0, 90.0)
_PER_BEAMWIDTH = 8


class Comparison(NamedTuple):
    """What physical optics gives for an antenna that was solved by the method of moments."""

    peak_gain_dbi: float
    masks: tuple[MaskMargin, ...]
    theta_deg: Floats
    co: Complexes
    """(method, plane, θ), of the first channel on the `PLANES_DEG`: by full wave, and by physical optics."""

    @property
    def difference_db(self) -> float:
        """The greatest between the two complex fields, against the peak."""
        return power_db((largest(np.diff(self.co, axis=0)) / largest(self.co[0])) ** 2)


def by_physical_optics(solver: FieldSolver) -> FieldSolver:
    """For the same antenna."""
    return FieldSolver(solver.antenna, replace(solver.settings, method="physical_optics"))


def compare_methods(solver: FieldSolver, masks: Masks) -> Comparison | None:
    """None unless `solver` is a full-wave one, or with a warning if physical optics refuses the antenna."""
    if not solver.settings.is_full_wave:
        return None
    optics, antenna = by_physical_optics(solver), solver.antenna
    count = math.ceil(_PER_BEAMWIDTH * np.pi * antenna.reflector.diameter / antenna.channels[0].wavelength)
    theta, phi = np.meshgrid(np.linspace(0, np.pi, count), np.radians(PLANES_DEG))
    try:
        with held_warnings():
            co = np.array([each.co_cross(theta.ravel(), phi.ravel(), 0)[0] for each in (solver, optics)])
            peak_dbi = max(beam_figures(optics, each).peak_gain_dbi for each in antenna.channels.nominal)
            margins = masks.assess(optics.co_cross, Powers(optics)).masks
    except InputError as error:
        warn(f"Physical optics is not shown beside the full-wave result. {error}")
        return None
    return Comparison(peak_dbi, margins, np.degrees(theta[0]), co.reshape(2, *theta.shape))
