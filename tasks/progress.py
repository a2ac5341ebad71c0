"""How a flow tells the command that started it what it is doing. A scheduled run has no listener."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Listener:
    def working(self, step: str, done: int = 0, total: int = 1) -> None:
        """`done` of the step's `total` chunks are finished."""

    def warning(self, text: str) -> None:
        """May be called from any thread."""


_listener: ContextVar[Listener] = ContextVar("listener")


def listener() -> Listener:
    return _listener.get(Listener())


@contextmanager
def listening(new: Listener) -> Iterator[None]:
    token = _listener.set(new)
    try:
        yield
    finally:
        _listener.reset(token)
