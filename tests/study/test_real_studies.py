"""The real search and outputs, on a small dish."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from greco_opt import load_result, load_spec, optimize, resume, status
from greco_opt.spec.loader import with_changes
from greco_opt.study.storage.record import read_record
from greco_opt.synthesis.checkpoint import Stopped
from greco_opt.synthesis.search import Search
from tests.small_runs import command
from tests.study.toy import ROOT, SPEC, story, wait_until

FORMAT_1 = Path(__file__).with_name("format_1")


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return optimize(SPEC, tmp_path_factory.mktemp("real"), trials=3)


@pytest.mark.parametrize(
    "mark", ["run.json", "study.db.backup", "trials.json"], ids=["set-up", "search", "final write"]
)
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_surface(uninterrupted, launch, tmp_path, mark):
    folder = tmp_path / "run"
    run = launch("optimize", SPEC, "--out", folder, "--trials", 3, toy=False)
    wait_until((folder / mark).exists)
    time.sleep(random.Random(mark).uniform(0, 0.3))
    run.kill()
    assert run.wait() != 0
    result = resume(folder)
    assert result.summary["trials"] == 3
    assert result.worst_margin_db == pytest.approx(uninterrupted.worst_margin_db, abs=1e-6)
    assert story(read_record(folder)) == story(read_record(uninterrupted.folder))
    assert (folder / "report.html").exists()


def test_a_format_1_folder_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    before = status(folder)
    assert (before.state, before.trials, before.trials_total) == ("stopped", 1, 3)
    result = resume(folder)
    assert result.summary["trials"] == 3
    assert result.worst_margin_db > before.best_margin_db - 0.02
    assert {trial.state for trial in read_record(folder).trials} <= {"complete", "pruned"}


def test_a_changed_spec_starts_where_an_earlier_design_ended(uninterrupted, tmp_path):
    changed = with_changes(load_spec(SPEC), {"mask.0.min_gain_dbi": 22.0, "shaping.control_points": [7, 7]})
    start = optimize(changed, tmp_path, warm_start=uninterrupted.folder, timeout=0)
    assert start.worst_margin_db == pytest.approx(uninterrupted.worst_margin_db - 1, abs=0.05)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.slow
def test_workers_start_from_an_unguarded_script_and_die_with_it(tmp_path):
    folder, script = tmp_path / "run", tmp_path / "script.py"
    call = f"greco_opt.optimize({str(SPEC)!r}, {str(folder)!r}, trials=1000, workers=2)"
    script.write_text(f"import greco_opt\nprint('once', flush=True)\n{call}\n")
    with subprocess.Popen([sys.executable, script], cwd=ROOT, stdout=subprocess.PIPE, text=True) as parent:
        try:
            wait_until(lambda: folder.exists() and status(folder).workers == 2)
        finally:
            parent.kill()
        assert parent.stdout.read() == "once\n"
    wait_until(lambda: status(folder).state == "stopped")
    assert status(folder).trials < 1000


def test_a_study_stopped_while_smoothing_is_not_finished(tmp_path, monkeypatch, capsys):
    def interrupted(*_):
        signal.raise_signal(signal.SIGINT)
        raise Stopped

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Search, "finish", interrupted)
        optimize(SPEC, tmp_path, trials=1)
    assert command(capsys, "report", tmp_path)[0] == 0
    assert not load_result(tmp_path).summary["finished"]
    assert status(tmp_path).state == "stopped"
    assert resume(tmp_path).summary["finished"]
    assert status(tmp_path).state == "finished"
