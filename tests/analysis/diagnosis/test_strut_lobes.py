"""A ceiling that a strut's cone of lobes breaks is blamed on the struts, before shaping and after."""

import numpy as np
import pytest

from greco_opt import Spec
from greco_opt.analysis.diagnosis.diagnose import diagnose, foresee
from greco_opt.analysis.findings import examine
from greco_opt.api.outputs import taper_angles
from greco_opt.build.case import Case
from tests.blocked_samples import front_fed, struts

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")

STRUTS = struts((1.0, 8.125), 10.0, 8.0, 1.0, count=2, first_deg=0.0)
# They rise by 5 in 9, and their lobes lie on the cone about each that holds the z axis.
LOBE_DEG = 50.0
PLANE_DEG = np.degrees(np.arccos(5 / 9 * np.tan(np.radians(LOBE_DEG) / 2)))


def case_of(bodies, level_dbi=-8.0):
    region = {"kind": "cut", "phi_deg": PLANE_DEG, "theta_deg": [LOBE_DEG - 5, LOBE_DEG + 5]}
    mask = {"name": "side", "max_gain_dbi": level_dbi, "region": region}
    return Case(Spec(**front_fed(bodies, 22.0, 8.0, taper_db=-16.0), mask=[mask]))


def diagnoses(case):
    return diagnose(
        examine(case.solver, case.masks, case.unshaped, is_shaped=False), None, taper_angles(case.spec)
    )


def test_the_struts_are_blamed_for_their_lobe_with_the_margin_that_they_cost():
    [found], bare = diagnoses(case_of(STRUTS)), case_of([])
    bare_db = bare.masks.assess(bare.solver.co_cross).worst_margin_db
    assert (found.mask, found.cause) == ("side", "blockage")
    assert bare_db > 0
    assert f"without the struts, the margin is {bare_db:+.2f} dB" in found.evidence
    assert "cone" in found.cure


def test_they_are_not_blamed_for_a_ceiling_that_the_bare_dish_breaks_too():
    assert "blockage" not in [each.cause for each in diagnoses(case_of(STRUTS, -60.0))]


def test_the_lobe_is_foreseen():
    case = case_of(STRUTS)
    [found] = foresee(case.solver, case.masks, case.masks.stations(2.5), None, taper_angles(case.spec))
    assert (found.cause, "the struts" in found.evidence) == ("blockage", True)
