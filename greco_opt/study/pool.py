"""More workers on this machine: fresh interpreters, each with its own GL context and no user's script."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Self

from greco_opt.base.errors import warn
from greco_opt.base.garbage import defer_garbage_collection
from greco_opt.base.threads import one_blas_thread_from_now, thread_share
from greco_opt.study.stop import Stop
from greco_opt.study.storage.address import Address

MAX_WORKERS = 256

_MESA_THREADS = "LP_NUM_THREADS"
_MAX_DEFAULT_WORKERS = 4
# TPE draws this many trials at random, before it learns from those that happen to have ended.
_MAX_INDEPENDENT_TRIALS = 10
_LEAVE_S = 2.0


def default_workers(method: str, trials: int | None) -> int:
    """As many as there are cores, where that gives the same design as one worker would."""
    if method != "hybrid" or (trials or 0) > _MAX_INDEPENDENT_TRIALS:
        return 1
    return min(thread_share(1), trials or _MAX_DEFAULT_WORKERS, _MAX_DEFAULT_WORKERS)


@contextmanager
def sharing_threads(workers: int) -> Iterator[None]:
    """Hold Mesa, in this process and those that it starts, to its share of the cores.

    Our own threads are not held, so that the last worker has the cores that the others have left.
    """
    before = os.environ.get(_MESA_THREADS)
    if workers > 1:
        os.environ[_MESA_THREADS] = str(thread_share(workers))
    try:
        yield
    finally:
        os.environ.pop(_MESA_THREADS, None)
        os.environ.update({} if before is None else {_MESA_THREADS: before})


class Helpers:
    """Other processes, which load their libraries while this one sets the study up, and end with it."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._children: list[tuple[subprocess.Popen[bytes], IO[bytes]]] = []
        self._pipes: list[int] = []
        self._files = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.callback(self.dismiss)
            for _ in range(self._count):
                self._start_one()
            undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def assign(self, count: int, address: Address, study: str, folder: Path) -> None:
        """Set `count` of them to work on the study, and let the others go."""
        # Through a pipe, since anyone can read a command line.
        orders = json.dumps([address.url, address.secrets, study, str(folder.resolve())])
        for index, pipe in enumerate(self._pipes):
            with suppress(BrokenPipeError):  # It has died, which `dismiss` reports.
                os.write(pipe, f"{orders if index < count else ''}\n".encode())

    def dismiss(self) -> None:
        """End them all."""
        children, self._children, self._pipes = self._children, [], []
        with self._files:
            _dismiss(children)

    def _start_one(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        command = [sys.executable, "-P", "-m", __name__]
        log = self._files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        reading, writing = os.pipe()
        self._files.callback(os.close, writing)
        with os.fdopen(reading) as pipe:
            # In a session of its own, a terminal's Ctrl-C passes it by.
            child = subprocess.Popen(
                command, stdin=pipe, stdout=log, stderr=log, env=environment, start_new_session=True
            )
        self._children.append((child, log))
        self._pipes.append(writing)


def _dismiss(children: list[tuple[subprocess.Popen[bytes], IO[bytes]]]) -> None:
    lost = [(child.returncode, log) for child, log in children if child.poll() not in (None, 0, -15)]
    for child, _ in children:
        child.terminate()
    deadline = time.monotonic() + _LEAVE_S
    for child, _ in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(max(0.0, deadline - time.monotonic()))
        child.kill()
        child.wait()
    for status, log in lost:
        log.seek(0)
        last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        warn(f"A worker ended with status {status}, and left its trials to the others. {last_words}".strip())


def _help() -> None:
    one_blas_thread_from_now()
    defer_garbage_collection()
    from greco_opt.study.worker import join

    if not (orders := sys.stdin.readline().strip()):
        return
    url, secrets, study, folder = json.loads(orders)

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # Returns when the pipe's other end closes.
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    with Stop().listening() as stop:
        join(Address(url, secrets), study, stop, folder=Path(folder))
    os._exit(0)  # All is stored, and the parent would wait for the libraries to unload.


if __name__ == "__main__":
    _help()
