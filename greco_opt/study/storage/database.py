"""One connection to SQLite or PostgreSQL, with transactions that outlast a busy file or a restart."""

import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from sqlalchemy import Connection, NullPool, create_engine, event
from sqlalchemy.engine import ExceptionContext

from greco_opt.base.errors import GrecoError, InputError, warn
from greco_opt.study.storage.address import Address, postgres_driver, sqlite_uri

RETRY_LIMIT_S = 900.0
"""How long to keep trying a storage that has answered before."""
SHORT_RETRY_LIMIT_S = 8.0
"""The same for one that never has, and once asked to stop."""

_RETRY_PAUSE_S = 0.2
_WARN_AFTER_S = 5.0
_SQLITE_BUSY_S = 1.0
# A link that goes silent must fail, to be made anew.
_SERVER_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 30_000}
# A worker frozen in a transaction would otherwise hold the study's lock for ever.
_BEGIN_SERVER_WRITE = "SET LOCAL idle_in_transaction_session_timeout = '15s'"
_BEGIN_SERVER_READ = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
_REFUSALS = ("password", "does not exist", "pg_hba.conf", "permission denied")

T = TypeVar("T")


class Database:
    """A study's database. Each call to `read` or `write` is one transaction, and may be tried again.

    Its methods raise `GrecoError` for a fault that does not pass.

    Args:
        should_stop: While it returns False, an unreachable storage is tried for `RETRY_LIMIT_S`.
        create: Whether to make an SQLite file that does not exist.
    """

    def __init__(
        self, address: Address, should_stop: Callable[[], bool] = lambda: True, create: bool = False
    ) -> None:
        self.address = address
        self.is_file = address.path is not None
        self.dialect_url = "sqlite://" if self.is_file else "postgresql+psycopg://"
        self._should_stop = should_stop
        self._create = create
        self._driver = sqlite3 if self.is_file else postgres_driver()
        self._engine = create_engine(self.dialect_url, creator=self.connect, poolclass=NullPool)
        event.listen(self._engine, "handle_error", _raise_bare)
        self._connection: Connection | None = None
        self._has_answered = False
        self._lock = threading.RLock()

    def connect(self) -> Any:
        """A new DB-API connection, outside SQLAlchemy."""
        if path := self.address.path:
            uri = f"{sqlite_uri(path)}?mode={'rwc' if self._create else 'rw'}"
            return sqlite3.connect(
                uri, timeout=_SQLITE_BUSY_S, isolation_level=None, check_same_thread=False, uri=True
            )
        defaults = {key: value for key, value in _SERVER_DEFAULTS.items() if key not in self.address.url}
        return self._driver.connect(self.address.url, **defaults, **self.address.secrets)

    def read(self, action: Callable[[Connection], T]) -> T:
        """Run `action` on one consistent view of the database, and return its result."""
        return self.retry(lambda: self._transact(action, "BEGIN" if self.is_file else _BEGIN_SERVER_READ))

    def write(self, action: Callable[[Connection], T], racing: bool = False) -> T:
        """Run `action`, keeping all of its changes or none. `racing` is as in `retry`."""
        return self.retry(lambda: self._write(action), racing)

    def try_write(self, action: Callable[[Connection], object]) -> None:
        """Try `action` once, and ignore a fault of the database."""
        with suppress(self._driver.Error):
            self._write(action)

    def retry(self, attempt: Callable[[], T], racing: bool = False) -> T:
        """Repeat `attempt` while its fault is transient. With `racing`, a table made by another is one."""
        since, warned = time.monotonic(), False
        while True:
            try:
                return attempt()
            except Exception as error:
                fault = self._driver_fault(error)
                if fault is None:
                    raise
            waited = time.monotonic() - since
            patient = self._has_answered and not racing and not self._should_stop()
            clash = racing and any(sign in str(fault) for sign in ("already exists", "UNIQUE"))
            limit = RETRY_LIMIT_S if patient else SHORT_RETRY_LIMIT_S
            if waited > limit or not (clash or self._is_transient(fault)):
                raise self._explain(fault)
            if patient and waited > _WARN_AFTER_S and not warned:
                warned = True
                warn(f"{self.address} does not answer. Trying for {RETRY_LIMIT_S / 60:g} minutes.")
            time.sleep(_RETRY_PAUSE_S)

    def now(self, connection: Connection) -> float:
        """Seconds by the one clock that all workers share."""
        if self.is_file:
            return time.time()
        return float(connection.exec_driver_sql("SELECT extract(epoch FROM clock_timestamp())").scalar_one())

    def close(self) -> None:
        """Drop the connection. The next transaction makes another."""
        with self._lock:
            connection, self._connection = self._connection, None
            if connection is not None:
                with suppress(self._driver.Error):
                    connection.close()

    def _write(self, action: Callable[[Connection], T]) -> T:
        # SQLite fails, instead of waiting, when a transaction that began by reading asks for the lock.
        return self._transact(action, "BEGIN IMMEDIATE" if self.is_file else _BEGIN_SERVER_WRITE)

    def _transact(self, action: Callable[[Connection], T], begin: str) -> T:
        with self._lock:
            try:
                connection = self._connection = self._connection or self._engine.connect()
                self._has_answered = True
                with connection.begin():
                    connection.exec_driver_sql(begin)
                    return action(connection)
            except BaseException:
                self.close()
                raise

    def _driver_fault(self, error: BaseException | None) -> BaseException | None:
        while error is not None and not isinstance(error, self._driver.Error):
            error = error.__cause__
        return error

    def _is_transient(self, fault: BaseException) -> bool:
        if self.is_file:
            return _sqlite_code(fault) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
        errors = self._driver.errors
        passing = (errors.OperationalError, errors.InterfaceError, errors.IdleInTransactionSessionTimeout)
        return isinstance(fault, passing) and not isinstance(fault, errors.DiskFull) and not _refused(fault)

    def _explain(self, fault: BaseException) -> GrecoError:
        cause = f"{self.address}: {str(fault).strip().partition(chr(10))[0].rstrip('.')}."
        if not self.is_file:
            if isinstance(fault, self._driver.errors.DiskFull):
                return GrecoError(f"{cause} Free some space on the server. The last checkpoint is kept.")
            if "password" in str(fault):
                return InputError(f"{cause} Give the password in PGPASSWORD, ~/.pgpass or --storage.")
            mistyped = _refused(fault) or isinstance(fault, self._driver.ProgrammingError)
            return (InputError if mistyped else GrecoError)(f"{cause} Check the URL and the server.")
        if is_damage(fault):
            return GrecoError(f"{cause} `greco-opt resume` goes back to its last good copy.")
        if _sqlite_code(fault) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return GrecoError(f"{cause} If the disk is full, free some space. The last checkpoint is kept.")
        return GrecoError(f"{cause} Check the path, its permissions, free space, and who else has it open.")


def is_damage(fault: BaseException) -> bool:
    """Whether SQLite finds its file corrupt, rather than busy or out of reach."""
    return _sqlite_code(fault) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _sqlite_code(fault: BaseException) -> int:
    return getattr(fault, "sqlite_errorcode", 0) & 0xFF


def _refused(fault: BaseException) -> bool:
    return any(sign in str(fault) for sign in _REFUSALS)


def _raise_bare(context: ExceptionContext) -> None:
    """Optuna retries or ignores SQLAlchemy's errors, which is wrong in the middle of our transaction."""
    raise context.original_exception
