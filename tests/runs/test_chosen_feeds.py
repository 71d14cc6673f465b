"""A design's chosen feed goes with it, or its loss is said."""

import pytest

from greco_opt import GrecoWarning, analyze, assess, load_spec, optimize, with_changes
from greco_opt.runs.warm_start import with_earlier_feeds
from tests.beam_samples import array
from tests.small_runs import cone, dish

QUICK = {"mask": [cone("beam", 0, 3, min_gain_dbi=24.0)], "optimizer": {"effort": 0.1, "trials": 1}}
CASES = {
    "point": dish(shaping={"control_points": [5, 5], "feed": {"taper_db": [-25, -15]}}, **QUICK),
    "array": dish(feed=array(), shaping={"reflector": False, "feed": {"excitations": "complex"}}, **QUICK),
}


@pytest.fixture(scope="module", params=CASES)
def run(request, tmp_path_factory):
    return CASES[request.param], optimize(CASES[request.param], tmp_path_factory.mktemp("run")).folder


def test_a_new_study_starts_from_the_feed_that_an_earlier_one_chose(run):
    spec, folder = run
    key = "excitations" if spec.feed.kind == "array" else "q"
    chosen = getattr(load_spec(folder / "design.toml").feed, key)
    assert getattr(with_earlier_feeds(spec, folder).feed, key) == chosen != getattr(spec.feed, key)
    with pytest.warns(GrecoWarning, match=f"has its own feed.{key}"):
        with_earlier_feeds(with_changes(spec, {"shaping": {}}), folder)


def test_a_surface_without_its_chosen_feed_is_warned_of(run, tmp_path):
    spec, folder = run
    with pytest.warns(GrecoWarning, match="give its design.toml"):
        analyze(spec, 0.0, 0.0, surface=folder / "surface.json")
    again = assess(folder / "design.toml", tmp_path / "again")
    assert not any("design.toml" in each for each in again.summary["warnings"])
