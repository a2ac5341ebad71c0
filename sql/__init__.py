"""The store, and the user's own tables, on SQLite, PostgreSQL and MariaDB."""

from cashcast.sql.errors import DatabaseError, is_transient
from cashcast.sql.ingest import IngestSummary
from cashcast.sql.source import TableSource, read_events
from cashcast.sql.store import Store

__all__ = ["DatabaseError", "IngestSummary", "Store", "TableSource", "is_transient", "read_events"]
