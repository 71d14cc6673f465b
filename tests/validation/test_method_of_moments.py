"""The full-wave solver, against two other solvers and the balance of power, and through the whole product."""

import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning, InputError, Spec, with_changes
from greco_opt.analysis.feed_reaction import feed_absorbed_share
from greco_opt.base.units import FREE_SPACE_OHMS, SPEED_OF_LIGHT
from greco_opt.build.case import Case
from greco_opt.build.problem import build_problem
from greco_opt.em.directions import unit_vectors
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.terms.margins import Margins
from tests.blocked_samples import centred_dual, disk, front_fed, struts
from tests.small_runs import cone
from tests.validation.cases import example, field_of
from tests.validation.references import directions_of, error_db, full_wave, full_wave_error
from tests.validation.round import optics_less_full_wave, random_round
from tests.validation.scattering import against_full_wave, power_shares

FULL_WAVE = {"analysis": {"method": "full_wave"}}
CUTS = np.linspace(0, 180, 91)[:, None], [0, 50]


def small(**keys):
    antenna = centred_dual(16.0, 6.0, 4.0, 30.0, is_gregorian=True)
    antenna["subreflector"][0]["shaping"] = {"control_points": 5}
    return Spec(**antenna | FULL_WAVE | keys)


@pytest.mark.parametrize("name", ["centred_cassegrain", "hub", "ring_focus"])
def test_it_agrees_with_another_solver_over_the_whole_sphere(name):
    assert against_full_wave(name, method="full_wave")[2] < -50


def test_it_agrees_with_bempp_on_a_disk():
    theta, phi, expected = full_wave("disk_axial")
    assert (
        full_wave_error(theta, field_of(example("paper_disk", method="full_wave"), theta, phi), expected)
        < 0.01
    )


def test_a_disk_scatters_the_power_that_its_forward_field_takes():
    cosines, weights = np.polynomial.legendre.leggauss(60)
    spec = example("paper_disk", method="full_wave")
    power = np.sum(np.abs(field_of(spec, np.degrees(np.arccos(cosines))[:, None], [0, 90])) ** 2, axis=1)
    forward = abs(field_of(spec, 180, 0)[0, 0].imag)
    assert 2 * np.pi * weights @ power.reshape(-1, 2).mean(axis=1) == pytest.approx(2 * forward, rel=0.002)


@pytest.mark.parametrize(
    "keys", [front_fed([disk(9, 3)]), centred_dual(24.0, 9.0, 5.0, 25.0)], ids=["hub", "dual"]
)
def test_it_conserves_power(keys):
    radiated, bodies, feed = power_shares(keys | FULL_WAVE)
    assert radiated + bodies + feed == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("seed", [2, 4])
def test_physical_optics_comes_near_it(seed):
    peak_db, _, field_db = optics_less_full_wave(random_round(seed))
    assert abs(peak_db) < 0.1
    assert field_db < -43


def test_the_other_polarisations_follow_by_symmetry():
    x, y, circular = (
        field_of(with_changes(small(), {"feed.polarization": p}), *CUTS) for p in ("x", "y", "rhcp")
    )
    turned = field_of(small(), CUTS[0], np.subtract(CUTS[1], 90))[:, [1, 0, 2]] * (-1, 1, 1)
    assert min(error_db(y, turned), error_db(y, -turned)) < -80
    assert min(error_db(circular, (x + sign * 1j * y) / np.sqrt(2)) for sign in (1, -1)) < -80


def test_its_near_field_tends_to_its_far_field():
    distance, directions = 1e5 * SPEED_OF_LIGHT / 10e9, directions_of(*CUTS).reshape(-1, 3)
    near = (
        greco_opt.near_field(small(), distance * directions).e[0]
        * distance
        / np.sqrt(FREE_SPACE_OHMS / (2 * np.pi))
    )
    assert error_db(near, field_of(small(), *CUTS)) < -48


def test_a_band_is_that_of_its_frequencies():
    solver, theta = (
        Case(with_changes(small(), {"bands_ghz": {"x": [9.8, 10.2]}})).solver,
        np.linspace(0, 0.3, 20),
    )
    step = int(solver.antenna.channels.steps(0, 0)[1300])
    changes = {
        "frequencies_ghz": [solver.antenna.channels[step].frequency_ghz],
        "reference_frequency_ghz": 10.0,
    }
    alone = field_of(with_changes(small(), changes), np.degrees(theta), 0)
    assert error_db(solver.field(unit_vectors(theta, 0.0), step), alone) < -55


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"blockage": struts((2, 7), 7, 6, 0.3, count=1)}, "blockage #1 is no disk"),
        ({"reflector.rim.center": [0.1, 0]}, "the main reflector is off the z axis"),
        ({"feed.position": [0.5, 0, 3.5]}, "the feed is off the axis"),
        ({"frequencies_ghz": [200.0], "reference_frequency_ghz": 10.0}, "320 wavelengths wide"),
    ],
)
def test_what_is_not_round_or_too_large_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        Case(with_changes(small(), changes))


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
@pytest.mark.parametrize("method", ["full_wave", "physical_optics"])
def test_the_gradient_of_round_mirrors_matches_central_differences(method):
    shaping = {"symmetry": "axial", "control_points": 6, "feed": {"taper_db": [-20.0, -8.0]}}
    masks = [cone("beam", 0, 1, min_gain_dbi=30.0), cone("lobes", 8, 25, max_gain_dbi=10.0)]
    problem = build_problem(small(mask=masks, shaping=shaping, analysis={"method": method}))
    random, stations, design = np.random.default_rng(0), problem.sparse_stations, problem.design
    units = np.concatenate(
        [np.full(len(b.nominal), 5.0 if b.freedom.feed else problem.wavelength) for b in design.blocks]
    )
    start = design.nominal + 0.03 * units * random.normal(size=len(units))
    loop = plan_loop(problem, start, problem.solver(start), stations, 0.02)
    iterate = loop.evaluate(start)
    weights = random.random(len(stations)) * np.abs(iterate.reading.co) ** 2
    Margins(stations).adjoint(iterate, weights, total := iterate.sensitivity())
    gradient = loop.gradient(iterate, total)
    for block in design.blocks:
        step = (
            0.002 * units * design.replaced(0 * start, block, random.choice([-1.0, 1.0], len(block.nominal)))
        )
        ahead, behind = (weights @ loop.evaluate(start + each).reading.margins_db for each in (step, -step))
        size = np.linalg.norm(gradient * step)
        assert (ahead - behind) / 2 == pytest.approx(gradient @ step, abs=0.01 * size)


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
def test_a_shaped_design_is_round_meets_its_ceiling_and_shows_physical_optics_beside_it(tmp_path):
    masks = [cone("gain", 0, 0, min_gain_dbi=30.0), cone("lobes", 6, 20, max_gain_dbi=14.0, required=True)]
    spec = small(
        mask=masks, shaping={"symmetry": "axial", "smoothing_db": 0}, optimizer={"trials": 1, "effort": 0.3}
    )
    result = greco_opt.optimize(spec, tmp_path / "run")
    model, design = result.summary["model"], greco_opt.load_spec(result.folder / "design.toml")
    theta = np.linspace(6, 20, 281)[:, None]
    assert greco_opt.analyze(design, theta, [0, 45, 90]).co_dbi.max() == pytest.approx(
        14 - result.summary["masks"][1]["worst_margin_db"], abs=0.03
    )
    assert result.summary["required_met"]
    optics = greco_opt.analyze(with_changes(design, {"analysis.method": "physical_optics"}), 0, 0)
    assert model["physical_optics"]["peak_gain_dbi"] == pytest.approx(optics.co_dbi.item(), abs=0.01)
    assert "Full wave beside physical optics" in (result.folder / "report.html").read_text(encoding="utf-8")
    assert (result.folder / "profile.csv").exists()
    with pytest.warns(GrecoWarning, match="not round"):
        spread = greco_opt.tolerance(result.folder, feed_shift_mm=0.001, samples=2)
    for mask in result.summary["masks"]:
        assert spread.masks[mask["name"]].mean_db == pytest.approx(mask["worst_margin_db"], abs=0.05)


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
def test_check_says_which_antennas_can_be_signed():
    assert greco_opt.check(Spec(**front_fed()))["full_wave_possible"]
    assert not greco_opt.check(Spec(**front_fed(struts((1, 8), 7, 7, 0.5))))["full_wave_possible"]


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
def test_power_that_a_move_draws_from_the_feed_counts_against_a_ceiling_and_not_for_a_floor():
    masks = [cone("gain", 0, 0, min_gain_dbi=30.0), cone("flank", 1, 1, max_gain_dbi=14.0)]
    problem = build_problem(small(mask=masks, shaping={"symmetry": "axial"}))
    design, stations = problem.design, problem.sparse_stations
    lift = design.replaced(0 * design.nominal, design.blocks[1], np.ones(5)) * problem.wavelength
    designs = [design.nominal + share * lift for share in np.arange(-0.25, 0.25, 0.1)]
    drawn = [-feed_absorbed_share(problem.solver(each), 0) for each in designs]
    start, moved = designs[np.argmin(drawn)], designs[np.argmax(drawn)]
    assert min(drawn) < -0.03 and max(drawn) > 0.1
    loop = plan_loop(problem, start, problem.solver(start), stations, 0.02)
    errors_db = loop.evaluate(moved).reading.margins_db - problem.margins(stations, problem.solver(moved))
    assert errors_db[~stations.is_floor] == pytest.approx(0, abs=0.05)
    assert errors_db[stations.is_floor] == pytest.approx(-10 * np.log10(1 + max(drawn)), abs=0.05)
