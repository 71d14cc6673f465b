"""Shaping through a chain of reflectors."""

import shutil
import signal

import numpy as np
import pytest

import greco_opt
from greco_opt.build.problem import build_problem, build_search
from tests.chain_samples import dual
from tests.small_runs import cone
from tests.synthesis.designs import finished

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
WAVELENGTH = 0.0299792458
BEAM = cone("beam", 0, 4, min_gain_dbi=24.0)


def shaped(keys, mask=BEAM, **changes):
    """The antenna, with a net on every reflector."""
    subreflectors = [each | {"shaping": {"control_points": [5, 5]}} for each in keys["subreflector"]]
    spec = greco_opt.Spec(
        **keys | {"subreflector": subreflectors}, mask=[mask], shaping={"control_points": [6, 6]}
    )
    return greco_opt.with_changes(spec, {key.replace("__", "."): value for key, value in changes.items()})


def test_geometrical_optics_shaping_raises_a_tapered_pencil_beam():
    keys = dual(diameter=60.0, focal_length=48.0, offset=50.0, spacing=24.0, taper_db=-20.0)
    search = build_search(shaped(keys, cone("axis", 0, 0, min_gain_dbi=40.0)))
    given, equalized = (search.begin({"start": start}, None).margin_db for start in ("given", "equalized"))
    assert equalized > given + 0.6


@pytest.mark.slow
def test_a_subreflector_alone_spreads_the_beam_within_its_limit():
    changes = {
        "shaping__reflector": False,
        "optimizer__effort": 0.15,
        "subreflector__0__shaping__max_deviation": 0.5,
    }
    search = build_search(shaped(dual(), **changes))
    end, (block,) = finished(search, "diverging"), search.problem.surfaces
    net, xy = block.surface(end.design["subreflector_1"]), block.rim.lattice(60)
    assert np.abs(net.at(xy).z - block.unshaped.at(xy).z).max() <= 0.5 * WAVELENGTH
    grid = np.linspace(0, 4, 21)[:, None], np.arange(0, 360, 3)
    unshaped, pattern = (
        greco_opt.analyze(shaped(dual()), *grid, subreflectors=[each]) for each in (None, net)
    )
    assert end.margin_db == pytest.approx(pattern.co_dbi.min() - 24, abs=0.03)
    assert end.margin_db > unshaped.co_dbi.min() - 24 + 5


@pytest.mark.slow
def test_a_dual_study_that_is_stopped_moved_and_resumed_ends_as_the_uninterrupted_one(tmp_path, monkeypatch):
    monkeypatch.setattr("greco_opt.synthesis.trials.trial._MAX_REPEATS", 0)
    monkeypatch.setattr("greco_opt.synthesis.trials.finishing._MAX_TRIES", 1)
    spec = shaped(dual(), optimizer={"effort": 0.05, "method": "scipy"}, analysis={"accuracy_db": -45})
    whole = greco_opt.optimize(spec, tmp_path / "whole")

    def interrupt(status):
        if status.evaluations > 5:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        greco_opt.optimize(spec, tmp_path / "cut", progress=interrupt)
    assert greco_opt.status(tmp_path / "cut").trials == 0
    resumed = greco_opt.resume(shutil.move(tmp_path / "cut", tmp_path / "moved"))
    assert resumed.worst_margin_db == whole.worst_margin_db
    again = greco_opt.assess(tmp_path / "moved" / "design.toml", tmp_path / "again")
    assert again.worst_margin_db == pytest.approx(whole.worst_margin_db, abs=0.01)


def test_a_spec_with_nothing_free_is_refused():
    with pytest.raises(greco_opt.InputError, match="nothing else is free"):
        build_problem(greco_opt.Spec(**dual(), mask=[BEAM], shaping={"reflector": False}))
