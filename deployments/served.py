"""How other commands find the server of `cashcast serve`: a file in Prefect's home, valid while a lock is held."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_ADDRESS = "cashcast-serve.url"
_LOCK = "cashcast-serve.lock"
_GLANCE_SECONDS = 0.2  # Another command that is only looking holds the lock for far less.


@contextmanager
def claim(home: Path) -> Iterator[bool]:
    """Become the one `serve` of this home. False if there is another."""
    lock = FileLock(home / _LOCK)
    try:
        lock.acquire(timeout=10 * _GLANCE_SECONDS)
    except Timeout:
        yield False
        return
    try:
        withdraw(home)
        yield True
    finally:
        withdraw(home)
        lock.release()


def announce(home: Path, ui_url: str) -> None:
    (home / _ADDRESS).write_text(ui_url)


def withdraw(home: Path) -> None:
    (home / _ADDRESS).unlink(missing_ok=True)


def served_ui_url(home: Path) -> str | None:
    """The address of the running `cashcast serve`, if there is one. One that was killed no longer holds its lock."""
    with suppress(OSError):
        address = (home / _ADDRESS).read_text()
        try:
            with FileLock(home / _LOCK, timeout=_GLANCE_SECONDS):
                withdraw(home)
        except Timeout:
            return address or None
    return None
