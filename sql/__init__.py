"""The store, on SQLite, PostgreSQL and MariaDB; and the user's own tables, on any database."""

from cashcast.sql.errors import DatabaseError, SourceChangedError, is_transient
from cashcast.sql.ingest import IngestSummary
from cashcast.sql.source import TableSource, read_table
from cashcast.sql.store import Store

__all__ = [
    "DatabaseError",
    "IngestSummary",
    "SourceChangedError",
    "Store",
    "TableSource",
    "is_transient",
    "read_table",
]
