"""Shaping where the loop holds scattered waves fixed, and the analysis does not."""

import numpy as np
import pytest

import greco_opt
from greco_opt.build.problem import build_problem
from greco_opt.synthesis.evaluation.planning import plan_loop
from tests.blocked_samples import centred_dual, struts
from tests.small_runs import cone

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")


def test_a_struts_shadow_changes_a_far_sidelobe_as_its_currents_do():
    """Turning the phase of the whole dish turns the struts' lobes too, so the loop must have their phase."""
    keys = {
        "length_unit": "wavelength",
        "frequencies_ghz": [10.0],
        "reflector": {
            "surface": {"kind": "paraboloid", "focal_length": 24.0},
            "rim": {"kind": "circle", "diameter": 40.0},
        },
        "feed": {"kind": "gaussian", "taper_db": -30, "taper_angle_deg": 45},
        "blockage": [{"kind": "cylinder", "start": [-21, 0, 30], "end": [21, 0, 30], "diameter": 2.5}],
    }
    cut = {"kind": "cut", "phi_deg": 90, "theta_deg": [10, 14]}
    masks = [cone("gain", 0, 0, min_gain_dbi=35.0), {"name": "lobe", "max_gain_dbi": 0.0, "region": cut}]
    problem = build_problem(greco_opt.Spec(**keys, mask=masks))
    before, stations = problem.main.nominal.ravel(), problem.stations.take(problem.stations.mask == 1)
    after = before + problem.wavelength / 100
    loop = plan_loop(problem, before, problem.solver(before), stations, 0.05)
    true = [problem.solver(each).co_cross(stations.theta, stations.phi, 0)[0] for each in (before, after)]
    ratios = (loop.evaluate(after).reading.co - true[0]) / (true[1] - true[0])
    # With the shadow left on the dish, they are out by 1 to 3 radians.
    assert np.abs(np.angle(ratios)).max() < 0.6


@pytest.mark.slow
def test_a_centred_dual_with_struts_ends_under_its_envelope_with_more_gain(tmp_path):
    keys = centred_dual(44.0, 16.0, 7.0, 24.0, taper_db=-14.0)
    keys["subreflector"][0]["shaping"] = {}
    keys["blockage"] = struts((2.8, 16.6), 17.6, 16.0, 0.3)[::2]
    masks = [cone("gain", 0, 0, min_gain_dbi=40.0), cone("side", 2.4, 6, max_gain_dbi=21.0, required=True)]
    spec = greco_opt.Spec(**keys, mask=masks, optimizer={"trials": 1, "effort": 0.5})
    before = greco_opt.assess(spec, tmp_path / "before").summary
    after = greco_opt.optimize(spec, tmp_path / "after").summary
    assert not before["required_met"]
    assert after["required_met"] and after["goal_margin_db"] > before["goal_margin_db"]
