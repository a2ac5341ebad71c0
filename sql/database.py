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
from cashcast.sql.addresses import parse_address
from cashcast.sql.dialects import DIALECTS
from cashcast.sql.errors import DatabaseError, TransientError


class Database:
    """Holds no connection between transactions, so it can be pickled, shared by threads, and outlive a restart."""

    def __init__(self, url: URL, schema: str | None = None) -> None:
        self._url = url
        self.schema = schema
        self.dialect = DIALECTS[url.get_backend_name()]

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

    def without_schema(self) -> Self:
        return type(self)(self._url)

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that sees one state of the database, and that the database will not let write."""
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
        engine = _engine(self._url, self.schema)
        try:
            with self._connect(engine) as connection:
                self.dialect.begin(connection, self.schema, write)
                yield connection
                if write:
                    connection.commit()
        except DBAPIError as error:
            raise self._reworded(error.orig or error) from None
        except engine.dialect.loaded_dbapi.Error as error:  # the bulk paths use the driver directly
            raise self._reworded(error) from None

    def _connect(self, engine: Engine) -> Connection:
        try:
            return engine.connect()
        except (TypeError, ValueError, OSError) as error:  # how a driver refuses an option in the URL
            raise self._refusal(self.scrub(str(error))) from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"Cannot use the database {self}: {cause}. Check its address and your access to it.")

    def _reworded(self, error: BaseException) -> Exception:
        fault, cause = self.dialect.diagnose(error)
        cause = self.scrub(" ".join(cause.split()).rstrip("."))
        if fault == "refused":
            return self._refusal(cause)
        return (TransientError if fault == "transient" else DatabaseError)(f"Database {self}: {cause}.")


@lru_cache(maxsize=32)
def _engine(url: URL, schema: str | None) -> Engine:
    return DIALECTS[url.get_backend_name()].engine(url, schema)
