"""Limits against the peak, the FCC's envelopes, levels in log θ and allowances, against plain counts."""

import numpy as np
import pytest

import greco_opt
from greco_opt import InputError
from greco_opt.analysis.dense_check import dense_check
from greco_opt.base.limits import Limit
from greco_opt.build.case import Case
from greco_opt.mask.thinning import on_cuts
from tests.small_runs import DISH, cone, dish
from tests.validation.noise import fcc_ku_dbi

ALLOWANCE = {"db": 3.0, "share": 0.1}


def cut(name, *theta_deg, **limits):
    return {"name": name, "region": {"kind": "cut", "phi_deg": 90, "theta_deg": theta_deg}, **limits}


def checked(spec):
    case = Case(spec)
    return dense_check(case.solver, case.masks)


def ceiling_of(mask, theta_deg):
    return Case(dish(mask=[mask])).masks.limits(np.radians(theta_deg), np.pi / 2, 0)[Limit.CEILING]


def test_the_fccs_envelopes_are_those_of_the_rule():
    theta = np.array([1.51, 3, 6.9, 7.1, 9.1, 9.3, 19, 19.2, 47, 49, 179])
    assert ceiling_of({"name": "a", "envelope": "47 CFR 25.209 Ku"}, theta) == pytest.approx(
        fcc_ku_dbi(theta)
    )
    other = np.where(theta < 19.1, fcc_ku_dbi(theta), np.where(theta < 48, 32 - 25 * np.log10(theta), -10))
    assert ceiling_of({"name": "a", "envelope": "FCC-25.209"}, theta) == pytest.approx(other)
    assert np.isnan(ceiling_of({"name": "a", "envelope": "FCC-25.209"}, np.array([1.49, 2]))[0])


@pytest.mark.parametrize(("kind", "side"), [("cone", 1), ("cut", 1), ("cut", -1)])
@pytest.mark.parametrize("error_deg", [0.0, 0.3])
def test_levels_in_log_theta_are_an_envelope(kind, side, error_deg):
    region = {"kind": kind, "theta_deg": [side * 2.0, side * 40.0], "log_theta": True} | (
        {"phi_deg": 90} if kind == "cut" else {}
    )
    mask = {
        "name": "a",
        "region": region,
        "max_gain_dbi": list(29 - 25 * np.log10([2, 40])),
        "pointing_error_deg": error_deg,
    }
    theta = np.array([2.5, 7, 30])
    assert ceiling_of(mask, side * theta) == pytest.approx(29 - 25 * np.log10(theta + error_deg))


def test_relative_limits_count_from_a_squinted_beams_own_peak_at_each_frequency():
    feed = {"kind": "cos_q", "q": 13.0, "position": [0, 20, 500]}
    masks = [cut("lobes", 5, 15, max_relative_db=-20.0), cut("top", -2.5, -1.5, min_relative_db=-1.0)]
    spec = dish(feed=feed, mask=masks, frequencies_ghz=[9.0, 12.0])
    uv = np.meshgrid(np.linspace(-0.01, 0.01, 41), np.linspace(-0.05, -0.02, 61))
    angles = np.degrees(np.arcsin(np.hypot(*uv))), np.degrees(np.arctan2(*uv[::-1]))
    peaks = greco_opt.analyze(spec, *angles).co_dbi.max(axis=(1, 2))[:, None]
    lobes, top = (
        greco_opt.analyze(spec, np.linspace(*e, 500), 90).co_dbi - peaks for e in ((5, 15), (-2.5, -1.5))
    )
    assert [each.value_db for each in checked(spec).masks] == pytest.approx(
        [lobes.max(), top.min()], abs=0.01
    )


def test_so_they_do_across_a_band():
    mask, ghz = cone("lobes", 5, 9, max_relative_db=-20.0), list(np.linspace(11, 13, 21))
    banded = checked(dish(mask=[mask], bands_ghz={"Ku": [11.0, 13.0]}))
    assert banded.worst_margin_db == pytest.approx(
        checked(dish(mask=[mask], frequencies_ghz=ghz)).worst_margin_db, abs=0.03
    )
    inside = banded.minima.channel > 2
    assert banded.minima_margin_db[inside].min() == pytest.approx(banded.worst_margin_db, abs=0.05)


def test_a_tables_stations_may_be_relative(tmp_path):
    (path := tmp_path / "sites.csv").write_text("name,theta,phi,max_relative_db\nneighbour,6,90,-20\n")
    found = checked(dish(mask=[{"name": "a", "region": {"kind": "file", "path": path}}])).masks[0]
    assert found.value_db == pytest.approx(
        np.diff(greco_opt.analyze(dish(), [0, 6], 90).co_dbi[0]).item(), abs=0.01
    )


@pytest.mark.parametrize("db", [0.5, 30.0])
@pytest.mark.parametrize("key", ["envelope", "max_gain_dbi", "max_cross_dbi", "max_relative_db"])
def test_an_allowance_on_a_cut_is_that_of_a_plain_count(key, db):
    level, theta = "FCC-25.209-Ku" if key == "envelope" else -10.0, np.arange(7.005, 100, 0.01)
    found = checked(dish(mask=[cut("a", 7, 100, allowance=ALLOWANCE | {"db": db}, **{key: level})])).masks[0]
    pattern = greco_opt.analyze(dish(), np.append(0, theta), 90)
    values = (pattern.cross_dbi if key == "max_cross_dbi" else pattern.co_dbi)[0]
    values -= values[0] * (key == "max_relative_db")
    margins = (fcc_ku_dbi(theta) if key == "envelope" else level) - values[1:]
    assert found.worst_margin_db == pytest.approx(
        min(margins.min() + db, np.quantile(margins, 0.1)), abs=0.05
    )
    assert found.limit == ("allowance" if db > 1 else key)


def test_on_an_area_it_is_a_share_of_the_solid_angle():
    spec = dish(mask=[cone("a", 10, 100, max_gain_dbi=-10.0, allowance={"db": 30.0, "share": 0.2})])
    random = np.random.default_rng(0)
    theta = np.degrees(np.arccos(random.uniform(*np.cos(np.radians([100, 10])), 100_000)))
    gains = greco_opt.analyze(spec, theta, random.uniform(0, 360, len(theta))).co_dbi
    assert checked(spec).worst_margin_db == pytest.approx(-10 - np.quantile(gains, 0.8), abs=0.1)


def test_the_cuts_that_stand_for_a_round_antennas_sphere_give_its_allowance():
    centred = {
        "reflector": {
            "surface": {"kind": "paraboloid", "focal_length": 400.0},
            "rim": {"kind": "circle", "diameter": 1000.0},
        }
    }
    feed = {"kind": "gaussian", "taper_db": -12.0, "taper_angle_deg": 64.0, "polarization": "rhcp"}
    mask = cone("a", 5, 180, max_gain_dbi=-10.0, allowance={"db": 30.0, "share": 0.2})
    case = Case(greco_opt.Spec(**DISH | centred | {"feed": feed}, mask=[mask]))
    whole, thinned = (
        each.assess(case.solver.co_cross).worst_margin_db for each in (case.masks, on_cuts(case.masks))
    )
    assert thinned == pytest.approx(whole, abs=0.1)
    assert thinned != whole


def test_in_a_band_it_holds_at_each_frequency():
    mask, ghz = (
        cut("a", 5, 25, max_gain_dbi=0.0, allowance={"db": 30.0, "share": 0.3}),
        list(np.linspace(11, 13, 41)),
    )
    banded = checked(dish(mask=[mask], bands_ghz={"Ku": [11.0, 13.0]})).worst_margin_db
    assert banded == pytest.approx(checked(dish(mask=[mask], frequencies_ghz=ghz)).worst_margin_db, abs=0.1)


@pytest.mark.parametrize(
    ("mask", "words"),
    [
        (cone("a", 0, 2, min_gain_dbi=20.0, allowance=ALLOWANCE), "this mask has none"),
        (cone("a", 5, 9, max_gain_dbi=9.0, max_cross_dbi=0.0, allowance=ALLOWANCE), "Give each its own mask"),
        (cut("a", 5, max_gain_dbi=9.0, allowance=ALLOWANCE), "a share of a cut or an area"),
        (cone("a", 5, 9, max_gain_dbi=9.0, allowance={"db": 3, "share": 10}), "less than 1"),
        (cone("a", 5, 9, max_relative_db=25.0), "above the peak"),
        (cone("a", 0, 1, min_relative_db=3.0), "above the peak"),
        (cone("a", 0, 1, min_relative_db=-1.0, max_relative_db=-2.0), "above its ceiling"),
        (
            {
                "name": "a",
                "max_gain_dbi": 0,
                "region": {"kind": "cone", "theta_deg": [0, 9], "log_theta": True},
            },
            "log θ",
        ),
    ],
)
def test_a_rule_that_has_no_meaning_is_refused(mask, words):
    with pytest.raises(InputError, match=words):
        greco_opt.check(dish(mask=[mask]))


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
def test_the_report_draws_them(tmp_path):
    masks = [
        cut("rule", 7, 60, envelope="FCC-25.209", allowance=ALLOWANCE),
        cone("lobes", 5, 9, max_relative_db=-20.0),
    ]
    result = greco_opt.assess(dish(mask=masks), tmp_path / "run")
    drawn = (result.folder / "sidelobes.svg").read_text(encoding="utf-8")
    assert "gain against the peak (dB)" in drawn
    assert "ceiling without its allowance" in drawn
    assert [row["limit"] for row in result.compliance] == ["allowance", "envelope", "max_relative_db"]
