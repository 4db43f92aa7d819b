"""Opens the database, brings it up to date, and hands out transactions."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Table, create_engine, event, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from romper._errors import InputError, RomperError
from romper_server._settings import CollectorSettings
from romper_server._storage.memo import remembering

SQLITE_FILE = "romper.sqlite"
_PRAGMAS = (
    "busy_timeout = 30000",
    "journal_mode = WAL",
    # A receipt promises that the events outlive a power cut.
    "synchronous = FULL",
    "foreign_keys = ON",
    "secure_delete = ON",
)
_MIGRATION_LOCK = 0x526F6D70
_BRIEF_WAIT_MS = 200


class DatabaseError(RomperError):
    """The database cannot be reached or written just now."""


class Database:
    """SQLite or PostgreSQL, behind a pool of connections that any thread may use."""

    def __init__(self, url: URL) -> None:
        self.url = url
        self.is_sqlite = url.get_backend_name() == "sqlite"
        # Parameters hold participants' data, which must stay out of logs.
        self._engine = create_engine(url, hide_parameters=True, pool_size=8, max_overflow=24)
        # SQLite's own wait for its one writer polls, and so can starve a thread.
        self._writer: AbstractContextManager[object] = nullcontext()
        if self.is_sqlite:
            self._writer = threading.Lock()
            event.listen(self._engine, "connect", _prepare_sqlite)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """For queries alone. Look-ups that it repeats may be answered from memory."""
        with self._transaction("BEGIN") as connection, remembering(connection):
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Committed durably on leaving. Never nest two."""
        with self._writer, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection
            erased = connection.info.pop("erased", False)
        if erased and self.is_sqlite:
            # The write-ahead log would keep what was erased.
            with self._engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def migrate(self) -> None:
        config = Config()
        folder = str(Path(__file__).with_name("migrations"))
        config.set_main_option("script_location", folder.replace("%", "%%"))
        try:
            with self.writing() as connection:
                if not self.is_sqlite:  # collectors may start together
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
        except CommandError as error:
            raise InputError(
                f"{self.name} was written by a newer Romper. Upgrade this one."
            ) from error
        except DBAPIError as error:
            raise DatabaseError(f"{self.name} cannot be opened: {error.orig}") from error

    def shrink(self, *emptied: Table) -> bool:
        """Give the space of rows that have left these tables back to the disk.

        It waits for nobody, and returns False if a table was too busy for it to finish.
        """
        with self._writer, self._failing_cleanly(), self._engine.connect() as connection:
            if self.is_sqlite:
                return _shrink_sqlite(connection)
            connection.execution_options(isolation_level="AUTOCOMMIT")
            shrunk = [_shrink_postgresql(connection, table) for table in emptied]
            return all(shrunk)

    def close(self) -> None:
        self._engine.dispose()

    @property
    def name(self) -> str:
        return str(self.url.database) if self.is_sqlite else self.url.render_as_string()

    @contextmanager
    def _transaction(self, begin_sqlite: str) -> Iterator[Connection]:
        with self._failing_cleanly(), self._engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql(begin_sqlite)
            yield connection

    @contextmanager
    def _failing_cleanly(self) -> Iterator[None]:
        try:
            yield
        except OperationalError as error:
            cause = str(error.orig).partition("\n")[0]
            raise DatabaseError(f"The database {self.name} failed: {cause}") from error
        except PoolTimeoutError as error:
            raise DatabaseError(f"Every connection to the database {self.name} is busy.") from error


def database_url(settings: CollectorSettings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.folder / SQLITE_FILE))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database:
        return url
    raise InputError("Key 'database_url': must look like postgresql://user:password@host/name.")


def open_database(settings: CollectorSettings) -> Database:
    database = Database(database_url(settings))
    try:
        settings.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Closing any descriptor of a file drops this process's locks on it, so only a new one.
        if database.is_sqlite and not Path(database.name).exists():
            os.close(os.open(database.name, os.O_CREAT, 0o600))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Choose another folder.") from error
    database.migrate()
    return database


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that takes `on_conflict_do_update` and `on_conflict_do_nothing`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def _shrink_postgresql(connection: Connection, table: Table) -> bool:
    # A table in use is left to PostgreSQL's own vacuum, which keeps its space for reuse.
    if connection.execute(select(table).limit(1)).first() is not None:
        return False
    file = select(func.pg_relation_filenode(table.name))
    before = connection.scalar(file)
    connection.exec_driver_sql(f"VACUUM (FULL, SKIP_LOCKED) {table.name}")
    return bool(connection.scalar(file) != before)


def _shrink_sqlite(connection: Connection) -> bool:
    run = connection.exec_driver_sql
    if not run("PRAGMA auto_vacuum").scalar():
        # The file is rebuilt once, and from then on its free pages can simply be cut off.
        run("PRAGMA auto_vacuum = INCREMENTAL")
        run("VACUUM")
    # Run as a statement, it would free only one page.
    driver: Any = connection.connection.driver_connection
    driver.executescript("PRAGMA incremental_vacuum")
    # A backup may read for minutes, and ingest must not wait for it.
    run(f"PRAGMA busy_timeout = {_BRIEF_WAIT_MS}")
    try:
        return not run("PRAGMA wal_checkpoint(TRUNCATE)").one().busy
    finally:
        run(f"PRAGMA {_PRAGMAS[0]}")


def _prepare_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # the driver would otherwise begin transactions too late
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
