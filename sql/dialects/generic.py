"""Any other database that SQLAlchemy has a dialect for. It can be a source, or take a copy of the results."""

import re
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event

from cashcast.sql.cancelling import Cancel
from cashcast.sql.dialects.base import Backend, Fault

# No standard tells these from a lost connection, and a wrong password that is tried again may lock the account.
_REFUSED_WORDS = ("login failed", "password", "logon denied", "authentication", "database does not exist")

# Drivers disagree on the class of these errors, but all of them put the code in the message.
_PASSING_CODES = re.compile(
    "|".join(
        [
            r"""\b(40001|40003|57033|HYT0[01])['")]""",  # an SQLSTATE: deadlock, lost commit, lock or query timeout
            r"SQLSTATE=(40001|40003|57033)",  # the same, as DB2 writes them
            r"^\((1205|1222),",  # pymssql gives SQL Server's own numbers: deadlock, lock timeout
            r"^000625 ",  # Snowflake: lock timeout
            r"ORA-(00060|04020|00054|30006|08177|01555)",  # deadlocks, lock timeouts, serialization, snapshot too old
        ]
    )
)
_ORACLE_ROWS_A_FETCH = 5000  # the driver's own 100 would cost 70,000 round trips for a large fleet's history


class Generic(Backend):
    """No one statement forbids writing in all of these, so a reader's transaction is only rolled back."""

    def engine(self, url: URL, schema: str | None, write: bool) -> Engine:
        options: dict[str, Any] = {}
        if url.get_backend_name() == "duckdb" and not write:
            options["connect_args"] = {"read_only": True}
        if url.get_backend_name() == "oracle":
            options["arraysize"] = _ORACLE_ROWS_A_FETCH
        return create_engine(url, poolclass=NullPool, **options)

    def begin(self, connection: Connection, schema: str | None, write: bool) -> None:
        """SQLAlchemy begins it with the first statement."""

    def diagnose(self, error: BaseException) -> tuple[Fault, str]:
        """A fault passes if its code says so, or if it is an OperationalError, which is not the program's fault."""
        message = _cause(str(error))
        if any(words in message.lower() for words in _REFUSED_WORDS):
            return "refused", message
        is_operational = any(kind.__name__ == "OperationalError" for kind in type(error).__mro__)
        return "transient" if is_operational or _PASSING_CODES.search(message) else "other", message

    def canceller(self, connection: Connection) -> Cancel:
        """DuckDB's and Oracle's drivers cancel through the connection, and ODBC's through the cursor.

        Those of Snowflake and DB2, and pymssql, have no way to. Their statements run to the end.
        """
        holders = [connection.connection.dbapi_connection]

        @event.listens_for(connection, "before_cursor_execute")
        def remember(_: Connection, cursor: Any, *statement: object) -> None:
            holders[1:] = [cursor]

        def cancel() -> None:
            ways = (getattr(holder, name, None) for holder in holders for name in ("interrupt", "cancel"))
            if way := next(filter(None, ways), None):
                way()

        return cancel


def _cause(message: str) -> str:
    """The message without any echo of the statement, which may hold the user's data, and without links to help.

    Oracle's and Snowflake's drivers put the cause on the second line.
    """
    first, *others = message.splitlines() or [""]
    further = [line for line in others[:1] if not line.startswith(("LINE ", "Help: "))]
    return " ".join([first, *further]).strip()
