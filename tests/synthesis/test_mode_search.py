"""The `optuna` method on a small dish, with short rounds and with no gradient to be had."""

import signal
import sys

import numpy as np
import optuna
import pytest

import greco_opt
from greco_opt.build.problem import build_search
from greco_opt.study.sampling import Sampler
from greco_opt.study.storage.store import TrialResult
from greco_opt.synthesis.checkpoint import misses_required
from greco_opt.synthesis.trials import mode_search
from tests.small_runs import cone
from tests.study import toy
from tests.synthesis.designs import dense_gain_dbi, design, net_of

OPTUNA = {"optimizer": {"method": "optuna", "mode_order": 2}}
FIRST_TRIALS, ROUND_TRIALS = 10, 49
CEILING = 1.0


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.delattr("greco_opt.synthesis.evaluation.loop.Loop.gradient")
    monkeypatch.setattr(mode_search, "_MAX_FIRST_TRIALS", FIRST_TRIALS)
    monkeypatch.setattr(mode_search, "_TRIALS_PER_MODEL_MODE", 1)


def explored(search, count):
    """Each trial's checkpoint, and the best of them."""
    trials = [best := search.begin(search.planned(0), None)]
    for number in range(1, count):
        own = search.round(number)
        if number in (1, own.first):
            sampler = Sampler(own.space, "cmaes", 0, own.scatter)
        trials.append(trial := search.begin(own.label | sampler.draw(number), best))
        sampler.observe([TrialResult(number, trial.params, trial.merit_db or trial.score_db)], bool)
        best = max(best, trial, key=lambda each: each.score_db)
    return trials, best


def climbed(search):
    """The start, and the best of a few designs up the slope of the first round's merit.

    The slope comes from a trial along each mode, so the outcome rests on no sampler's luck.
    """
    start, own = search.begin(search.planned(0), None), search.round(FIRST_TRIALS)

    def at(amplitudes):
        return search.begin(own.label | dict(zip(own.space, amplitudes.tolist(), strict=True)), start)

    steps = 1e-3 * np.eye(len(own.space))
    slope = np.array([at(step).merit_db for step in steps]) - at(0 * steps[0]).merit_db
    line = [at(length * slope / np.linalg.norm(slope)) for length in (0.05, 0.1, 0.2, 0.4, 0.8)]
    return start, max(line, key=lambda each: each.score_db)


def test_the_model_modes_lead_uphill_and_a_better_design_gets_a_dense_check():
    search = build_search(spec := design(OPTUNA))
    start, best = climbed(search)
    assert best.score_db > start.score_db + 0.3
    assert best.evaluations == 2
    assert best.margin_db == pytest.approx(dense_gain_dbi(spec, net_of(search, best)).min() - 23, abs=0.02)


def test_a_design_that_is_no_better_is_judged_by_the_stations_alone():
    search = build_search(spec := design(OPTUNA))
    trials, _ = explored(search, FIRST_TRIALS + ROUND_TRIALS)
    unchecked = [each for each in trials[FIRST_TRIALS:] if each.evaluations == 1]
    # Were the draws blind, n of them would set about ln n records.
    assert len(unchecked) > ROUND_TRIALS / 2
    assert unchecked[-1].margin_db == pytest.approx(
        dense_gain_dbi(spec, net_of(search, unchecked[-1])).min() - 23, abs=0.15
    )


def test_limits_symmetry_and_a_free_feed_hold_however_far_a_later_round_draws():
    shaping = {
        "control_points": [7, 7],
        "max_deviation": 4.0,
        "symmetry": "xz",
        "feed": {"taper_db": [-16, -6]},
    }
    search = build_search(design(OPTUNA | {"shaping": shaping}))
    start, own, surface = (
        search.begin(search.planned(0), None),
        search.round(FIRST_TRIALS),
        search.problem.main,
    )
    xy = surface.rim.lattice(200)
    for signs in np.random.default_rng(0).choice([-1.0, 1.0], (3, len(own.space))):
        trial = search.begin(own.label | dict(zip(own.space, signs, strict=True)), start)
        net = net_of(search, trial)
        # Only a design that may be the best is held on the dense grid. The solver's own has gaps.
        assert 0.0039 < np.abs(net.at(xy).z - surface.unshaped.at(xy).z).max() <= 0.00402
        assert net.heights == pytest.approx(net.heights[:, ::-1], abs=1e-9)
        assert -16 <= trial.design["feed"][0] <= -6


def test_a_missed_required_mask_is_approached():
    masks = [cone("beam", 0, 5, min_gain_dbi=23.0), cone("zone", 10, 12, max_gain_dbi=CEILING, required=True)]
    search = build_search(spec := design(OPTUNA, masks))
    start, best = climbed(search)
    before, after = (
        greco_opt.analyze(spec, [[10], [11], [12]], np.arange(0, 360, 3), net_of(search, each).to_geomdl())
        for each in (start, best)
    )
    assert misses_required(start.score_db)
    assert after.co_dbi.max() < before.co_dbi.max() - 0.2


def test_excitations_alone_are_drawn_by_cmaes(specs):
    wider = {"mask": [cone("beam", 0, 1.2, min_gain_dbi=33.0)]}
    changes = {"optimizer.method": "optuna"} | wider
    spec = greco_opt.with_changes(greco_opt.load_spec(specs / "feed_array.toml"), changes)
    trials, best = explored(build_search(spec), 90)
    assert best.score_db > trials[0].score_db + 0.1
    with pytest.raises(greco_opt.InputError, match="Use cmaes"):
        build_search(greco_opt.with_changes(spec, {"optimizer.sampler": "tpe"}))


def test_tpe_keeps_to_the_polynomials():
    search = build_search(design({"optimizer": OPTUNA["optimizer"] | {"sampler": "tpe"}}))
    assert search.round(10_000) == search.round(0)
    assert len(search.space) == 5


def test_a_study_that_is_stopped_within_a_round_ends_as_the_whole_one(tmp_path, monkeypatch):
    for module in ("result", "outputs"):
        monkeypatch.setitem(sys.modules, f"greco_opt.api.{module}", toy)
    monkeypatch.setattr("greco_opt.study.storage.leases._MAX_COPIED_PARAMS", 10)
    spec, trial, count = design(OPTUNA), mode_search.ModeSearch.trial, iter(range(1000))
    record = greco_opt.optimize(spec, tmp_path / "whole", trials=42).record

    def interrupted(*arguments):
        if next(count) == 30:
            signal.raise_signal(signal.SIGINT)
        return trial(*arguments)

    monkeypatch.setattr(mode_search.ModeSearch, "trial", interrupted)
    with pytest.raises(KeyboardInterrupt):
        greco_opt.optimize(spec, tmp_path / "cut", trials=42)
    assert toy.story(greco_opt.resume(tmp_path / "cut").record) == toy.story(record)
    theirs = optuna.load_study(study_name=None, storage=f"sqlite:///{tmp_path / 'whole/study.db'}")
    assert theirs.best_trial.number == record.best_trial
    assert not theirs.trials[-1].params
    assert len(record.trials[-1].params) > 10
