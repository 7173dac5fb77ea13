"""Opens the job database, SQLite or PostgreSQL, and says what its failures mean."""

import contextlib
import errno
import fcntl
import logging
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import sqlalchemy as sa

from plantopt_service.jobs import tables
from plantopt_service.refusals import CannotStart, DatabaseDown, StorageFull
from plantopt_service.telemetry.metrics import Metrics

_FILE_NAME = "jobs.sqlite"
_POSTGRES_OPTIONS = {
    # A database that has vanished must not hold a thread for long.
    **{"connect_timeout": 3, "keepalives_idle": 5, "keepalives_interval": 2, "tcp_user_timeout": 10_000},
    # After a failover, the old address may lead to a standby.
    "target_session_attrs": "read-write",
    # Behind a pooler, the next transaction may get another session, which lacks this one's prepared statements.
    "prepare_threshold": None,
}
_DISK_FULL, _READ_ONLY = "53100", "25006"
# The second is PostgreSQL's answer to a role that may use no schema.
_NO_PRIVILEGE = ("42501", "3F000")
_SET_UP_LOCK = 0x706C616E74

log = logging.getLogger(__name__)


class FolderUnusable(CannotStart):
    pass


class GrantsMissing(DatabaseDown):
    def __str__(self) -> str:
        return (
            "the job database's role lacks a privilege; it needs CONNECT and CREATE on the database, "
            "USAGE and CREATE on the schema public, and to own the tables"
        )


class Database:
    def __init__(self, url: str, folder: Path, metrics: Metrics) -> None:
        self.is_shared = bool(url)
        self._folder, self._metrics = folder.absolute(), metrics
        self._lock: int | None = None
        try:
            self._url = (
                sa.make_url(url).set(drivername="postgresql+psycopg")
                if url
                else sa.URL.create("sqlite", database=str(self._folder / _FILE_NAME))
            )
        except (sa.exc.ArgumentError, ValueError):
            raise CannotStart("--database-url is not of the form postgresql://USER:PASSWORD@HOST:PORT/NAME") from None
        self.engine = self.new_engine()

    def new_engine(self) -> sa.Engine:
        options = {key: value for key, value in _POSTGRES_OPTIONS.items() if key not in self._url.query}
        engine = sa.create_engine(
            self._url,
            connect_args=options if self.is_shared else {"isolation_level": "IMMEDIATE", "timeout": 8},
            hide_parameters=True,
            pool_pre_ping=self.is_shared,
            pool_size=4,
            max_overflow=12,
            pool_timeout=5,
        )
        if self.is_shared:
            sa.event.listen(engine, "begin", _limit_idle_time)
            sa.event.listen(engine, "handle_error", _reconnect_if_read_only)
        else:
            sa.event.listen(engine, "connect", _set_up_sqlite)
        return engine

    def open(self) -> None:
        """Raises CannotStart if this database is not ours to use, and then it is left as it was."""
        if not self.is_shared:
            self._lock_folder()
            self._make_private()
            self._check_file()
        with self.transaction() as connection:
            if self.is_shared:
                # Replicas may start together.
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SET_UP_LOCK)))
            if _version(connection) is None:
                tables.metadata.create_all(connection)
                connection.execute(tables.format_version.insert().values(version=tables.FORMAT_VERSION))

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        with self.failures(), self.engine.begin() as connection:
            yield connection

    @contextlib.contextmanager
    def failures(self) -> Iterator[None]:
        try:
            yield
        except (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError) as error:
            cause = getattr(error, "orig", None)
            full = _sqlstate(cause) == _DISK_FULL or self._is_full(cause)
            self._metrics.database_faults.labels("full" if full else "down").inc()
            raise (StorageFull if full else DatabaseDown) from cause
        except sa.exc.ProgrammingError as error:
            if _sqlstate(error.orig) not in _NO_PRIVILEGE:
                raise
            self._metrics.database_faults.labels("down").inc()
            raise GrantsMissing from error.orig

    def close(self) -> None:
        if not self.is_shared:
            # So that the one file holds everything.
            with contextlib.suppress(DatabaseDown, StorageFull), self.transaction() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
        self.engine.dispose()

    def _is_full(self, cause: BaseException | None) -> bool:
        """SQLite calls it an I/O error where it is a side file that cannot grow."""
        if not isinstance(cause, sqlite3.Error):
            return False
        return cause.sqlite_errorcode == sqlite3.SQLITE_FULL or os.statvfs(self._folder).f_bavail == 0

    def _lock_folder(self) -> None:
        """For as long as this process lives. So whoever ran a job here before is known to be dead."""
        if self._lock is not None:
            return
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = os.open(self._folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise StorageFull from error
            raise FolderUnusable(
                f"cannot keep jobs in {self._folder}: {error.strerror}; give another --data-dir"
            ) from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(lock)
            raise FolderUnusable(
                f"another server keeps its jobs in {self._folder}; give each its own --data-dir, "
                "or share them with --database-url"
            ) from None
        self._lock = lock

    def _make_private(self) -> None:
        """The folder may be older than this server, and open to all. SQLite gives new journals the file's own mode."""
        path = self._folder / _FILE_NAME
        try:
            if not path.exists():
                path.touch(0o600)
            for name in (_FILE_NAME, f"{_FILE_NAME}-wal", f"{_FILE_NAME}-shm", f"{_FILE_NAME}-journal", "lock"):
                with contextlib.suppress(FileNotFoundError):
                    (self._folder / name).chmod(0o600)
        except OSError as error:
            log.warning("cannot keep other users from reading %s: %s", error.filename, error.strerror)

    def _check_file(self) -> None:
        """Read-only, since even opening it for writing may change it."""
        if not (path := self._folder / _FILE_NAME).exists():
            return
        uri = f"{path.as_uri()}?mode=ro"
        engine = sa.create_engine("sqlite://", creator=lambda: sqlite3.connect(uri, uri=True), poolclass=sa.NullPool)
        try:
            with self.failures(), engine.connect() as connection:
                _version(connection)
        except sa.exc.DatabaseError:
            raise CannotStart(f"{path} is damaged, or is no job database; it was left as it is") from None


def _version(connection: sa.Connection) -> int | None:
    if not sa.inspect(connection).has_table(tables.format_version.name):
        return None
    version: int | None = connection.scalar(sa.select(sa.func.max(tables.format_version.c.version)))
    if version is not None and version > tables.FORMAT_VERSION:
        raise CannotStart(
            f"the job database has format {version}, from a newer release; this one reads up to "
            f"{tables.FORMAT_VERSION}. It was left as it is"
        )
    return version


def _set_up_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "journal_size_limit=4194304"):
        connection.execute(f"PRAGMA {pragma}")


def _limit_idle_time(connection: sa.Connection) -> None:
    """A replica that freezes in a transaction must not keep its locks. A pooler would lose a session's setting."""
    if connection.get_execution_options().get("isolation_level") != "AUTOCOMMIT":
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '10s'")


def _reconnect_if_read_only(context: sa.engine.ExceptionContext) -> None:
    """The pool's connections still answer after a failover, so nothing else would replace them."""
    if _sqlstate(context.original_exception) == _READ_ONLY:
        context.is_disconnect = True


def _sqlstate(error: BaseException | None) -> str | None:
    return getattr(error, "sqlstate", None)
