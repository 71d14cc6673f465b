"""A study seen from its folder: opening it, mending it, and working at it."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from greco_opt.base.errors import GrecoError, InputError, warn
from greco_opt.base.files import write_atomically
from greco_opt.spec.bundle import SPEC_NAME
from greco_opt.spec.loader import load_spec
from greco_opt.study.folder import (
    MANIFEST_FILE,
    MAX_NAME,
    changed_files,
    holds_study,
    read_manifest,
    write_manifest,
)
from greco_opt.study.pool import Helpers
from greco_opt.study.stop import Stop
from greco_opt.study.storage.address import Address, file_address
from greco_opt.study.storage.backup import Backup
from greco_opt.study.storage.database import Database
from greco_opt.study.storage.locks import FOLDER_LOCK, is_held
from greco_opt.study.storage.manifest import DATABASE_FILE, Manifest
from greco_opt.study.storage.record import RECORD_FILE, read_record
from greco_opt.study.storage.status import Status, Watcher
from greco_opt.study.storage.store import Store

if TYPE_CHECKING:
    from greco_opt.study.setup import BestDesign, Setup


class Run:
    """A study opened by the process that owns its folder. A set-up that was cut off is completed."""

    def __init__(self, folder: Path, manifest: Manifest, database: Database, stop: Stop) -> None:
        from greco_opt.study.setup import Setup

        self.folder = folder
        self._stop = stop
        self._backup = None
        if database.address == file_address(path := folder / manifest.database):
            self._backup = Backup(database, path)
            self._backup.recover()
        store = Store.find(database, id=manifest.id)
        _mend(folder, manifest, store)
        self._setup = Setup.of(folder, manifest)
        self.store = store or _create(folder, manifest, database, self._setup)

    def work(self, helpers: Helpers, watch: Watcher | None, prepare: Callable[[], object]) -> "BestDesign":
        """Run trials until they are done or the stop comes, and then finish the best.

        `prepare` is called once the helpers are at work, for what would otherwise be left to the end.
        """
        from greco_opt.study.worker import Worker
        from greco_opt.synthesis.checkpoint import Stopped

        def between_steps(status: Status) -> None:
            if self._backup:
                self._backup.refresh()
            if watch:
                watch(status)

        store, before = self.store, self.store.status()
        left = (before.trials_total or 0) - before.trials
        helpers.assign(0 if self._stop() else left - 1, store.database.address, store.name, self.folder)
        if before.best_trial is None and not self._stop.interrupted:
            self._setup.warn_if_impossible()
        prepare()
        Worker(store, self._setup, self._stop, between_steps).run()
        helpers.dismiss()
        if store.is_finished() and self._setup.best_design(store):
            with suppress(Stopped):
                self._setup.finish(store, self._stop)
        if self._backup:
            self._backup.refresh(force=True)
        if watch:
            watch(store.status())
        design = self._setup.best_design(store)
        assert design is not None, "a worker does not stop before there is one"
        if failed := [trial for trial in design.record.trials if trial.state == "failed"]:
            first = failed[0]
            warn(f"{len(failed)} of the trials failed. The first was trial {first.number}: {first.failure}")
        return design


@contextmanager
def open_run(folder: Path, manifest: Manifest, address: Address | None, stop: Stop) -> Iterator[Run]:
    """`address` replaces the manifest's, to give a password or a server that has moved."""
    with closing(Database(address or manifest.address(folder), stop, create=True)) as database:
        yield Run(folder, manifest, database, stop)


def find_manifest(folder: Path, address: Address | None = None) -> Manifest:
    """The folder's manifest or, if that is damaged, the copy in its storage."""
    if folder.parts and folder.parts[0].startswith("postgres") and folder.parts[0].endswith(":"):
        raise InputError("Give the run's folder, not its storage URL.")
    if not holds_study(folder):
        cause = "holds no study" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}. Check the path, or start the study with `greco-opt optimize`.")
    if manifest := read_manifest(folder):
        return manifest
    with closing(Database(address or file_address(folder / DATABASE_FILE))) as database:
        if store := Store.find(database):
            return store.manifest
    raise InputError(
        f"{folder / MANIFEST_FILE} is missing or damaged. Put back a copy, or start again with "
        "`greco-opt optimize` and another --out."
    )


def read_status(folder: Path, address: Address | None = None) -> Status:
    """Changes nothing, so it is safe while the study runs."""
    manifest = find_manifest(folder, address)
    try:
        with closing(Database(address or manifest.address(folder))) as database:
            store = Store.find(database, id=manifest.id)
            status = (
                store.status() if store else _recorded_status(folder) or _unstarted_status(folder, manifest)
            )
    except GrecoError as error:
        if (recorded := _recorded_status(folder)) is None:
            raise
        warn(f"{error} This is the study as it stood when the outputs were last written.")
        status = recorded
    return replace(status, state="running") if is_held(folder / FOLDER_LOCK) else status


def best_design(folder: Path) -> "BestDesign | None":
    """The best design in the study's checkpoints. After a kill it is newer than the folder's outputs."""
    from greco_opt.study.setup import Setup

    manifest = find_manifest(folder)
    with closing(Database(manifest.address(folder))) as database:
        store = Store.find(database, id=manifest.id)
        if store is None:
            return None
        if changed := changed_files(folder, manifest):
            raise InputError(f"{folder / changed[0]} has changed. `greco-opt resume` puts it back.")
        return Setup.of(folder, manifest).best_design(store)


def _mend(folder: Path, manifest: Manifest, store: Store | None) -> None:
    for leftover in folder.glob(".*.partial"):
        if leftover.is_file():
            leftover.unlink()
    if read_manifest(folder) is None:
        write_manifest(folder, manifest)
        warn(f"{folder / MANIFEST_FILE} was missing or damaged, and is restored from the study.")
    for name in changed_files(folder, manifest):
        path = folder / name
        if store is None:
            raise InputError(f"{path} has changed since the study began. Start again with another --out.")
        note = ""
        if path.is_file():
            aside = path.replace(path.with_name(f"{path.name}.changed"))
            note = f" The changed one is kept as {aside.name}: `greco-opt optimize --from` runs a new spec."
        write_atomically(path, store.file(name))
        warn(f"{path} is restored to what the study began with.{note}")


def _create(folder: Path, manifest: Manifest, database: Database, setup: "Setup") -> Store:
    if manifest.storage and (folder / RECORD_FILE).exists():
        raise InputError(f"{database.address} no longer has this study. Give its new place with --storage.")
    files = {name: (folder / name).read_bytes() for name in manifest.files}
    settings = setup.spec.optimizer
    total = settings.trials or setup.search.default_trials
    return Store.create(database, manifest, files, _default_name(folder), settings.method, total)


def _default_name(folder: Path) -> str:
    return folder.resolve().name.encode(errors="replace").decode()[:MAX_NAME] or "study"


def _unstarted_status(folder: Path, manifest: Manifest) -> Status:
    settings = load_spec(folder / SPEC_NAME).optimizer
    return Status(manifest.study or _default_name(folder), "stopped", settings.method, 0, settings.trials)


def _recorded_status(folder: Path) -> Status | None:
    record = read_record(folder)
    if record is None:
        return None
    best = record.trials[record.best_trial]
    return Status(
        study=record.study,
        state="finished" if record.finished else "stopped",
        method=record.method,
        trials=record.trials_finished,
        trials_total=record.trials_total,
        best_trial=record.best_trial,
        best_margin_db=best.margin_db,
        evaluations=record.evaluations,
        seconds=record.seconds,
        best_goal_db=None if best.misses_required else best.score_db,
    )
