"""Both polarisations from one feed, and a turned one."""

import numpy as np
import pytest

import greco_opt
from tests.band_samples import DISH, cone
from tests.chain_samples import dual

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
THETA, PHI = np.linspace(0, 6, 7)[:, None], np.arange(0, 360, 45)
SINGLE = DISH | {"frequencies_ghz": [12.0]}
FEEDS = {
    "gaussian": DISH["feed"],
    "uneven cos_q": {"kind": "cos_q", "q_e": 8.0, "q_h": 12.0},
    "waveguide": {"kind": "library", "name": "circular_waveguide", "near_field": True},
    "array": {
        "kind": "array",
        "element": {"kind": "cos_q", "q_e": 1.0, "q_h": 3.0},
        "offsets": [[0, 0], [0.012, 0]],
    },
}


@pytest.mark.parametrize(("own", "other"), [("x", "y"), ("y", "x"), ("rhcp", "lhcp")])
@pytest.mark.parametrize("name", FEEDS)
def test_the_second_polarisation_is_that_of_a_feed_that_has_it_alone(name, own, other):
    both, alone = (
        greco_opt.Spec(**SINGLE | {"feed": FEEDS[name] | {"polarization": each}}) for each in (own, other)
    )
    found, expected = (
        greco_opt.analyze(both, THETA, PHI, polarization=other),
        greco_opt.analyze(alone, THETA, PHI),
    )
    assert found.polarization == other
    assert np.abs(found.field - expected.field).max() < 1e-3 * np.abs(expected.field).max()
    assert found.co_dbi[0, 0, 0] == pytest.approx(found.gain_dbi[0, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    "keys", [SINGLE, dual(), dual(eccentricity=2.0, spacing=9.0)], ids=["one", "gregorian", "cassegrain"]
)
def test_a_polarisation_angle_turns_the_beam_and_its_reference_from_x_toward_y(keys):
    spec = greco_opt.Spec(**keys | {"feed": keys["feed"] | {"polarization_angle_deg": 25.0}})
    for polarization, angle in (("x", 25), ("y", 115)):
        pattern = greco_opt.analyze(spec, 0, 0, polarization=polarization)
        x, y, _ = pattern.field[0]
        assert np.degrees(np.arctan((y / x).real)) % 180 == pytest.approx(angle, abs=1)
        assert pattern.cross_dbi[0] < pattern.co_dbi[0] - 30


def test_masks_hold_for_both_with_a_free_feed_and_the_outputs_name_them(tmp_path):
    changes = {"feed.polarization": "rhcp", "feed.dual_polarized": True, "shaping.feed.taper_db": [-16, -8]}
    spec = greco_opt.with_changes(
        greco_opt.Spec(**SINGLE, mask=[cone("beam", 0, 2, min_gain_dbi=27.0)]), changes
    )
    result = greco_opt.optimize(spec, tmp_path)
    edge = [
        greco_opt.analyze(
            tmp_path / "design.toml", np.linspace(0, 2, 9)[:, None], np.arange(180) * 2, polarization=each
        ).co_dbi.min()
        for each in ("rhcp", "lhcp")
    ]
    assert result.summary["masks"][0]["value_db"] == pytest.approx(min(edge), abs=0.02)
    # The hands squint apart, so a design for one alone would leave the other lower.
    assert edge[0] == pytest.approx(edge[1], abs=0.03)
    assert [each["polarization"] for each in result.summary["frequencies"]] == ["rhcp", "lhcp"]
    result.export(tmp_path / "other.npz", theta_deg=[2], phi_deg=[90], polarization="lhcp")
    expected = greco_opt.analyze(tmp_path / "design.toml", 2, 90, polarization="lhcp").field
    assert np.load(tmp_path / "other.npz")["field"].ravel() == pytest.approx(expected.ravel(), abs=0.03)
    result.export(tmp_path / "both.tor")
    assert all(f"{hand}_feed" in (tmp_path / "both.tor").read_text() for hand in ("rhcp", "lhcp"))


@pytest.mark.parametrize(
    ("feed", "polarization", "message"),
    [
        (DISH["feed"], "rhcp", "the feed has x and y"),
        (DISH["feed"] | {"polarization": "lhcp", "polarization_angle_deg": 5.0}, None, "is for a linear"),
        ({"kind": "library", "name": "pyramidal_horn", "dual_polarized": True}, None, "round or square"),
    ],
)
def test_what_a_feed_cannot_have_is_refused(feed, polarization, message):
    with pytest.raises(greco_opt.InputError, match=message):
        greco_opt.analyze(greco_opt.Spec(**SINGLE | {"feed": feed}), 0, 0, polarization=polarization)
