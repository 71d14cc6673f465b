"""The antenna's temperature and G/T, against closed forms and a dense sum over the sphere."""

import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning, InputError, Spec, with_changes
from greco_opt.analysis.noise import antenna_k, noise_figures
from greco_opt.analysis.powers import Powers
from greco_opt.base.atmosphere import zenith_attenuation_db
from greco_opt.build.case import Case
from greco_opt.mask.noise import Noise
from tests.blocked_samples import box, centred_dual, front_fed, struts
from tests.chain_samples import dual
from tests.small_runs import DISH, cone, dish
from tests.validation.noise import brightness, dense_antenna_k

SITE = {"receiver_k": 20.0, "elevation_deg": [5.0, 30.0, 90.0], "zenith_attenuation_db": 0.06}
SQUINTED = DISH | {"feed": {"kind": "cos_q", "q": 13.0, "position": [0, 70, 500]}}
ANTENNAS = {
    "offset": DISH,
    "squinted": SQUINTED,
    "Gregorian": dual(),
    "centred": centred_dual(24.0, 9.0, 5.0, 25.0),
    "struts": front_fed(struts((1, 8), 7, 7, 0.5)),
}


def case_of(keys, **site):
    return Case(Spec(**keys, noise=SITE | site))


def figures_of(keys):
    case = case_of(keys, elevation_deg=[90.0])
    return noise_figures(case.solver, 0, case.masks.noise, 0.0)[0]


@pytest.mark.parametrize(("name", "up"), [*((name, "+x") for name in ANTENNAS), ("Gregorian", "-x")])
def test_it_is_within_two_percent_of_a_dense_sum(name, up):
    case = case_of(ANTENNAS[name], up=up)
    ours = antenna_k(case.solver, 0, case.masks.noise, SITE["elevation_deg"])
    assert ours == pytest.approx(dense_antenna_k(case.spec, 200, 200), rel=0.02)


def test_an_isotropic_pattern_gives_the_mean_brightness(monkeypatch):
    case, sines = case_of(DISH), np.linspace(-1, 1, 200_001)
    monkeypatch.setattr(case.solver, "analysed_field", lambda directions, _: directions + 0j)
    ours = antenna_k(case.solver, 0, case.masks.noise, [0, 33, 90])
    assert ours == pytest.approx(brightness(sines, 12.0, 0.06).mean(), rel=0.002)


@pytest.mark.parametrize("name", ["offset", "centred"])
def test_a_uniform_brightness_gives_that_temperature(name):
    case = case_of(ANTENNAS[name], zenith_attenuation_db=30.0, ground_k=275.0)
    assert antenna_k(case.solver, 0, case.masks.noise, [5, 45]) == pytest.approx(275, abs=0.1)


def test_the_standard_sky_is_that_of_p676():
    sky = Noise(0.0, (90.0,), 290.0, None, 1, 0.0)
    assert zenith_attenuation_db(20.5) == pytest.approx(0.31206, rel=0.004)
    assert sky.sky_k(np.sin(np.radians([90, 30, 10, 5])), 12.0) == pytest.approx(
        [6.39, 10.0, 22.9, 40.2], rel=0.05
    )


def test_the_grounds_noise_is_laid_to_its_ways():
    holed = front_fed()
    holed["reflector"]["rim"]["hole_diameter"] = 3.0
    plain, strutted, through = map(figures_of, (front_fed(), ANTENNAS["struts"], holed))
    for each in (plain, strutted, through):
        parts = each.sky_k + sum(each.spillover_k) + each.struts_k + each.hole_k
        assert parts == pytest.approx(each.antenna_temperature_k)
    assert (plain.struts_k, plain.hole_k) == (0, 0)
    assert through.hole_k == pytest.approx(
        through.antenna_temperature_k - plain.antenna_temperature_k, rel=0.3
    )
    assert 0 < strutted.struts_k < strutted.spillover_k[0]


def test_a_run_states_g_over_t_at_each_elevation_and_is_judged_at_the_worst(tmp_path):
    masks = [cone("G/T", 0, 0, min_g_over_t_db=18.0)]
    result = greco_opt.assess(dish(noise=SITE, link={"loss_db": 0.3}, mask=masks), tmp_path / "run")
    entries, loss = result.summary["frequencies"][0]["noise"], 10**0.03
    system_k = (
        np.array([each["antenna_temperature_k"] for each in entries]) / loss + 290 * (1 - 1 / loss) + 20
    )
    expected = result.summary["peak_gain_dbi"] - 0.3 - 10 * np.log10(system_k)
    assert [each["elevation_deg"] for each in entries] == SITE["elevation_deg"]
    assert [each["g_over_t_db"] for each in entries] == pytest.approx(expected)
    assert result.worst_margin_db == pytest.approx(expected.min() - 18, abs=0.01)
    assert (result.compliance[0]["unit"], result.compliance[0]["limit_db"]) == ("dB/K", 18)
    assert "Noise and G/T" in (result.folder / "report.html").read_text(encoding="utf-8")
    assert greco_opt.load_spec(result.folder / "design.toml").noise.receiver_k == 20


def test_a_miss_is_blamed_on_the_ground_where_that_is_most_of_the_noise(tmp_path):
    site, masks = SITE | {"receiver_k": 1.0, "elevation_deg": 90}, [cone("G/T", 0, 0, min_g_over_t_db=23.0)]
    [found] = greco_opt.assess(dish(noise=site, mask=masks), tmp_path / "run").summary["diagnoses"]
    assert (found["cause"], "past the reflector" in found["evidence"]) == ("spillover", True)


def test_across_a_band_it_follows_the_water_line():
    keys = DISH | {"frequencies_ghz": [20.0], "bands_ghz": {"K": [20.0, 24.0]}}
    case = case_of(keys, zenith_attenuation_db=None)
    step = int(case.solver.antenna.channels.steps(0, 0)[2500])
    ghz = case.solver.antenna.channels[step].frequency_ghz
    alone = case_of(DISH | {"frequencies_ghz": [ghz]}, zenith_attenuation_db=None)
    inside, expected = (
        Powers(each.solver).system_k(c, each.masks.noise) for each, c in ((case, step), (alone, 0))
    )
    assert inside == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (front_fed([box(8.5, 3)]), "Real ones scatter it"),
        (ANTENNAS["struts"] | {"analysis": {"scattering": "shadows"}}, "The noise temperature reaches past"),
    ],
)
def test_a_model_that_lacks_some_noise_says_so(tmp_path, keys, words):
    with pytest.warns(GrecoWarning) as caught:
        greco_opt.assess(Spec(**keys, noise=SITE), tmp_path / "run")
    assert any(words in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"link.system_temperature_k": 100.0}, "Remove one"),
        ({"platform": {"longitude_deg": 0.0}}, "is for a ground station"),
        ({"analysis.feed_radiation": False}, "needs the whole pattern"),
        (
            {"noise.zenith_attenuation_db": None, "frequencies_ghz": [60.0]},
            "Give noise.zenith_attenuation_db",
        ),
        ({"noise.elevation_deg": [95.0]}, "elevation_deg"),
        ({"frequencies_ghz": [900.0]}, "up to 1,200"),
    ],
)
def test_noise_that_has_no_meaning_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        greco_opt.check(with_changes(dish(noise=SITE), changes))
