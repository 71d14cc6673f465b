"""EIRP, G/T and axial ratio, in masks, tables and maps."""

import json

import numpy as np
import pytest

import greco_opt
from greco_opt.analysis.dense_check import dense_check
from greco_opt.build.case import Case
from tests.band_samples import DISH, cone

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
KEYS = DISH | {
    "frequencies_ghz": [12.0],
    "feed": {"kind": "cos_q", "q_e": 7.0, "q_h": 12.0, "polarization": "rhcp"},
    "link": {"power_w": 100.0, "loss_db": 1.5, "system_temperature_k": 400.0},
    "platform": {"longitude_deg": 0.0},
}
LIMITS = {"min_eirp_dbw": 45.0, "min_g_over_t_db": 3.0, "max_axial_ratio_db": 0.1}


def expected(theta, phi):
    """The axial ratio is that of the ellipse which the real field draws."""
    pattern = greco_opt.analyze(greco_opt.Spec(**KEYS), theta, phi)
    ellipse = np.linalg.norm(
        (pattern.field[..., None] * np.exp(1j * np.linspace(0, np.pi, 500))).real, axis=-2
    )
    gain = pattern.co_dbi.min() - 1.5
    return [gain + 20, gain - 10 * np.log10(400), np.max(20 * np.log10(ellipse.max(-1) / ellipse.min(-1)))]


def test_each_is_reported_and_diagnosed_in_its_own_unit(tmp_path):
    masks = [cone(key, 0, 2.5, **{key: level}) for key, level in LIMITS.items()]
    result = greco_opt.assess(greco_opt.Spec(**KEYS, mask=masks), tmp_path)
    values = expected(np.linspace(0, 2.5, 6)[:, None], np.arange(0, 360, 3))
    for found, (key, level), value in zip(result.summary["masks"], LIMITS.items(), values, strict=True):
        assert (found["limit"], found["limit_db"]) == (key, level)
        assert found["value_db"] == pytest.approx(value, abs=0.01)
        assert found["worst_margin_db"] == pytest.approx(
            (value - level) * (1 if "min" in key else -1), abs=0.01
        )
    margins = {each["limit"]: each["worst_margin_db"] for each in result.summary["masks"]}
    assert result.summary["diagnoses"] and result.worst_margin_db == min(margins.values())
    for each in result.summary["diagnoses"]:
        assert (
            each["margin_db"] == pytest.approx(margins[each["limit"]]) and "min_gain_dbi" not in each["cure"]
        )
    assert all(unit in (tmp_path / "report.html").read_text() for unit in ("dBW", "dB/K"))


@pytest.mark.parametrize(
    "header", [",".join(LIMITS), "Min EIRP (dBW),Min G/T (dB/K),Max axial ratio (dB)", None], ids=str
)
def test_they_are_columns_of_tables_and_properties_of_maps(tmp_path, header):
    path = tmp_path / ("places.csv" if header else "places.geojson")
    feature = {"type": "Feature", "properties": LIMITS, "geometry": {"type": "Point", "coordinates": [10, 0]}}
    path.write_text(f"longitude,latitude,{header}\n10,0,45,3,0.1\n" if header else json.dumps(feature))
    case = Case(greco_opt.Spec(**KEYS, mask=[{"name": "places", "region": {"kind": "file", "path": path}}]))
    found = dense_check(case.solver, case.masks).by_beam
    assert {each.limit: each.limit_db for each in found} == LIMITS
    assert [each.value_db for each in found] == pytest.approx(
        expected(found[0].theta_deg, found[0].phi_deg), abs=0.01
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link.power_w": None}, "min_eirp_dbw needs link.power_w"),
        ({"link.system_temperature_k": None}, "needs link.system_temperature_k"),
        ({"feed.polarization": "x"}, "is for a circular beam"),
        ({"mask.0.max_axial_ratio_db": 0}, "must be over 0 dB"),
    ],
)
def test_a_limit_that_lacks_its_terms_is_refused(changes, message):
    with pytest.raises(greco_opt.InputError, match=message):
        greco_opt.check(
            greco_opt.with_changes(greco_opt.Spec(**KEYS, mask=[cone("beam", 0, 1, **LIMITS)]), changes)
        )


def test_an_eirp_in_dbm_is_refused(tmp_path):
    (path := tmp_path / "places.csv").write_text("longitude,latitude,min_eirp_dbm\n10,0,75\n")
    with pytest.raises(greco_opt.InputError, match="not in dBW"):
        greco_opt.check(
            greco_opt.Spec(**KEYS, mask=[{"name": "m", "region": {"kind": "file", "path": path}}])
        )
