"""BLAS keeps to one thread in our calls and gets the caller's setting back, and our own change no digit."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import greco_opt
from greco_opt.base import threads
from greco_opt.base.errors import InputError, held_warnings, warn
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.problem import build_problem
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.terms.margins import Margins
from tests.chain_samples import dual
from tests.small_runs import cone, study


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def set_blas_threads(count):
    """As an environment variable does: no thread stays in control of the setting."""
    with threadpool_limits(limits=None) as limiter:
        limiter.restore_original_limits = lambda: None
        threadpool_limits(count, user_api="blas")


@pytest.fixture
def two_threads():
    before = blas_threads()
    if not before:
        pytest.skip("threadpoolctl cannot control this BLAS")
    set_blas_threads(2)
    yield
    set_blas_threads(max(before))


def test_the_setting_returns_when_the_last_of_two_threads_leaves(two_threads):
    inside, leave = threading.Event(), threading.Event()

    @one_blas_thread()
    def call():
        inside.set()
        leave.wait(60)
        return blas_threads()

    with ThreadPoolExecutor(1) as pool:
        with one_blas_thread():
            later = pool.submit(call)
            inside.wait(60)
        leave.set()
        assert later.result() == {1}
        assert blas_threads() == {2}


class Probed(Exception):
    pass


class Probe(os.PathLike):
    """An argument that ends the call as it is read, with BLAS's threads at that moment."""

    def __fspath__(self, *_):
        raise Probed(blas_threads())

    __call__ = __hash__ = __fspath__


@pytest.mark.parametrize(
    "call",
    [
        lambda out: greco_opt.analyze(Probe(), 0, 0),
        lambda out: greco_opt.assess(Probe(), out),
        lambda out: greco_opt.tolerance(Probe()),
        lambda out: greco_opt.optimize(study()[0], out, progress=Probe()),
        lambda out: greco_opt.resume(study()[1].folder, progress=Probe()),
        lambda out: study()[1].export(Probe()),
        lambda out: study()[1].plot(Probe()),
        lambda out: greco_opt.analyze(study()[0], 0, 0).save(Probe()),
    ],
    ids=["analyze", "assess", "tolerance", "optimize", "resume", "export", "plot", "save"],
)
def test_an_entry_point_runs_on_one_thread(two_threads, tmp_path, call):
    with pytest.raises(Probed) as probed:
        call(tmp_path / "run")
    assert (probed.value.args[0], blas_threads()) == ({1}, {2})


def test_a_command_starts_no_blas_threads():
    script = (
        "import atexit, json, threadpoolctl; from greco_opt.cli.main import main\n"
        "@atexit.register\n"
        "def show(): import numpy; print(json.dumps(threadpoolctl.threadpool_info()))\n"
        "main()"
    )
    command, env = [sys.executable, "-c", script, "init"], os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout
    assert {pool["num_threads"] for pool in json.loads(printed.splitlines()[-1])} <= {1}


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_share", lambda _: 3)
    monkeypatch.setattr(threads, "_WORTH_THREADS_S", 0)
    threads._pool.cache_clear()


def test_nested_work_comes_back_in_order_from_several_threads(three_threads):
    both = threading.Barrier(2, timeout=20)

    def row(first):
        both.wait()
        return threads.in_threads(lambda second: (first, second), range(9), 1.0)

    assert threads.in_threads(row, "ab", 1.0) == [[(first, n) for n in range(9)] for first in "ab"]


def test_another_threads_warnings_and_errors_reach_the_caller(three_threads):
    both, caller = threading.Barrier(2, timeout=20), threading.get_ident()

    def work(_):
        both.wait()
        if threading.get_ident() != caller:
            warn("a caveat")
            raise InputError("a fault")

    with held_warnings() as caught, pytest.raises(InputError, match="a fault"):
        threads.in_threads(work, range(2), 1.0)
    assert caught == ["a caveat"]


def test_threads_change_no_digit_of_a_field_or_a_gradient(three_threads, monkeypatch):
    monkeypatch.setattr("greco_opt.em.radiation.summation._THREADED_CELLS", 0)
    keys, found = dual() | {"frequencies_ghz": None, "bands_ghz": {"a": [9.5, 9.7], "b": [10.0, 10.2]}}, []
    keys["subreflector"][0]["shaping"] = keys["shaping"] = {"control_points": [5, 5]}
    spec = greco_opt.Spec(**keys, mask=[cone("beam", 0, 2, min_gain_dbi=20.0)])
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_share", lambda _, count=count: count)
        with one_blas_thread():
            problem = build_problem(spec)
            start, stations = problem.design.nominal, problem.masks.band_stations(2.5)
            loop = plan_loop(problem, start, problem.solver(start, True), stations, 0.05)
            iterate = loop.evaluate(start + 1e-4)
            Margins(stations).adjoint(iterate, np.ones(len(stations)), total := iterate.sensitivity())
            wide = greco_opt.analyze(spec, np.arange(0.0, 180)[:, None], np.arange(0.0, 360, 7)).field
            found.append([iterate.reading.co, loop.gradient(iterate, total), wide])
    assert all(map(np.array_equal, *found))
