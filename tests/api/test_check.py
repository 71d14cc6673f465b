import json

import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning, InputError, check, with_changes
from greco_opt.analysis import sizing
from tests.beam_samples import array, beam
from tests.small_runs import command, cone, dish

SPOT = cone("spot", 0, 0, min_gain_dbi=30.0)


def causes(*masks, **keys):
    return [(each["mask"], each["cause"]) for each in check(dish(mask=masks, **keys))["diagnoses"]]


def test_the_command_prints_the_same_data_and_draws_the_regions(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text("u,v,remark\n0,0,a\n0.005,0,b\n")
    spec = dish(mask=[SPOT | {"region": {"kind": "file", "path": "s.csv"}, "required": True}])
    (tmp_path / "dish.toml").write_text(greco_opt.dump_spec(spec))
    checked = check("dish.toml")
    assert json.loads(command(capsys, "check", "dish.toml", "--json")[1]) == checked
    ideal_db = 20 * np.log10(np.pi * checked["frequencies"][0]["diameter_wavelengths"])
    assert checked["aperture_limit_margin_db"] == pytest.approx(ideal_db - 30, abs=0.05)
    assert checked["masks"][0]["extent"]["u"] == pytest.approx([0, 0.005])
    assert (checked["possible"], checked["diagnoses"], checked["masks"][0]["required"]) == (True, [], True)
    [file] = checked["files"]
    assert file["path"].endswith("s.csv") and "remark" in "".join(file["ignored"])
    out = command(capsys, "check", "dish.toml", "--plot")[1]
    assert all(words in out for words in ("remark", "θ 0.00° to 0.29°", "floor (required)"))
    assert (tmp_path / "dish.regions.png").read_bytes().startswith(b"\x89PNG")


def test_a_picture_is_refused_where_it_would_replace_a_spec_or_be_empty(tmp_path):
    with pytest.raises(InputError, match=r"End its name in \.png"):
        check(dish(mask=[SPOT]), plot=tmp_path / "dish.toml")
    with pytest.raises(InputError, match="has none"):
        check(dish(), plot=tmp_path / "a.png")
    assert not list(tmp_path.iterdir())


def test_costly_masks_are_warned_of(monkeypatch):
    spec = dish(mask=[SPOT, cone("wide", 0, 20, max_gain_dbi=50.0)])
    assert check(spec)["warnings"] == []
    monkeypatch.setattr(sizing, "_COSTLY", 10_000)
    with pytest.warns(GrecoWarning, match="may take minutes"):
        assert len(check(spec)["warnings"]) == 1


def test_a_small_aperture_and_a_conflict_are_foreseen():
    with pytest.warns(GrecoWarning, match="No surface"):
        assert causes(SPOT | {"min_gain_dbi": 42.0}) == [("spot", "aperture")]
    assert causes(SPOT, cone("ring", 1, 3, max_gain_dbi=0.0)) == [("spot", "conflict")]
    assert causes(SPOT, cone("ring", 4, 6, max_gain_dbi=0.0)) == []


def test_spillover_is_foreseen_and_gone_with_its_cure():
    sides = {
        "name": "sides",
        "max_gain_dbi": -5.0,
        "region": {"kind": "cut", "phi_deg": 0, "theta_deg": [60, 110]},
    }
    [found] = check(spec := dish(mask=[SPOT, sides]))["diagnoses"]
    assert (found["mask"], found["cause"]) == ("sides", "spillover")
    assert check(with_changes(spec, {found["cure_key"]: found["cure_value"]}))["diagnoses"] == []


def test_the_offsets_xpd_is_foreseen_only_where_the_coverage_cannot_avoid_it():
    wide = cone("wide", 0, 3.2, min_gain_dbi=20.0, min_xpd_db=45.0)
    assert causes(wide) == [("wide", "offset_cross_polarization")]
    assert causes(wide, feed={"kind": "cos_q", "q": 13.0, "polarization": "rhcp"}) == []
    assert causes(SPOT | {"min_xpd_db": 45.0}) == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"shaping": {"reflector": False}}, "nothing else is free"),
        ({"feed": array(), "shaping": {"feed": {"taper_db": [-20, -8]}}}, "an array's taper"),
        ({"shaping": {"max_deviation": 1e-9, "min_curvature_radius": 1e5}}, "cannot be met within"),
        (
            {
                "feed": array(),
                "shaping": {"reflector": False, "feed": {"excitations": "phase"}},
                "optimizer": {"method": "optuna", "sampler": "tpe"},
            },
            "tpe cannot choose",
        ),
    ],
)
def test_check_refuses_what_optimize_would_in_the_same_words(tmp_path, keys, cause):
    spec = dish(mask=[SPOT], **keys)
    with pytest.raises(InputError, match=cause) as checked:
        check(spec)
    with pytest.raises(InputError) as optimized:
        greco_opt.optimize(spec, tmp_path / "run")
    assert str(checked.value) == str(optimized.value)


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"optimizer": {"mode_order": 6}}, "optimizer.mode_order"),
        ({"optimizer": {"method": "optuna", "effort": 2.0}}, "optimizer.effort"),
        ({"optimizer": {"method": "scipy", "sampler": "cmaes"}}, "optimizer.sampler"),
        (
            {"shaping": {"reflector": False, "symmetry": "xz", "feed": {"taper_db": [-20, -8]}}},
            "shaping.symmetry",
        ),
        ({"mask": [], "shaping": {"control_points": [6, 6]}}, "[shaping]"),
    ],
)
def test_a_key_that_has_no_effect_is_named(keys, idle):
    with pytest.warns(GrecoWarning, match="no effect") as caught:
        check(dish(**{"mask": [SPOT]} | keys))
    assert [idle in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize(
    ("keys", "product"),
    [
        ({"feed": array(offsets=[[20.0 * i, 20.0 * j] for i in range(20) for j in range(20)])}, "elements"),
        ({"feed": None, "beam": [beam(f"b{i}", i) for i in range(11)]}, "beams times frequencies"),
        ({"mask": [SPOT | {"name": f"m{i}"} for i in range(170)]}, "masks times"),
    ],
)
def test_counts_that_are_each_allowed_are_refused_together(keys, product):
    with pytest.raises(InputError, match=f"{product}.*above the limit"):
        check(dish(frequencies_ghz=np.linspace(12, 13, 101).tolist(), **keys))
