"""Changing a process-wide setting, such as BLAS's threads, in a way that is safe from several threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

# What OpenBLAS, MKL, BLIS and Accelerate read as they load.
_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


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
