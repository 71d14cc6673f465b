"""Signals, time limits, kills and full disks."""

import json
import os
import signal
import subprocess
import sys
import threading

import pytest

from greco_opt import GrecoError, optimize, resume, status
from tests.study import toy as toy_module
from tests.study.toy import ROOT, SPEC, story, wait_for_step

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and resource limits")


@posix
@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_a_kill_between_any_two_writes_is_resumed(whole, tmp_path):
    command = [sys.executable, "-m", "tests.study.killer", tmp_path, "3"]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    resumed = 0
    for name, code in map(str.split, lines):
        folder = tmp_path / name
        if int(code) == -signal.SIGKILL and folder.exists():
            assert status(folder).state == "stopped"
            assert story(resume(folder).record) == whole
            assert status(folder).state == "finished"
            assert [path.name for path in folder.glob(".*")] == [".lock"]
            resumed += 1
    assert resumed >= 8


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
@pytest.mark.slow
def test_a_signal_writes_the_best_so_far_and_says_how_to_go_on(whole, launch, tmp_path, number):
    folder = tmp_path / "my run"
    run = launch("optimize", SPEC, "--out", folder, env={"TOY_GATE": tmp_path / "never"})
    wait_for_step(run, 0)
    toy_module.wait_until(lambda: status(folder).best_trial == 0)
    assert (status(folder).state, status(folder).workers) == ("running", 1)
    run.send_signal(number)
    errors = run.communicate(timeout=60)[1]
    assert run.returncode == 130
    assert errors.endswith(f"Interrupted. Continue with: greco-opt resume '{folder}'\n")
    summary = json.loads((folder / "summary.json").read_text())
    assert summary == {
        "worst_margin_db": status(folder).best_margin_db,
        "trials": 0,
        "quick": True,
        "finished": False,
    }
    assert story(resume(folder).record) == whole


def test_a_signal_during_the_final_write_leaves_the_quick_outputs(toy, tmp_path, monkeypatch):
    write = toy_module.write_outputs

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGTERM)
        return write(*arguments, **options)

    before = signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGINT)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(toy_module, "write_outputs", interrupted)
        optimize(SPEC, tmp_path, trials=1)
    assert (signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGINT)) == before
    assert json.loads((tmp_path / "summary.json").read_text())["quick"]
    assert (status(tmp_path).trials, status(tmp_path).state) == (1, "stopped")
    assert not resume(tmp_path).quick
    assert status(tmp_path).state == "finished"


def test_a_study_runs_off_the_main_thread(whole, cut):
    results = []
    thread = threading.Thread(target=lambda: results.append(resume(cut)))
    thread.start()
    thread.join()
    assert story(results[0].record) == whole


def test_the_time_limit_cuts_a_step_short_and_returns_a_design(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_GATE", str(tmp_path / "never"))
    result = optimize(SPEC, tmp_path, timeout=1)
    assert (result.quick, result.trials, result.worst_margin_db) == (
        False,
        0,
        status(tmp_path).best_margin_db,
    )


@posix
@pytest.mark.parametrize("share", [0.02, 0.5, 1.0])
def test_a_full_disk_is_named_and_the_study_resumes(cut, tmp_path, share):
    import resource

    options = {"method": "optuna", "trials": 50 if share == 1 else 2}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    # No file may outgrow this share of a new study's database.
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * (cut / "study.db").stat().st_size), limits[1]))
    try:
        with pytest.raises(GrecoError, match=r"study\.db.*disk is full"):
            optimize(SPEC, tmp_path / "run", **options)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status(tmp_path / "run").trials > 0) == (share == 1)
    whole = optimize(SPEC, tmp_path / "whole", **options)
    assert story(resume(tmp_path / "run").record) == story(whole.record)
