import os

import pytest

from greco_opt.base.threads import thread_share
from greco_opt.study.pool import sharing_threads


@pytest.fixture
def sixteen_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


def test_workers_divide_the_cores_unless_the_user_asks_for_fewer(sixteen_cores, monkeypatch):
    assert [thread_share(workers) for workers in (2, 3, 40)] == [8, 5, 1]
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert thread_share(2) == 2


def test_the_share_holds_for_the_study_and_no_longer(sixteen_cores):
    before = dict(os.environ)
    with sharing_threads(16):
        assert os.environ["LP_NUM_THREADS"] == "1"
    assert dict(os.environ) == before
