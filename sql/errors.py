"""What becomes of a driver's error: one message with no password, and whether to try again."""

from cashcast.errors import RunError


class DatabaseError(RunError):
    """The database could not do what was asked."""


class TransientError(DatabaseError):
    """The database was locked, restarting, read-only or out of reach, or it ended the statement or transaction."""


class SourceChangedError(TransientError):
    """Series that the source had a moment ago have no rows."""


def is_transient(error: BaseException) -> bool:
    """Whether the same call may succeed if it is tried again."""
    return isinstance(error, TransientError)
