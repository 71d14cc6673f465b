"""Our own threads for long sums, and the holding of BLAS to one."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

# What OpenBLAS, MKL, BLIS and Accelerate read as they load.
_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
MAX_THREADS = 4
"""More would queue for the interpreter's lock."""
_WORTH_THREADS_S = 2e-3

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def fork_safe_lock() -> threading.RLock:
    """A re-entrant lock that a fork waits for, so that no child finds it held by a thread that is gone."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


_lock = fork_safe_lock()
# An entry for each block that is running: the one limiter that they share.
_limiters: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread in a block, or in a function that this decorates. Every entry point does.

    Our matrices are small, and a pool's threads spin while they wait for each other, which stalls a busy
    machine. The caller's setting returns when the last such block ends, in whichever thread.
    """
    per_thread, shared = _libraries()
    with _lock:
        own = ExitStack()
        own.enter_context(per_thread.limit(limits=1))
        _limiters.append(_limiters[0] if _limiters else shared.limit(limits=1))
    try:
        yield
    finally:
        # threadpoolctl obeys only the thread that set a limit, until that one leaves a `limit` block.
        with _lock, own:
            limiter = _limiters.pop()
            if not _limiters:
                limiter.restore_original_limits()


def one_blas_thread_from_now() -> None:
    """For a process of our own, before it imports NumPy: BLAS then starts no threads at all."""
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))


@cache
def _libraries() -> tuple[Any, Any]:
    """Controllers of the BLAS libraries whose limit is a thread's own, and of the others."""
    import numpy as np
    import scipy.linalg  # noqa: F401  A controller knows only the libraries that are loaded.
    from threadpoolctl import ThreadpoolController

    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands every
    # temporary array back to the system, and the page faults of the next cost more than its arithmetic.
    np.empty(30_000_000, np.uint8)
    blas = ThreadpoolController().select(user_api="blas")
    on_openmp = blas.select(internal_api="openblas").select(threading_layer="openmp")
    own = {info["filepath"] for info in blas.select(internal_api="mkl").info() + on_openmp.info()}
    others = {info["filepath"] for info in blas.info()} - own
    return blas.select(filepath=list(own)), blas.select(filepath=list(others))


def thread_share(workers: int) -> int:
    """Threads for each of `workers`: its part of the cores that we may use, or fewer if the user said so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores // workers, int(asked) if asked.isdecimal() else cores))


def in_threads(function: Callable[[_Item], _Result], items: Sequence[_Item], seconds: float) -> list[_Result]:
    """`function` of each item, in order. Threads share the work where its estimated `seconds` repay them.

    No call may depend on another, so the number of threads changes no digit. Calls may be nested.
    """
    if seconds < _WORTH_THREADS_S or (others := min(thread_share(1), MAX_THREADS, len(items)) - 1) < 1:
        return list(map(function, items))
    results, left = dict[int, _Result](), SimpleQueue[int]()
    for index in range(len(items)):
        left.put(index)

    def work() -> None:
        try:
            with suppress(Empty):
                while True:
                    index = left.get_nowait()
                    results[index] = function(items[index])
        finally:
            with suppress(Empty):  # After an error or Ctrl-C, no thread begins another.
                while True:
                    left.get_nowait()

    helping = []
    with suppress(RuntimeError):  # The pool takes no work once the main thread has ended.
        for _ in range(others):
            helping.append(_pool(os.getpid()).submit(copy_context().run, work))
    try:
        work()
    finally:
        wait(begun := [each for each in helping if not each.cancel()])
    for each in begun:
        each.result()
    return [results[index] for index in range(len(items))]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """By process id, since a fork copies a pool but not its threads."""
    threads = min(thread_share(1), MAX_THREADS)
    return ThreadPoolExecutor(threads, "greco-opt sum", lambda: _libraries()[0].limit(limits=1))
