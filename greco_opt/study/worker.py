"""The loop of every worker: take a trial, advance it a step, keep a checkpoint."""

import tempfile
import time
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from numpy.linalg import LinAlgError

from greco_opt.base.errors import InputError
from greco_opt.base.files import write_atomically
from greco_opt.study.sampling import Sampler
from greco_opt.study.setup import Setup
from greco_opt.study.stop import Stop
from greco_opt.study.storage.address import Address
from greco_opt.study.storage.database import Database
from greco_opt.study.storage.leases import LeaseLost, Leases
from greco_opt.study.storage.record import TrialState
from greco_opt.study.storage.status import Status, Watcher
from greco_opt.study.storage.store import AnyRow, Store, study_names
from greco_opt.synthesis.checkpoint import Checkpoint, Params, Stopped

_IDLE_S = (0.05, 1.0)
"""Shortest and longest pause of a worker that waits for others to finish or die."""
_WATCH_S = 0.2
_TRIAL_FAILURES = (InputError, LinAlgError, FloatingPointError, OverflowError)
"""What one design can cause, as by leaving its feed's range. Anything else is a bug, and ends the study."""


class Worker:
    """`watch` hears the study's status a few times a second at most, between steps."""

    def __init__(self, store: Store, setup: Setup, stop: Stop, watch: Watcher | None = None) -> None:
        self._store = store
        self._setup = setup
        self._search = setup.search
        self._stop = stop
        self._watch = watch
        self._watched = -_WATCH_S
        self._leases = Leases(store, self._search.space, stop.started)
        self._round = self._search.round(0)
        self._sampler = self._new_sampler()

    def run(self) -> None:
        """Work until the study is finished or the stop comes, but not before it has a design to show."""
        pause = _IDLE_S[0]
        with self._leases.alive():
            while not self._stop() or self._store.status().best_trial is None:
                self._tell_watcher()
                if trial := self._leases.claim():
                    pause = _IDLE_S[0]
                    with suppress(Stopped, LeaseLost):
                        self._run_trial(trial)
                elif self._store.is_finished():
                    return
                else:
                    time.sleep(pause)
                    pause = min(1.05 * pause, _IDLE_S[1])

    def _run_trial(self, trial: AnyRow) -> None:
        checkpoint = None if trial.step is None else self._setup.restore(self._store, trial, self._stop)
        params = self._params(trial.number) if checkpoint is None else checkpoint.params
        state: TrialState = "running"
        while state == "running":
            try:
                checkpoint = self._step(trial, params, checkpoint)
            except _TRIAL_FAILURES as error:
                if trial.number == 0 and checkpoint is None:
                    raise
                # It would fail at every resume, and so hold up the trials after it.
                self._leases.fail(trial.number, params, str(error).partition("\n")[0])
                return
            state = self._state(trial.number, checkpoint)
            self._leases.save(trial.number, checkpoint, state)
            self._tell_watcher()

    def _params(self, number: int) -> Params:
        if (planned := self._search.planned(number, partial(self._store.params_before, number))) is not None:
            return planned
        if (own := self._search.round(number)).first != self._round.first:
            self._round = own
            self._sampler = self._new_sampler()
        self._sampler.observe(self._store.outcomes(skip=own.first + self._sampler.observed), self._stop)
        return own.label | self._sampler.draw(number)

    def _new_sampler(self) -> Sampler:
        seed = self._setup.spec.optimizer.seed
        return Sampler(self._round.space, self._search.sampler, seed, self._round.scatter)

    def _step(self, trial: AnyRow, params: Params, checkpoint: Checkpoint | None) -> Checkpoint:
        if checkpoint is None:
            return self._search.begin(params, self._setup.incumbent(self._store, trial, self._stop))
        if self._stop():
            raise Stopped
        return self._search.advance(checkpoint, self._stop)

    def _state(self, number: int, checkpoint: Checkpoint) -> TrialState:
        if checkpoint.done:
            return "complete"
        if checkpoint.allowed_lag_db is None or not self._setup.spec.optimizer.pruning:
            return "running"
        # Only earlier trials count, and all of them, so that the verdict is the same with any workers.
        while True:
            best_db, awaited = self._store.best_at_step(checkpoint.step, before=number)
            if best_db is not None and self._sampler.lags(checkpoint, best_db - checkpoint.allowed_lag_db):
                return "pruned"
            if not awaited:
                return "running"
            if self._stop() or not all(awaited):
                # The step is taken again later, after any abandoned trial.
                self._leases.release()
                raise Stopped
            self._tell_watcher()
            time.sleep(_IDLE_S[0] / 2)

    def _tell_watcher(self) -> None:
        if self._watch and time.monotonic() - self._watched >= _WATCH_S:
            self._watch(self._store.status())
            self._watched = time.monotonic()


def join(
    address: Address, name: str, stop: Stop, watch: Watcher | None = None, folder: Path | None = None
) -> Status:
    """Work at a study. Its files come from the storage, unless they are known to lie in `folder`."""
    with closing(Database(address, stop)) as database:
        store = Store.find(database, name=name)
        if store is None:
            names = ", ".join(map(repr, study_names(database))) or "none"
            raise InputError(
                f"{address} has no study {name!r}. It has: {names}. `greco-opt optimize` makes one."
            )
        if folder is not None:
            Worker(store, Setup.of(folder, store.manifest), stop, watch).run()
        elif not store.is_finished():
            with tempfile.TemporaryDirectory(prefix="greco-opt.") as scratch:
                for file in store.manifest.files:
                    write_atomically(Path(scratch, file), store.file(file))
                Worker(store, Setup.of(Path(scratch), store.manifest), stop, watch).run()
        return store.status()
