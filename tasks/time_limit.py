"""A run that hangs must fail, so that someone hears of it and the next one can start."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cashcast.errors import RunError
from cashcast.settings.operations import Settings
from cashcast.sql.cancelling import cancellable

_GRACE_SECONDS = 10  # The cancelled queries get this long to fail the run, which is tidier than a signal.


@contextmanager
def time_limit(settings: Settings) -> Iterator[None]:
    """Cancels the run's queries when the time is up, or when it ends early for any other reason.

    Enter it after the pool, which on leaving waits for its threads.
    """
    seconds = 60 * settings.timeout_minutes
    reason = (
        f"The run was stopped at its time limit of {settings.timeout_minutes:g} minutes. "
        "Look for a slow or blocked query, or raise the setting timeout_minutes."
    )
    with cancellable() as transactions, _alarm(seconds and seconds + _GRACE_SECONDS, reason):
        timer = threading.Timer(seconds, transactions.cancel, [reason])
        timer.daemon = True
        if seconds:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()
            transactions.cancel("The run has ended.")


@contextmanager
def _alarm(seconds: float, reason: str) -> Iterator[None]:
    """For a wait that is no query, such as for a cluster. Only the main thread can have an alarm, and only one."""
    possible = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
    if not (seconds and possible and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL):
        yield
        return

    def ring(*_: object) -> None:
        raise RunError(reason)

    signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds, _GRACE_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
