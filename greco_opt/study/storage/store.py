"""One study in its storage: how it is made and found, and what can be asked of it."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, Select, func, insert, inspect, select, update

from greco_opt.base.errors import InputError
from greco_opt.study.storage.database import Database
from greco_opt.study.storage.locks import is_held
from greco_opt.study.storage.manifest import Manifest, parse_manifest
from greco_opt.study.storage.record import StepRecord, TrialRecord
from greco_opt.study.storage.status import Status
from greco_opt.study.storage.tables import FILES, MERITS, METADATA, STEPS, STUDIES, TRIALS
from greco_opt.synthesis.checkpoint import Checkpoint, Params, misses_required

if TYPE_CHECKING:
    from greco_opt.study.storage.optuna_trials import OptunaTrials

LEASE_S = 20.0
"""A trial whose owner has sent no heartbeat for this long goes to another."""

AnyRow = Row[*tuple[Any, ...]]


class TrialResult(NamedTuple):
    """What a sampler learns from a finished trial. A failed one has no score."""

    number: int
    params: Params
    score_db: float | None


class Snapshot(NamedTuple):
    """The status, the trials and the best trial's row, read in one transaction."""

    status: Status
    trials: tuple[TrialRecord, ...]
    best: AnyRow | None


class Store:
    """One study's rows in a database. It reads them all, but trials are changed through `Leases`."""

    def __init__(self, database: Database, row: AnyRow) -> None:
        manifest = parse_manifest(row.manifest, f"The study {row.name!r}")
        if manifest is None:
            raise InputError(f"The study {row.name!r} in {database.address} is damaged. Start another.")
        self.database = database
        self.manifest = manifest
        self.id: str = row.id
        self.name: str = row.name

    @classmethod
    def find(cls, database: Database, *, id: str | None = None, name: str | None = None) -> "Store | None":
        """The study with this id or name, if there is one. With neither, the storage's only study."""
        rows = [row for row in _studies(database) if id in (None, row.id) and name in (None, row.name)]
        return cls(database, rows[0]) if len(rows) == 1 else None

    @classmethod
    def create(
        cls,
        database: Database,
        manifest: Manifest,
        files: Mapping[str, bytes],
        name: str,
        method: str,
        total: int,
    ) -> "Store":
        """Store a new study, or return the one that already has the manifest's id.

        Args:
            files: The content of the spec and its inputs, by their names in the run's folder.
            name: The study's name, unless the manifest asks for another. It gets a suffix if it is taken.
            method: The spec's `optimizer.method`.
            total: How many trials to run.

        Raises:
            InputError: The name that the manifest asks for is taken.
        """
        from greco_opt.study.storage.optuna_trials import OptunaTrials

        optuna = OptunaTrials(database)
        names = [manifest.study] if manifest.study else [name, f"{name}-{manifest.id[:6]}"]

        def create(connection: Connection) -> AnyRow:
            mine = select(STUDIES).where(STUDIES.c.id == manifest.id)
            if not database.is_file:  # Another study may be choosing its name at this moment.
                connection.exec_driver_sql(f"LOCK TABLE {STUDIES.name} IN EXCLUSIVE MODE")
            if made := connection.execute(mine).first():
                return made
            for chosen in names:
                if (optuna_id := optuna.create_study(connection, chosen)) is not None:
                    break
            else:
                raise InputError(
                    f"{database.address} already has a study {chosen!r}. Choose another --study."
                )
            # Left by a study that Optuna has since deleted.
            connection.execute(STUDIES.delete().where(STUDIES.c.name == chosen))
            fields = {"name": chosen, "optuna_id": optuna_id, "method": method, "total": total}
            connection.execute(
                insert(STUDIES).values(id=manifest.id, manifest=manifest.model_dump_json(), **fields)
            )
            for file, content in files.items():
                connection.execute(insert(FILES).values(study=manifest.id, name=file, content=content))
            return connection.execute(mine).one()

        database.write(METADATA.create_all, racing=True)
        store = cls(database, database.write(create))
        store.optuna = optuna
        return store

    @cached_property
    def optuna(self) -> "OptunaTrials":
        """Optuna's side of the study. Slow to open, and only writers need it."""
        from greco_opt.study.storage.optuna_trials import OptunaTrials

        return OptunaTrials(self.database)

    def file(self, name: str) -> bytes:
        """The spec or an input, as the study began with it."""
        return self._one(select(FILES.c.content).where(FILES.c.study == self.id, FILES.c.name == name))[0]

    def trial(self, number: int) -> AnyRow:
        """A trial's whole row."""
        return self._one(select(TRIALS).where(self.is_trial(number)))

    def is_trial(self, number: int) -> ColumnElement[bool]:
        """The condition that picks a trial's row."""
        return (TRIALS.c.study == self.id) & (TRIALS.c.number == number)

    def is_finished(self) -> bool:
        """Whether every trial has ended."""
        return self._one(select(STUDIES.c.finished >= STUDIES.c.total).where(STUDIES.c.id == self.id))[0]

    def best_at_step(self, step: int, before: int) -> tuple[float | None, list[bool]]:
        """The highest score at `step` of the trials numbered under `before`.

        Also, for each of those that runs and has yet to get there, whether its worker lives.
        """

        def read(connection: Connection) -> tuple[float | None, list[bool]]:
            # In this order, a trial that gets there between the two queries is in both, and not in neither.
            now = self.database.now(connection)
            behind = [
                each for each in self.running(connection) if each.number < before and (each.step or 0) < step
            ]
            rivals = (STEPS.c.study == self.id, STEPS.c.step == step, STEPS.c.number < before)
            best_db = connection.execute(select(func.max(STEPS.c.score_db)).where(*rivals)).scalar()
            return best_db, [self.is_alive(trial, now) for trial in behind]

        return self.database.read(read)

    def params_before(self, number: int) -> list[Params]:
        """The parameters of the earlier trials that have any yet."""
        query = select(TRIALS.c.params).where(TRIALS.c.study == self.id, TRIALS.c.number < number)
        return [
            json.loads(row[0]) for row in self.database.read(lambda link: link.execute(query).all()) if row[0]
        ]

    def outcomes(self, skip: int) -> list[TrialResult]:
        """Finished trials in the order in which they ended, but for the first `skip`."""
        told = func.coalesce(MERITS.c.merit_db, TRIALS.c.score_db).label("score_db")
        query = (
            select(TRIALS.c.number, TRIALS.c.params, told, TRIALS.c.state)
            .outerjoin(MERITS, (MERITS.c.study == self.id) & (MERITS.c.number == TRIALS.c.number))
            .where(TRIALS.c.study == self.id, TRIALS.c.finish_order >= skip)
            .order_by(TRIALS.c.finish_order)
        )
        return [
            TrialResult(row.number, json.loads(row.params), None if row.state == "failed" else row.score_db)
            for row in self.database.read(lambda connection: connection.execute(query).all())
        ]

    def best(self, connection: Connection, *conditions: ColumnElement[bool]) -> AnyRow | None:
        """`number`, `score_db` and `margin_db` of the best trial. A tie goes to the earlier."""
        return connection.execute(
            select(TRIALS.c.number, TRIALS.c.score_db, TRIALS.c.margin_db)
            .where(TRIALS.c.study == self.id, TRIALS.c.score_db.is_not(None), *conditions)
            .order_by(TRIALS.c.score_db.desc(), TRIALS.c.number)
            .limit(1)
        ).first()

    def running(self, connection: Connection) -> Sequence[AnyRow]:
        """`number`, `step`, `owner` and `heartbeat` of the unfinished trials."""
        return connection.execute(
            select(TRIALS.c.number, TRIALS.c.step, TRIALS.c.owner, TRIALS.c.heartbeat)
            .where(TRIALS.c.study == self.id, TRIALS.c.finish_order.is_(None))
            .order_by(TRIALS.c.number)
        ).all()

    def lock_of(self, owner: str) -> Path:
        """The file that a worker keeps locked while it lives."""
        if path := self.database.address.path:
            return path.with_name(f".{path.name}.{owner}.lock")
        return Path(tempfile.gettempdir()) / f"greco-opt.{owner}.lock"

    def is_alive(self, trial: AnyRow, now: float) -> bool:
        """Whether a running trial's owner is still at it."""
        if trial.owner is None or not trial.owner.isalnum() or now - trial.heartbeat > LEASE_S:
            return False
        lock = self.lock_of(trial.owner)
        if self.database.is_file and not lock.exists():  # All who share the file would see the lock.
            return False
        return is_held(lock) is not False

    def raise_total(self, total: int) -> None:
        """Ask for `total` trials in all. Raises `InputError` if that is fewer than before."""

        def change(connection: Connection) -> None:
            now = self.lock(connection).total
            if total < now:
                raise InputError(f"--trials can only raise the study's total, which is {now}.")
            self.update(connection, total=total)

        self.database.write(change)

    def mark_reported(self, trials: int) -> None:
        """Note how many trials had finished when the folder's outputs were last written in full."""
        self.database.try_write(lambda connection: self.update(connection, reported=trials))

    def repair(self, number: int, checkpoint: str) -> None:
        """Replace a finished trial's damaged checkpoint."""
        change = update(TRIALS).where(self.is_trial(number), TRIALS.c.finish_order.is_not(None))
        self.database.try_write(lambda connection: connection.execute(change.values(checkpoint=checkpoint)))

    def save_finished(self, trial: AnyRow, checkpoint: Checkpoint, seconds: float) -> None:
        """Replace an ended trial's checkpoint with its finished form, which took so many seconds."""
        figures = checkpoint.model_dump(include={"evaluations", "margin_db"})

        def change(connection: Connection) -> None:
            study, unchanged = self.lock(connection), TRIALS.c.checkpoint == trial.checkpoint
            fields = figures | {"checkpoint": checkpoint.model_dump_json()}
            if connection.execute(
                update(TRIALS).where(self.is_trial(trial.number), unchanged), fields
            ).rowcount:
                more = checkpoint.evaluations - trial.evaluations
                self.update(connection, evaluations=study.evaluations + more, seconds=study.seconds + seconds)

        self.database.write(change)

    def lock(self, connection: Connection) -> AnyRow:
        """The study's row, closed to other writers until the transaction ends."""
        return connection.execute(select(STUDIES).where(STUDIES.c.id == self.id).with_for_update()).one()

    def update(self, connection: Connection, **fields: object) -> None:
        """Change the study's row."""
        connection.execute(update(STUDIES).where(STUDIES.c.id == self.id), fields)

    def status(self) -> Status:
        """How far the study has come."""
        return self.database.read(self._status)

    def snapshot(self) -> Snapshot:
        """The status, every trial with its history, and the best trial's whole row."""

        def read(connection: Connection) -> Snapshot:
            status, best = self._status(connection), None
            if status.best_trial is not None:
                best = connection.execute(select(TRIALS).where(self.is_trial(status.best_trial))).one()
            return Snapshot(status, self._trials(connection), best)

        return self.database.read(read)

    def _one(self, query: Select[*tuple[Any, ...]]) -> AnyRow:
        return self.database.read(lambda connection: connection.execute(query).one())

    def _status(self, connection: Connection) -> Status:
        study = connection.execute(select(STUDIES).where(STUDIES.c.id == self.id)).one()
        now = self.database.now(connection)
        workers = sum(self.is_alive(trial, now) for trial in self.running(connection))
        best = self.best(connection)
        return Status(
            study=self.name,
            state="running" if workers else "finished" if study.reported >= study.total else "stopped",
            method=study.method,
            trials=study.finished,
            trials_total=study.total,
            workers=workers,
            best_trial=None if best is None else best.number,
            best_margin_db=None if best is None else best.margin_db,
            evaluations=study.evaluations,
            seconds=study.seconds,
            best_goal_db=None if best is None or misses_required(best.score_db) else best.score_db,
        )

    def _trials(self, connection: Connection) -> tuple[TrialRecord, ...]:
        histories = defaultdict(list)
        for step in connection.execute(select(STEPS).where(STEPS.c.study == self.id).order_by(STEPS.c.step)):
            histories[step.number].append(StepRecord(**step._asdict()))
        columns = (TRIALS.c[name] for name in TrialRecord.model_fields if name in TRIALS.c)
        rows = connection.execute(select(*columns).where(TRIALS.c.study == self.id).order_by(TRIALS.c.number))
        return tuple(
            TrialRecord(
                **row._asdict() | {"params": json.loads(row.params or "{}"), "history": histories[row.number]}
            )
            for row in rows
        )


def study_names(database: Database) -> list[str]:
    """The names of our studies in a storage."""
    return sorted(row.name for row in _studies(database))


def _studies(database: Database) -> Sequence[AnyRow]:
    def read(connection: Connection) -> Sequence[AnyRow]:
        if not inspect(connection).has_table(STUDIES.name):
            return []
        # These three columns are in every format, so that a newer one can be refused by name.
        return connection.execute(select(STUDIES.c.id, STUDIES.c.name, STUDIES.c.manifest)).all()

    path = database.address.path
    return [] if path and not path.exists() else database.read(read)
