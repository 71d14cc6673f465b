import numpy as np
import pytest
from scipy import special

import greco_opt
from greco_opt import InputError
from greco_opt.analysis.powers import Powers
from greco_opt.build.case import Case
from tests import feed_samples as samples
from tests.blocked_samples import centred_dual
from tests.small_runs import cone, dish
from tests.validation.scattering import power_shares

ACROSS = 40.0


def airy(theta, phi, channel):
    x = np.pi * ACROSS * np.maximum(np.sin(theta), 1e-12)
    return np.pi * ACROSS * 2 * special.j1(x) / x * np.sqrt(np.cos(theta)) + 0j, 0j * theta


def encircled(theta_deg):
    x = np.pi * ACROSS * np.sin(np.radians(theta_deg))
    return 1 - special.j0(x) ** 2 - special.j1(x) ** 2


@pytest.mark.parametrize(("inner", "outer"), [(0, 0.7), (0, 1.75), (0, 9), (1, 4)])
def test_a_cone_holds_what_rayleighs_formula_gives(masks_of, inner, outer):
    masks = masks_of({"min_power_share": 0.5, "region": {"kind": "cone", "theta_deg": [inner, outer]}})
    [found] = masks.assess(airy).masks
    assert 10 ** (found.value_db / 10) == pytest.approx(encircled(outer) - encircled(inner), abs=3e-4)
    assert found.worst_margin_db == pytest.approx(found.value_db + 10 * np.log10(2))


def test_a_concave_polygon_holds_the_sum_of_its_parts(masks_of):
    def share(*corners):
        region = {"kind": "polygon", "uv": (0.02 * np.array(corners)).tolist()}
        return 10 ** (
            masks_of({"min_power_share": 0.5, "region": region}).assess(airy).masks[0].value_db / 10
        )

    quarter = share((0, 0), (1, 0), (1, 1), (0, 1))
    assert share((0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)) == pytest.approx(3 * quarter, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"region": {"kind": "cut", "phi_deg": 0, "theta_deg": [0, 2]}}, "needs an area"),
        ({"pointing_error_deg": 0.1}, "pointing_error_deg = 0"),
        ({"min_power_share": 85}, "less than 1"),
    ],
)
def test_a_share_that_has_no_meaning_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        greco_opt.check(dish(mask=[cone("share", 0, 3, min_power_share=0.8) | keys]))


def test_a_required_share_is_held_while_the_beam_widens_and_is_reported(tmp_path):
    masks = [cone("beam", 0, 4, min_gain_dbi=24.0), cone("share", 0, 4, min_power_share=0.7, required=True)]
    spec = dish(mask=masks, shaping={"control_points": [6, 6]}, optimizer={"trials": 1, "effort": 0.5})
    result = greco_opt.optimize(spec, tmp_path / "run")
    theta = (np.arange(80) + 0.5) * 0.05
    gain = np.abs(greco_opt.analyze(spec, theta[:, None], np.arange(0, 360, 6), result.surface).co[0]) ** 2
    share = gain.mean(axis=1) @ np.sin(np.radians(theta)) * np.radians(0.05) / 2
    stated = result.summary["masks"][1]
    assert 0.7 <= share < 0.72 and stated["price_db_per_db"] > 0
    assert 10 ** (stated["value_db"] / 10) == pytest.approx(share, abs=1e-3)
    assert "power share ≥" in (result.folder / "report.html").read_text(encoding="utf-8")


def test_a_horns_loss_lowers_the_gain_and_leaves_the_share(tmp_path):
    def found(scale):
        horn = samples.cos_q(13)
        text = samples.cut(lambda d: scale * horn(d), theta=np.arange(0, 181, 2.0))
        feed = {"kind": "file", "path": str(samples.saved(tmp_path, f"{scale}.cut", text))}
        masks = [cone("gain", 0, 0, min_gain_dbi=30.0), cone("share", 0, 4, min_power_share=0.7)]
        case = Case(dish(feed=feed | {"normalization": "file"}, mask=masks))
        return [each.value_db for each in case.masks.assess(case.solver.co_cross, Powers(case.solver)).masks]

    assert np.subtract(found(0.9), found(1.0)) == pytest.approx([20 * np.log10(0.9), 0], abs=1e-3)


def test_the_whole_sphere_holds_all_that_a_centred_dual_radiates():
    keys = centred_dual(24.0, 9.0, 6.0, 30.0)
    radiated = power_shares(keys)[0]
    assert abs(radiated - 1) > 0.02
    assert Powers(Case(greco_opt.Spec(**keys)).solver).radiated(0) == pytest.approx(radiated, abs=0.01)
