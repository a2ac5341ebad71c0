"""Any other database that SQLAlchemy has a dialect for. It can be a source, or take a copy of the results."""

from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event

from cashcast.sql.cancelling import Cancel
from cashcast.sql.dialects.base import Backend, Fault

# No standard tells these from a lost connection, and a wrong password that is tried again may lock the account.
_REFUSED_WORDS = ("login failed", "password", "logon denied", "authentication", "database does not exist")


class Generic(Backend):
    """Standard SQL has no way to forbid writing that these all obey, so a reader's transaction is only rolled back."""

    def engine(self, url: URL, schema: str | None, write: bool) -> Engine:
        options = {"read_only": True} if url.get_backend_name() == "duckdb" and not write else {}
        return create_engine(url, poolclass=NullPool, connect_args=options)

    def begin(self, connection: Connection, schema: str | None, write: bool) -> None:
        """SQLAlchemy begins it with the first statement."""

    def diagnose(self, error: BaseException) -> tuple[Fault, str]:
        """Python's database API calls a fault that is not the program's an OperationalError."""
        message = str(error).partition("\n")[0]
        if any(words in message.lower() for words in _REFUSED_WORDS):
            return "refused", message
        passing = any(kind.__name__ == "OperationalError" for kind in type(error).__mro__)
        return "transient" if passing else "other", message

    def canceller(self, connection: Connection) -> Cancel:
        """Some drivers cancel through the connection, as DuckDB's and Oracle's do; ODBC's through the cursor."""
        holders = [connection.connection.dbapi_connection]

        @event.listens_for(connection, "before_cursor_execute")
        def remember(_: Connection, cursor: Any, *statement: object) -> None:
            holders[1:] = [cursor]

        def cancel() -> None:
            ways = (getattr(holder, name, None) for holder in holders for name in ("interrupt", "cancel"))
            if way := next(filter(None, ways), None):
                way()

        return cancel
