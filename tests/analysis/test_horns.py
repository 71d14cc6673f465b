import numpy as np
import pytest

import greco_opt
from greco_opt.analysis.validity import validity_warnings
from greco_opt.build.case import Case
from tests.beam_samples import BARE, array
from tests.chain_samples import centered_cassegrain
from tests.small_runs import dish

HORN = {"kind": "library", "name": "corrugated_horn", "diameter": 65.0}
BOX = {"kind": "library", "name": "pyramidal_horn", "width": 80.0, "height": 40.0}
CENTRED = {
    "surface": {"kind": "paraboloid", "focal_length": 500.0},
    "rim": {"kind": "circle", "diameter": 500.0},
}
TWO_BANDS = {
    "length_unit": "m",
    "frequencies_ghz": [3.625, 6.425],
    "reflector": {
        "surface": {"kind": "paraboloid", "focal_length": 2.6},
        "rim": {"kind": "circle", "diameter": 2.4, "center": [1.7, 0.0]},
    },
    "feed": {"kind": "library", "name": "corrugated_horn", "diameter": 0.26},
}


def said(spec, words):
    return [each for each in validity_warnings(Case(spec).solver) if words in each]


def pair(feed, gap, **other):
    """Two parallel horns, side by side along y."""
    feeds = [feed | {"position": [0, y, 500], "aim": [350, y, 61]} for y in (0, gap)]
    return greco_opt.Spec(
        **BARE, beam=[{"name": "a", "feed": feeds[0]}, {"name": "b", "feed": feeds[1] | other}]
    )


def gain_db(spec):
    return 20 * np.log10(np.abs(greco_opt.analyze(spec, 0.0, 0.0).co)).ravel()


@pytest.mark.parametrize(
    ("feed", "overlapping", "clear"),
    [
        (HORN, 62, 65),
        (BOX, 76, 80),
        (BOX | {"polarization": "y"}, 38, 40),
        # A directivity of 2(2q + 1) = 54 takes an aperture of 58 mm at 12 GHz.
        ({"kind": "cos_q", "q": 13.0}, 55, 60),
    ],
)
def test_horns_overlap_when_they_are_nearer_than_their_width(feed, overlapping, clear):
    [message] = said(pair(feed, overlapping), "overlap")
    assert f"{overlapping} mm apart" in message and "'a' and 'b'" in message
    assert not said(pair(feed, clear), "overlap")


def test_two_polarisations_may_share_a_horn():
    assert not said(pair(HORN, 0, polarization="y"), "overlap")


def test_an_array_of_library_horns_must_have_room_for_them():
    element = {"kind": "library", "name": "circular_waveguide"}
    assert said(dish(feed=array(element=element | {"diameter": 20.0})), "Elements of the array overlap")
    assert not said(dish(feed=array(element=element | {"diameter": 18.0})), "overlap")
    assert not said(dish(feed=array()), "overlap")


def test_a_horn_in_the_beam_is_reported_with_its_share_of_the_power():
    spec = dish(reflector=CENTRED, feed=HORN)
    [message] = said(spec, "stands in the beam")
    # Its area's share, times the aperture's peak over its mean power, which the taper keeps under 4.
    share = float(message.split("about ")[1].split("%")[0]) / 100
    assert (65 / 500) ** 2 < share < 4 * (65 / 500) ** 2
    housing = {"kind": "cylinder", "start": [0, 0, 480], "end": [0, 0, 600], "diameter": 70}
    assert not said(dish(reflector=CENTRED, feed=HORN, blockage=[housing]), "stands in the beam")
    assert not said(dish(feed=HORN), "stands in the beam")


def test_a_horn_counts_only_outside_its_subreflectors_shadow():
    keys = centered_cassegrain()
    place = {key: keys["feed"][key] for key in ("position", "aim")} | {"phase_center": [0, 0, 0]}
    small, large = (keys | {"feed": HORN | place | {"diameter": each}} for each in (3.0, 13.0))
    assert not said(greco_opt.Spec(**small), "stands in the beam")
    large["feed"]["phase_center"] = [0, 0, -4.0]
    assert said(greco_opt.Spec(**large), "stands in the beam")


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
def test_a_defocused_frequency_is_reported_with_its_loss_and_a_cure_that_works():
    spec = greco_opt.Spec(**TWO_BANDS)
    [message] = said(spec, "place along its axis")
    assert "6.425 GHz" in message and "lower" in message
    loss_db, shift = (float(message.split(before)[1].split()[0]) for before in ("costs ", "phase_center "))
    depth = Case(spec).antenna.feeds[0].horn.phase_center[2]
    cured, best = (
        greco_opt.with_changes(spec, {"feed.phase_center": [0, 0, z]}) for z in (depth - shift, -0.24)
    )
    assert loss_db == pytest.approx(gain_db(best)[1] - gain_db(spec)[1], abs=0.1)
    assert not said(cured, "place along its axis")
    assert "3.625 GHz, 59.5" in greco_opt.check(spec)["horn_placement"]


@pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
@pytest.mark.parametrize(
    "feed",
    [
        {"kind": "library", "name": "corrugated_horn"},
        {"kind": "library", "name": "pyramidal_horn", "width": 70.0, "rotation_deg": 90.0},
        array(element={"kind": "library", "name": "circular_waveguide"}),
    ],
)
def test_a_design_file_is_the_same_hardware_at_other_frequencies(tmp_path, feed):
    spec = dish(frequencies_ghz=[12.0, 14.0], feed=feed)
    design = greco_opt.load_spec(greco_opt.assess(spec, tmp_path / "run").folder / "design.toml")
    alone = greco_opt.with_changes(design, {"frequencies_ghz": [14.0]})
    assert gain_db(alone)[0] == pytest.approx(gain_db(spec)[1], abs=1e-3)


def test_the_reference_frequency_sets_the_wavelength_and_the_horn():
    keys = TWO_BANDS | {"feed": {"kind": "library", "name": "corrugated_horn"}, "length_unit": "wavelength"}
    keys["reflector"] = {
        "surface": {"kind": "paraboloid", "focal_length": 30.0},
        "rim": {"kind": "circle", "diameter": 20.0, "center": [20.0, 0.0]},
    }
    first = Case(greco_opt.Spec(**keys)).antenna
    second = Case(
        greco_opt.Spec(**keys | {"frequencies_ghz": [6.425], "reference_frequency_ghz": 3.625})
    ).antenna
    assert second.reflector.diameter == first.reflector.diameter
    assert vars(second.feeds[0].horn) == vars(first.feeds[0].horn)
