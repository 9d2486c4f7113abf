"""Connections, transactions and migrations."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, create_engine, event, make_url
from sqlalchemy.exc import SQLAlchemyError

_LOCK_WAIT_SECONDS = 30


class StartupError(Exception):
    """The broker cannot start, for a reason that its operator can mend."""


class Database:
    """A database at the current format. `url` is an SQLAlchemy URL, or the path of an SQLite file."""

    def __init__(self, url: str, *, durable: bool = True) -> None:
        try:
            address = make_url(url if "://" in url else f"sqlite:///{url}")
            self._sqlite = address.get_backend_name() == "sqlite"
            if self._sqlite and address.database in (None, "", ":memory:"):
                raise StartupError("the broker needs a database file: one in memory would lose acknowledged writes")
            # Parameters hold envelopes and hashes, which have no place in a log.
            self._engine = create_engine(address, hide_parameters=True, pool_size=8, max_overflow=-1)
            if self._sqlite:
                event.listen(self._engine, "connect", partial(_prepare_sqlite, durable))
            self._migrate()
        except (SQLAlchemyError, CommandError, ImportError, ValueError) as error:
            raise StartupError(f"cannot open the database: {getattr(error, 'orig', error)}") from error

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            if self._sqlite:
                # SQLite refuses at once, instead of waiting, when a reader turns writer; so lock first.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    def _migrate(self) -> None:
        config = Config()
        config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
        with self.writing() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def _prepare_sqlite(durable: bool, connection: Any, _record: object) -> None:
    connection.isolation_level = None
    connection.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_SECONDS * 1000}")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
