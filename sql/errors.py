"""What becomes of a driver's error: one message with no password, and whether to try again."""


class DatabaseError(RuntimeError):
    """The database could not do what was asked."""


class TransientError(DatabaseError):
    """The database was locked, restarting or out of reach, or chose this transaction to break a deadlock."""


def is_transient(error: BaseException) -> bool:
    """Whether the same call may succeed if it is tried again."""
    return isinstance(error, TransientError)
