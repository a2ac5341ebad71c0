"""A database, reached one transaction at a time."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Self

from sqlalchemy import URL, Connection, Engine
from sqlalchemy.exc import DBAPIError

from cashcast.errors import InputError
from cashcast.settings.passwords import redact
from cashcast.sql import cancelling
from cashcast.sql.addresses import parse_address
from cashcast.sql.dialects import backend_for
from cashcast.sql.dialects.base import Dialect
from cashcast.sql.errors import DatabaseError, TransientError


class Database:
    """Holds no connection between transactions, so it can be pickled, shared by threads, and outlive a restart."""

    def __init__(self, url: URL, schema: str | None = None) -> None:
        self._url = url
        self.schema = schema
        self._backend = backend_for(url)

    @classmethod
    def at(cls, address: str | Path, schema: str | None = None) -> Self:
        database = cls(parse_address(address), schema or None)
        if schema and database.file:
            raise InputError(f"A SQLite file has no schemas. Leave out the schema {schema!r}, or use another file.")
        if database._url.get_backend_name() == "mysql" and not (database._url.database or schema):
            raise InputError(f"The URL {database} names no database. End it with /name.")
        return database

    def __str__(self) -> str:
        url = self._url.set(drivername=self._url.get_backend_name(), query={})
        return str(self.file or url) + (f" (schema {self.schema})" if self.schema else "")

    def __repr__(self) -> str:
        return f"<Database {self}>"

    @property
    def file(self) -> Path | None:
        return Path(self._url.database or "") if self._url.drivername == "sqlite" else None

    @property
    def can_be_store(self) -> bool:
        return isinstance(self._backend, Dialect)

    @property
    def dialect(self) -> Dialect:
        assert isinstance(self._backend, Dialect)
        return self._backend

    def check_can_be_store(self) -> None:
        if not self.can_be_store:
            raise InputError(
                f"The store cannot be in {self}: it needs SQLite, PostgreSQL or MariaDB. Give that database as "
                "--source-db to read from it, and as the setting copy_db to have the results copied into it."
            )

    def without_schema(self) -> Self:
        return type(self)(self._url)

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that is rolled back. Where the store can be, it also sees one state and may not write."""
        return self._transaction(write=False)

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that is committed whole or not at all."""
        return self._transaction(write=True)

    def scrub(self, text: str) -> str:
        for password in (self._url.password, *self._url.normalized_query.get("password", ())):
            if password:
                text = re.sub(rf"(?<![^\W_]){re.escape(password)}(?![^\W_])", "***", text)
        return redact(text)

    @contextmanager
    def _transaction(self, write: bool) -> Iterator[Connection]:
        engine = _engine(self._url, self.schema, write)
        try:
            with self._connect(engine) as connection, cancelling.current().holding(self._backend.canceller(connection)):
                self._backend.begin(connection, self.schema, write)
                yield connection
                if write:
                    connection.commit()
        except DBAPIError as error:
            raise self._reworded(error.orig or error, write, error.connection_invalidated) from None
        except engine.dialect.loaded_dbapi.Error as error:  # the bulk paths use the driver directly
            raise self._reworded(error, write) from None

    def _connect(self, engine: Engine) -> Connection:
        try:
            return engine.connect()
        except (TypeError, ValueError, OSError) as error:  # how a driver refuses an option in the URL
            raise self._refusal(self.scrub(str(error))) from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"Cannot use the database {self}: {cause}. Check its address and your access to it.")

    def _reworded(self, error: BaseException, write: bool, disconnected: bool = False) -> Exception:
        fault, cause = self._backend.diagnose(error)
        cause = self.scrub(" ".join(cause.split()).rstrip("."))
        if fault == "refused":
            return self._refusal(cause)
        passing = disconnected or fault == "transient" or (write and fault == "read_only")
        return (TransientError if passing else DatabaseError)(f"Database {self}: {cause}.")


@lru_cache(maxsize=32)
def _engine(url: URL, schema: str | None, write: bool) -> Engine:
    return backend_for(url).engine(url, schema, write)
