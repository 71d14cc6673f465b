"""Masks hold at every frequency of a band. The reference is a sweep of separate analyses."""

import numpy as np
import pytest

import greco_opt
from greco_opt.analysis.dense_check import dense_check
from greco_opt.build.case import Case
from greco_opt.em.channels import BAND_STEPS, Band, Channels
from tests.band_samples import BAND, DISH, cone, swept
from tests.chain_samples import dual

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
SWEEP = np.linspace(10.7, 12.7, 41)


def margins(spec):
    case = Case(spec)
    return dense_check(case.solver, case.masks).masks


def test_every_channel_is_found_again_by_its_parts():
    channels = Channels((10.0, 14.0), (2, 1, 2), 3, (Band("a", 9.0, 11.0), Band("b", 13.0, 14.0)))
    assert len(channels) == len(list(channels)) == 5 * 3 * 2
    for index in (
        np.random.default_rng(0).integers(len(channels) + 15 * 2 * (BAND_STEPS + 1), size=300).tolist()
    ):
        own = channels[index]
        assert channels.where(own.beam, own.frequency, own.polarization, own.case) == [index]
        assert channels.frequency_ghz(np.array(index)) == own.frequency_ghz
    assert [each.beam for each in Channels((1.0, 2.0), (1, 1))] == [0, 0, 1, 1]


def test_a_sidelobe_that_crosses_a_place_inside_the_band_sets_the_margin():
    place = {"kind": "cut", "phi_deg": 0.0, "theta_deg": [6.1, 6.11]}
    spec = greco_opt.Spec(**DISH, **BAND, mask=[{"name": "place", "max_gain_dbi": 0.0, "region": place}])
    (found,) = margins(spec)
    listed = greco_opt.with_changes(spec, {"frequencies_ghz": SWEEP, "bands_ghz": None})
    gains = greco_opt.analyze(listed, [6.1, 6.11], 0).co_dbi.max(axis=1)
    assert gains.max() > max(gains[0], gains[-1]) + 0.2
    assert found.worst_margin_db == pytest.approx(-gains.max(), abs=0.02)
    assert found.frequency_ghz == pytest.approx(SWEEP[gains.argmax()], abs=0.06)


def test_a_duals_ripple_from_its_feeds_own_field_is_followed_in_both_polarisations():
    keys = dual() | {"bands_ghz": {"x": [9.5, 10.5]}, "reference_frequency_ghz": 10.0}
    masks = [cone("top", 0, 0.5, min_gain_dbi=30.0, min_xpd_db=30.0), cone("side", 6, 7, max_gain_dbi=10.0)]
    spec = greco_opt.Spec(**keys | {"feed": keys["feed"] | {"dual_polarized": True}}, mask=masks)
    case, frequencies = Case(spec), np.linspace(9.5, 10.5, 25)
    floor, _, side = dense_check(case.solver, case.masks).by_beam
    for found, angles, pick in ((floor, (0, 0.5), np.min), (side, (6, 7), np.max)):
        gains = [swept(spec, frequencies, *angles, polarization=each).co_dbi for each in "xy"]
        assert pick([found.value_db, pick(gains)]) == pytest.approx(found.value_db, abs=0.02)
        there = swept(spec, [found.frequency_ghz], *angles, polarization="xy"[found.polarization]).co_dbi
        assert found.value_db == pytest.approx(pick(there), abs=0.02)


def test_an_envelope_holds_only_from_where_it_starts_at_each_frequency():
    big = {"reflector.rim.diameter": 0.9, "reflector.rim.center": [0.0, 0.0], "feed.taper_angle_deg": 58.0}
    mask = {
        "name": "rule",
        "envelope": "S.465-6",
        "region": {"kind": "cut", "phi_deg": 0.0, "theta_deg": [0, 6]},
    }
    spec = greco_opt.with_changes(greco_opt.Spec(**DISH, **BAND, mask=[mask]), big)
    (listed,) = margins(greco_opt.with_changes(spec, {"frequencies_ghz": SWEEP, "bands_ghz": None}))
    assert margins(spec)[0].worst_margin_db == pytest.approx(listed.worst_margin_db, abs=0.03)


def test_isolation_and_beam_efficiency_are_searched_across_a_band():
    beams = [
        {"name": name, "feed": DISH["feed"] | {"position": [0, y, 0.4]}}
        for name, y in (("a", 0), ("b", 0.045))
    ]
    masks = [
        cone("own", 0, 0.3, min_isolation_db=10.0, beams=["a"]),
        cone("share", 0, 6, min_power_share=0.5, beams=["a"]),
    ]
    spec = greco_opt.Spec(**DISH | {"feed": None}, **BAND, beam=beams, mask=masks)
    listed = margins(greco_opt.with_changes(spec, {"frequencies_ghz": SWEEP[::2], "bands_ghz": None}))
    for found, each in zip(margins(spec), listed, strict=True):
        assert found.worst_margin_db == pytest.approx(each.worst_margin_db, abs=0.03)


def test_a_mask_holds_only_in_its_own_bands_and_patterns_default_to_the_edges():
    bands = {"low": [10.0, 10.5], "high": [14.0, 14.5]}
    masks = [cone(name, 0, 0.2, min_gain_dbi=20.0, bands=[name]) for name in bands]
    spec = greco_opt.Spec(**DISH, bands_ghz=bands, mask=masks)
    assert greco_opt.analyze(spec, 0, 0).frequencies_ghz == (10.0, 10.5, 14.0, 14.5)
    assert greco_opt.with_changes(spec, {"bands_ghz.low": [9.0, 10.5]}).frequencies_ghz[0] == 9.0
    for changed in (spec, greco_opt.with_changes(spec, {"frequencies_ghz": [12.0]})):
        assert [each.frequency_ghz for each in margins(changed)] == [10.0, 14.0]


def test_a_required_ceiling_is_held_all_across_the_band(tmp_path):
    masks = [cone("beam", 0, 2, min_gain_dbi=27.0), cone("zone", 9, 11, max_gain_dbi=2.8, required=True)]
    result = greco_opt.optimize(greco_opt.Spec(**DISH, **BAND, mask=masks), tmp_path)
    design, (goal, zone) = greco_opt.load_spec(tmp_path / "design.toml"), result.summary["masks"]
    assert result.required_met and result.summary["bands_ghz"] == BAND["bands_ghz"]
    assert zone["value_db"] == pytest.approx(swept(design, SWEEP[::2], 9, 11).co_dbi.max(), abs=0.03)
    assert goal["value_db"] == pytest.approx(swept(design, SWEEP[::4], 0, 2).co_dbi.min(), abs=0.03)
    assert "10.7 to 12.7 GHz" in (tmp_path / "report.html").read_text()


def test_a_miss_between_two_listed_frequencies_gets_a_warning_that_offers_a_band(tmp_path):
    place = {"kind": "cut", "phi_deg": 0.0, "theta_deg": [6.1, 6.11]}
    spec = greco_opt.Spec(**DISH, frequencies_ghz=[10.7, 12.7])
    level = float(greco_opt.analyze(spec, [6.1, 6.11], 0).co_dbi.max()) + 0.05
    masks = [{"name": "place", "max_gain_dbi": level, "region": place}]
    summary = greco_opt.assess(greco_opt.with_changes(spec, {"mask": masks}), tmp_path).summary
    (warning,) = (each for each in summary["warnings"] if "between them" in each)
    assert summary["passed"] and "bands_ghz = { band_1 = [10.7, 12.7] }" in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bands_ghz.ku": [12.0, 11.0]}, "bands_ghz.ku: a band is .lowest, highest"),
        ({"bands_ghz.ku": [10700.0, 12700.0]}, "bands_ghz.ku #1.*MHz"),
        ({"bands_ghz": [10.7, 12.7]}, "bands_ghz is .* a table of keys"),
        ({"bands_ghz": None}, "frequencies_ghz is missing"),
        ({"mask.0.bands": ["ka"]}, "bands has the name 'ka'.* Use 'ku'"),
        ({"mask.0.cases": ["hot"]}, "cases has the name 'hot'.* Use 'nominal'"),
    ],
)
def test_a_bad_band_is_named(changes, message):
    spec = greco_opt.Spec(**DISH, **BAND, mask=[cone("beam", 0, 1, min_gain_dbi=20.0)])
    with pytest.raises(greco_opt.InputError, match=message):
        greco_opt.with_changes(spec, changes)
