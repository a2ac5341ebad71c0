"""Stopping a run's queries from another thread. A server would otherwise go on with one after its client has left."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from cashcast.errors import RunError

Cancel = Callable[[], object]

_REPEAT_SECONDS = 0.2  # a request that arrives between two statements cancels neither
_REPEATS = 25  # a server that has not obeyed by then is not listening


class Transactions:
    """Those that are open under `cancellable`."""

    def __init__(self) -> None:
        self._open: list[Cancel] = []
        self._changed = threading.Condition()
        self._reason: str | None = None

    def cancel(self, reason: str) -> None:
        """They, and any that begins later, fail with a RunError that gives the first reason."""
        with self._changed:
            self._reason = self._reason or reason
        for _ in range(_REPEATS):
            for cancel in list(self._open):
                _attempt(cancel)
            with self._changed:
                if self._changed.wait_for(lambda: not self._open, _REPEAT_SECONDS):
                    return

    @contextmanager
    def holding(self, cancel: Cancel) -> Iterator[None]:
        with self._changed:
            self._check()
            self._open.append(cancel)
        try:
            yield
        except GeneratorExit:
            raise
        except Exception:
            self._check()
            raise
        except BaseException:  # a signal, which leaves the statement running
            _attempt(cancel)
            raise
        finally:
            with self._changed:
                self._open.remove(cancel)
                self._changed.notify_all()

    def _check(self) -> None:
        if self._reason:
            raise RunError(self._reason) from None


_current: ContextVar[Transactions | None] = ContextVar("transactions", default=None)


@contextmanager
def cancellable() -> Iterator[Transactions]:
    """Covers this thread, and those that copy its context, as Prefect's do."""
    transactions = Transactions()
    token = _current.set(transactions)
    try:
        yield transactions
    finally:
        _current.reset(token)


def current() -> Transactions:
    return _current.get() or Transactions()


def _attempt(cancel: Cancel) -> None:
    with suppress(Exception):  # the connection may have closed, or the server gone
        cancel()
