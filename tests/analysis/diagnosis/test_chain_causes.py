import re

import numpy as np
import pytest

import greco_opt
from greco_opt.analysis.diagnosis.diagnose import diagnose
from greco_opt.analysis.findings import examine
from greco_opt.api.layout import Dimensions, write_layout
from greco_opt.build.case import Case
from greco_opt.em.chain.rays import is_feed_hidden
from tests.chain_samples import centered_cassegrain, dual
from tests.small_runs import cone

PURITY = cone("purity", 0, 1.5, min_xpd_db=50.0)


def diagnosed(spec, mask):
    case = Case(greco_opt.with_changes(spec, {"mask": [mask]}))
    findings = examine(case.solver, case.masks, case.unshaped, is_shaped=False)
    return findings, diagnose(findings, None, [None])


def test_a_wrong_tilt_is_blamed_and_its_rays_foretell_the_xpd():
    findings, (found,) = diagnosed(greco_opt.Spec(**dual(tilt_deg=-20.0)), PURITY)
    assert "Mizuguchi" in found.cure
    by_rays = float(re.search(r"XPD of ([\d.]+) dB", found.evidence)[1])
    assert by_rays == pytest.approx(findings.beams[0].mean_xpd_db, abs=2)


@pytest.fixture
def mizuguchi(tmp_path):
    write_layout("gregorian", tmp_path / "a.toml", Dimensions(0.8, 12.0))
    return greco_opt.load_spec(tmp_path / "a.toml")


def test_a_right_tilt_is_not_blamed(mizuguchi):
    assert [each.cause for each in diagnosed(mizuguchi, PURITY)[1]] == ["unknown"]


def test_a_turned_polarisation_is_told_from_a_wrong_tilt(mizuguchi):
    x, _, z = np.subtract(mizuguchi.feed.aim, mizuguchi.feed.position)
    turned = {"feed.aim": None, "feed.euler_deg": [0.0, np.degrees(np.arctan2(x, z)), 7.0]}
    (found,) = diagnosed(greco_opt.with_changes(mizuguchi, turned), PURITY)[1]
    assert "by 7.0°" in found.evidence


@pytest.mark.parametrize(
    ("keys", "name"),
    [({"taper_db": -3.0}, "subreflector #1"), ({"oversize": 1.6, "taper_db": -5.0}, "the main reflector")],
)
def test_lost_power_is_laid_to_the_mirror_that_spills_it(keys, name):
    found = diagnosed(greco_opt.Spec(**dual(**keys)), cone("beam", 0, 0.1, min_gain_dbi=35.0))[1]
    assert any(f"most of all at {name}" in each.evidence for each in found)


def test_a_centred_subreflectors_shadow_is_blockage():
    spec = greco_opt.Spec(**centered_cassegrain())
    gain = float(greco_opt.analyze(spec, 0, 0).co_dbi[0])
    found = diagnosed(spec, cone("beam", 0, 0.01, min_gain_dbi=gain + 0.5))[1]
    assert any(each.cause == "blockage" and "subreflector" in each.cure for each in found)


def test_a_lobe_behind_the_subreflector_is_not_laid_to_the_feed():
    spec = greco_opt.Spec(**centered_cassegrain())
    found = diagnosed(spec, cone("lobes", 2, 8, max_gain_dbi=-20.0))[1]
    assert found
    assert "spillover" not in [each.cause for each in found]
    antenna, directions = Case(spec).solver.antenna, np.array([[0, 0, 1.0], [1.0, 0, 0]])
    assert is_feed_hidden(antenna, 0, directions).tolist() == [True, False]
