"""Shaping for several beams, and designing an array's excitations."""

from pathlib import Path

import numpy as np
import pytest

import greco_opt
from greco_opt.build.problem import build_problem, build_search
from greco_opt.synthesis.terms.supergain import MAX_SUPERGAIN
from tests.small_runs import DISH, cone
from tests.synthesis.designs import finished

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
SPECS = Path(__file__).parents[2] / "specs"
ROW = {"kind": "array", "element": {"kind": "cos_q", "q": 3.0}, "offsets": [[-20, 0], [0, 0], [20, 5]]}


def spot(name, v, **limits):
    corners = [[-0.02, v - 0.015], [0.02, v - 0.015], [0.02, v + 0.015], [-0.02, v + 0.015]]
    return {
        "name": f"{name} {min(limits)}",
        "beams": [name],
        "region": {"kind": "polygon", "uv": corners},
    } | limits


def two_beams(second=DISH["feed"], **shaping):
    aim = [350.0, 0.0, 61.0]
    return greco_opt.Spec(
        **{key: value for key, value in DISH.items() if key != "feed"},
        beam=[
            {"name": "a", "feed": DISH["feed"] | {"position": [0, 30, 500], "aim": aim}},
            {"name": "b", "feed": second | {"position": [0, -30, 500], "aim": aim, "polarization": "rhcp"}},
        ],
        mask=[
            spot("a", -0.053, min_gain_dbi=28.0),
            spot("b", 0.053, min_gain_dbi=28.0),
            spot("a", -0.053, min_isolation_db=30.0, required=True),
            spot("b", 0.053, min_isolation_db=30.0, required=True),
        ],
        shaping={"control_points": [6, 6]} | shaping,
        optimizer={"effort": 0.3},
    )


def array(excitations, antenna=DISH, feed=ROW, mask=None, **shaping):
    shaping = {"control_points": [6, 6], "feed": {"excitations": excitations}} | shaping
    mask = mask or cone("beam", 0, 2, min_gain_dbi=24.0)
    return greco_opt.Spec(**antenna | {"feed": feed}, mask=[mask], shaping=shaping)


def test_required_isolation_holds_between_two_beams():
    spec = two_beams()
    search = build_search(spec)
    end = finished(search, search.planned(0)["start"])
    surface = search.problem.main.surface(end.design[search.problem.main.name]).to_geomdl()
    u, v = np.meshgrid(np.linspace(-0.02, 0.02, 9), np.linspace(-0.068, -0.038, 9))
    grid = np.degrees(np.arcsin(np.hypot(u, v))), np.degrees(np.arctan2(v, u))

    def isolation_db(surface):
        own, other = (greco_opt.analyze(spec, *grid, surface=surface, beam=name) for name in "ab")
        # A circular wave has half of its power in any linear state.
        return (own.co_dbi - (other.gain_dbi - 3.01)).min()

    assert isolation_db(None) < 27
    assert isolation_db(surface) > 29


def test_excitations_reach_the_closed_form_of_the_most_gain():
    search = build_search(greco_opt.load_spec(SPECS / "feed_array.toml"))
    assert finished(search, search.planned(0)["start"]).margin_db == pytest.approx(2.02, abs=0.03)


def test_phases_alone_keep_the_amplitudes():
    feed = ROW | {"position": [0, 10, 470], "aim": [350, 0, 61], "excitations": [[-3, 0], [0, 0], [-6, 0]]}
    search = build_search(array("phase", feed=feed, reflector=False))
    first, end = search.begin({"start": "given"}, None), finished(search, "given")
    (block,) = search.problem.design.blocks
    amplitudes = np.abs(block.excitations(np.array(end.design[block.name])))
    assert 20 * np.log10(amplitudes / amplitudes[1]) == pytest.approx([-3, 0, -6])
    assert end.margin_db > first.margin_db


def test_close_elements_are_kept_from_supergain():
    feed = ROW | {"offsets": [[x, y] for x in (-4, 0, 4) for y in (-4, 0, 4)]}
    search = build_search(
        array("complex", feed=feed, mask=cone("axis", 0, 0, min_gain_dbi=30), reflector=False)
    )
    (block,) = search.problem.design.blocks
    end = finished(search, search.planned(0)["start"])
    supergain = block.array.excited(block.excitations(np.array(end.design[block.name]))).supergain
    assert 0.8 * MAX_SUPERGAIN < supergain <= 1.001 * MAX_SUPERGAIN


def test_a_free_position_is_refused_among_beams():
    with pytest.raises(greco_opt.InputError, match=r"single \[feed\]"):
        build_problem(two_beams(feed={"position": {"z": [400, 600]}}))
