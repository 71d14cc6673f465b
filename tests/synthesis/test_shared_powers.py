"""G/T, limits against the peak and allowances in the loop: their gradients, and designs that hold them."""

import numpy as np
import pytest

import greco_opt
from greco_opt.base.limits import Limit
from greco_opt.build.case import Case
from greco_opt.build.problem import build_problem
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.evaluation.shared_powers import shared_power
from greco_opt.synthesis.terms.margins import Margins
from tests.chain_samples import dual
from tests.small_runs import cone, dish
from tests.validation.noise import dense_antenna_k

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
NET = {"control_points": [5, 5]}
SITE = {"receiver_k": 5.0, "elevation_deg": [45.0, 90.0], "zenith_attenuation_db": 0.04}
SHARE = {"allowance": {"db": 6.0, "share": 0.25}}
LIMITS = {
    "G/T": (Limit.G_OVER_T, cone("a", 0, 0, min_g_over_t_db=15.0)),
    "relative floor": (Limit.RELATIVE_FLOOR, cone("a", 1.5, 1.5, min_relative_db=-3.0)),
    "relative ceiling": (Limit.RELATIVE_CEILING, cone("a", 2, 2.5, max_relative_db=-3.0)),
    "allowance": (Limit.ALLOWANCE, cone("a", 4, 12, max_gain_dbi=10.0, **SHARE)),
    "relative allowance": (Limit.ALLOWANCE, cone("a", 4, 12, max_relative_db=-25.0, **SHARE)),
    "beam efficiency": (Limit.POWER_SHARE, cone("a", 0, 4, min_power_share=0.7)),
}


def slopes(name, **keys):
    """Along random directions: the adjoint's, and by central differences the loop's and the analysis's."""
    (kind, mask), antenna, random = LIMITS[name], dual(), np.random.default_rng(1)
    antenna["subreflector"][0]["shaping"] = NET
    shaping = NET | {"feed": {"taper_db": [-25.0, -8.0]}}
    problem = build_problem(greco_opt.Spec(**antenna, mask=[mask], shaping=shaping, noise=SITE, **keys))
    design, stations = (
        problem.design,
        Stations.join(problem.sparse_stations, problem.masks.band_stations(2.5)),
    )
    units = np.concatenate(
        [np.full(len(b.nominal), 20.0 if b.freedom.feed else problem.wavelength) for b in design.blocks]
    )
    start = design.nominal + 0.04 * units * random.normal(size=len(units))
    loop = plan_loop(problem, start, problem.solver(start), stations, 0.02)
    iterate, weights = loop.evaluate(start), random.random(len(stations)) * (stations.kind == kind)
    assert iterate.reading.margins_db == pytest.approx(
        problem.margins(stations, problem.solver(start)), abs=0.02
    )
    Margins(stations).adjoint(iterate, weights, total := iterate.sensitivity())
    gradient, found = loop.gradient(iterate, total), []
    for step in 0.002 * units * random.choice([-1.0, 1.0], (3, len(units))):
        ends = start + step, start - step
        # A lobe 25 dB down changes by over a dB in a whole step.
        in_loop = [4 * weights @ loop.evaluate(start + each / 4).reading.margins_db for each in (step, -step)]
        exact = (
            [weights @ problem.margins(stations, problem.solver(each)) for each in ends]
            if not keys
            else in_loop
        )
        found.append([gradient @ step, np.subtract(*in_loop) / 2, np.subtract(*exact) / 2])
    return *np.transpose(found), 0.002 * np.linalg.norm(gradient * units)


@pytest.mark.parametrize("name", LIMITS)
def test_the_gradient_matches_central_differences(name):
    adjoint, in_loop, exact, size = slopes(name)
    assert adjoint == pytest.approx(in_loop, abs=0.02 * size)
    # An exact count has the slope of the one direction at its edge, which the loop's soft count averages.
    share = 0.4 if "allowance" in name else 0.06
    assert adjoint == pytest.approx(exact, rel=share, abs=share * size)


def test_so_it_nearly_does_without_the_main_reflectors_far_field(monkeypatch):
    """As for a large antenna. This small one diffracts far more of its noise."""
    monkeypatch.setattr("greco_opt.synthesis.problem._SMALL_WAVELENGTHS", 0)
    adjoint, in_loop, exact, size = slopes("G/T")
    assert adjoint == pytest.approx(in_loop, abs=0.02 * size)
    assert adjoint == pytest.approx(exact, rel=0.4, abs=0.4 * size)


@pytest.mark.parametrize("name", ["G/T", "relative ceiling", "allowance"])
def test_so_it_does_in_a_band(name):
    adjoint, in_loop, _, size = slopes(name, bands_ghz={"x": [9.7, 10.3]})
    assert adjoint == pytest.approx(in_loop, abs=0.02 * size)


@pytest.mark.parametrize("name", ["G/T", "relative ceiling", "allowance", "relative allowance"])
def test_each_model_has_its_own_exact_derivatives(name):
    (kind, mask), random = LIMITS[name], np.random.default_rng(2)
    case = Case(dish(mask=[mask], noise=SITE))
    model = shared_power(case.solver, case.masks.power_sum(kind, 0, 0), 0)
    gains = (
        np.abs(np.where(model.is_cross, *case.solver.co_cross(*chart.to_angles(model.points), 0)[::-1])) ** 2
    )
    step = 1e-5 * gains * random.normal(size=len(gains))
    difference = (model.at(gains + step)[0] - model.at(gains - step)[0]) / 2
    assert model.at(gains)[1] @ step == pytest.approx(difference, rel=1e-4)


def shaped(tmp_path, masks, **keys):
    shaping = NET | {"feed": {"taper_db": [-30.0, -8.0]}, "smoothing_db": 0}
    spec = dish(mask=masks, shaping=shaping, optimizer={"trials": 1, "effort": 0.5}, **keys)
    result = greco_opt.optimize(spec, tmp_path / masks[0]["name"])
    return result, greco_opt.load_spec(result.folder / "design.toml")


def test_a_taper_chosen_for_g_over_t_beats_that_for_gain(tmp_path):
    def g_over_t_db(mask):
        result, design = shaped(tmp_path, [mask], noise=SITE)
        return result.summary["peak_gain_dbi"] - 10 * np.log10(5 + dense_antenna_k(design, 150, 150).max())

    for_gain = g_over_t_db(cone("gain", 0, 0, min_gain_dbi=30.0))
    assert g_over_t_db(cone("noise", 0, 0, min_g_over_t_db=20.0)) > for_gain + 2


def test_a_required_allowance_is_used_and_not_passed(tmp_path):
    rule = {
        "name": "rule",
        "region": {"kind": "cut", "phi_deg": 90, "theta_deg": [4.5, 14]},
        "required": True,
    }
    rule |= {"max_relative_db": -34.0, "allowance": {"db": 8.0, "share": 0.2}}
    _, design = shaped(tmp_path, [cone("gain", 0, 0, min_gain_dbi=30.0), rule])
    gains = greco_opt.analyze(design, np.append(0, np.linspace(4.5, 14, 2000)), 90).co_dbi[0]
    excess = gains[1:] - gains[0] + 34
    assert 0.5 < excess.max() < 8.03
    assert np.mean(excess > 0.03) <= 0.205
