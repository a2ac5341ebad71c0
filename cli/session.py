"""What every command that runs flows needs: a Prefect server, and a display of progress."""

import gc
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from subprocess import DEVNULL
from typing import TYPE_CHECKING

from cashcast.cli.console import busy, messages, tell, warn
from cashcast.deployments.connection import Server, prefect_server
from cashcast.tasks.progress import Listener, listening

if TYPE_CHECKING:
    from numba.core.event import Event

_COMPILE_BESIDE = (sys.executable, "-P", "-m", "cashcast.pipeline.compiling")
_TENTHS = 10  # A log gets a line for each tenth of a step.
_QUIET_CHUNKS = 20  # With fewer, one line for the step is enough.


@dataclass(frozen=True)
class Session:
    server: Server

    @contextmanager
    def running(self) -> Iterator[None]:
        """Call flows inside this. Import them before it, while the server is still starting."""
        from cashcast.arrays import kernel

        with busy("Connect to Prefect") as show, listening(_Display(show)):
            if self.server.temporary:
                kernel(_nothing)()  # This starts numba while the server is still starting.
            gc.freeze()
            gc.enable()
            self.server.wait()
            with _announcing_compilation():
                yield


@contextmanager
def session() -> Iterator[Session]:
    with prefect_server() as server:
        gc.disable()  # The imports follow, and their objects all stay alive.
        try:
            yield Session(server)
        finally:
            gc.enable()


def _nothing() -> None:
    pass


class _Display(Listener):
    """One changing line at a terminal, and plain lines in a log."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._logged = ("", 0)

    def working(self, step: str, done: int = 0, total: int = 1) -> None:
        text = f"{step[0].upper()}{step[1:]}"
        counted = f"{text}: {done:,} of {total:,}"
        tenth = done * _TENTHS // total if total >= _QUIET_CHUNKS and done < total else 0
        if messages.is_interactive:
            self._show(counted if total > 1 else text)
        elif step != self._logged[0] or tenth > self._logged[1]:
            self._logged = (step, tenth)
            tell(counted if tenth else f"{text}...")

    def warning(self, text: str) -> None:
        warn(text)


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    """At the first kernel that is not in the cache, say so, and have another process start from the other end."""
    from numba.core import event

    from cashcast.arrays import is_cached

    first = threading.Lock()
    helpers: list[subprocess.Popen[bytes]] = []

    class Announcer(event.Listener):
        def on_start(self, _: "Event") -> None:
            if first.acquire(blocking=False):
                tell("Compiling the numerical kernels. This takes up to a minute, and later runs reuse them.")
                if is_cached():
                    helpers.append(subprocess.Popen(_COMPILE_BESIDE, stdout=DEVNULL, stderr=DEVNULL))

        def on_end(self, _: "Event") -> None:
            pass

    try:
        with event.install_listener("numba:compile", Announcer()):
            yield
    finally:
        for helper in helpers:
            helper.terminate()
            helper.wait()
