"""Trials, checkpoints and pruning, with the toy search."""

import signal
import sqlite3
from contextlib import closing

import optuna
import pytest

from greco_opt import GrecoWarning, InputError, load_spec, optimize, resume, status
from greco_opt.spec.loader import with_changes
from greco_opt.study.storage.record import read_record
from tests.study.toy import LAG_DB, SPEC, STEPS, story


def interrupt_at(search, count):
    """Press Ctrl-C during the `count`th step. Returns the list of all steps taken."""
    steps = []

    def on_step(progress):
        steps.append(progress)
        if len(steps) == count:
            signal.raise_signal(signal.SIGINT)

    search.on_step = staticmethod(on_step)
    return steps


def optuna_study(folder):
    return optuna.load_study(study_name=None, storage=f"sqlite:///{folder / 'study.db'}")


@pytest.mark.parametrize(
    ("method", "trials", "cut"), [("scipy", 1, 3), ("hybrid", 13, 38), ("optuna", 30, 17)]
)
def test_every_method_resumes_to_the_uninterrupted_result_and_repeats_no_step(
    toy, tmp_path, method, trials, cut
):
    expected_steps = interrupt_at(toy, 0)
    whole = optimize(SPEC, tmp_path / "whole", method=method, trials=trials)
    steps = interrupt_at(toy, cut)
    with pytest.raises(KeyboardInterrupt):
        optimize(SPEC, tmp_path / "cut", method=method, trials=trials)
    assert not read_record(tmp_path / "cut").finished
    assert story(resume(tmp_path / "cut").record) == story(whole.record)
    assert steps == expected_steps
    assert len(optuna_study(tmp_path / "cut").trials) == status(tmp_path / "cut").trials == trials


def test_raising_the_total_gives_the_longer_study(toy, tmp_path):
    optimize(SPEC, tmp_path / "short", method="optuna", trials=9)
    longer = resume(tmp_path / "short", trials=20)
    assert story(longer.record) == story(optimize(SPEC, tmp_path / "long", method="optuna", trials=20).record)
    with pytest.raises(InputError, match=r"only raise .* 20"):
        resume(tmp_path / "short", trials=19)


def test_optuna_sees_the_same_trials(toy, tmp_path):
    record = optimize(SPEC, tmp_path, trials=8).record
    study = optuna_study(tmp_path)
    assert study.best_trial.number == record.best_trial
    for ours, theirs in zip(record.trials, study.trials, strict=True):
        assert (theirs.state.name.lower(), theirs.params, theirs.value) == (
            ours.state,
            ours.params,
            ours.score_db,
        )
        assert theirs.intermediate_values == {step.step: step.score_db for step in ours.history}
        assert theirs.user_attrs == {"worst_margin_db": ours.margin_db, "evaluations": ours.evaluations}
    assert record.evaluations == sum(trial.evaluations for trial in record.trials)


def test_a_trial_is_pruned_exactly_when_it_lags(toy, tmp_path):
    trials = optimize(SPEC, tmp_path / "pruned", trials=8).record.trials
    scores = [trial.history[1].score_db for trial in trials]
    lagging = [score < max(scores[: number + 1]) - LAG_DB for number, score in enumerate(scores)]
    assert 0 < sum(lagging) < 7
    assert [len(trial.history) for trial in trials] == [2 if lags else STEPS + 1 for lags in lagging]
    assert [trial.state == "pruned" for trial in trials] == lagging
    patient = with_changes(load_spec(SPEC), {"optimizer.pruning": False})
    assert {trial.state for trial in optimize(patient, tmp_path / "all", trials=8).record.trials} == {
        "complete"
    }


def test_a_trial_is_offered_the_best_complete_one_before_it(toy, tmp_path, monkeypatch):
    offered, begin = [], toy.begin
    monkeypatch.setattr(toy, "begin", lambda *arguments: offered.append(arguments[2]) or begin(*arguments))
    scores = [trial.score_db for trial in optimize(SPEC, tmp_path, method="optuna").record.trials]
    assert offered[0] is None
    assert [progress.score_db for progress in offered[1:]] == [max(scores[:n]) for n in range(1, len(scores))]


def test_cmaes_keeps_its_pickled_state_out_of_the_storage(toy, tmp_path):
    optimize(SPEC, tmp_path, method="optuna")
    assert all(not trial.system_attrs for trial in optuna_study(tmp_path).trials)


def test_a_trial_that_raises_fails_alone(toy, tmp_path):
    def on_step(progress):
        if progress.params["x"] < 0:
            raise FloatingPointError("overflow")

    toy.on_step = staticmethod(on_step)
    with pytest.warns(GrecoWarning, match="of the trials failed.*overflow"):
        record = optimize(SPEC, tmp_path, method="optuna").record
    failed = [trial.params["x"] < 0 for trial in record.trials]
    assert record.finished
    assert [trial.state == "failed" for trial in record.trials] == failed
    assert [trial.state.name == "FAIL" for trial in optuna_study(tmp_path).trials] == failed


def test_a_study_in_which_every_trial_failed_is_an_error(toy, tmp_path):
    def on_step(progress):
        if progress.step:
            raise InputError("out of range")

    toy.on_step = staticmethod(on_step)
    for run in (lambda: optimize(SPEC, tmp_path), lambda: resume(tmp_path)):
        with pytest.raises(InputError, match=r"Every trial failed.*out of range"):
            run()
    assert not (tmp_path / "summary.json").exists()


@pytest.mark.parametrize("bug", [ValueError, ZeroDivisionError, IndexError])
def test_a_bug_is_never_a_failed_trial(toy, tmp_path, bug):
    def on_step(progress):
        if progress.params["x"] < 0:
            raise bug("a bug")

    toy.on_step = staticmethod(on_step)
    with pytest.raises(bug, match="a bug"):
        optimize(SPEC, tmp_path, method="optuna")


@pytest.mark.parametrize("columns", [["checkpoint"], ["checkpoint", "previous"]])
def test_truncated_checkpoints_are_worked_out_again(toy, tmp_path, columns):
    whole = optimize(SPEC, tmp_path / "whole")
    interrupt_at(toy, 7)
    with pytest.raises(KeyboardInterrupt):
        optimize(SPEC, tmp_path / "cut")
    with closing(sqlite3.connect(tmp_path / "cut" / "study.db")) as database, database:
        for column in columns:
            database.execute(f"UPDATE greco_trials SET {column} = substr({column}, 1, 40)")
    with pytest.warns(GrecoWarning, match="checkpoint of trial . is damaged"):
        assert story(resume(tmp_path / "cut").record) == story(whole.record)


def test_an_impossible_mask_is_announced_before_the_first_trial(toy, tmp_path):
    seen = []
    with pytest.warns(GrecoWarning, match="No surface can meet") as caught:
        toy.on_step = staticmethod(lambda _: seen.append(len(caught)))
        optimize(with_changes(load_spec(SPEC), {"mask.0.min_gain_dbi": 26.0}), tmp_path, timeout=0)
    assert seen == [1]
