"""Prefect's server as a child process that cannot outlive its parent.

The child, `cashcast.deployments.server`, prints its port once it is bound and a second line once it answers. It stops
when its standard input closes, which the operating system does for us however this process ends.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Literal

from cashcast.deployments.environment import LOOPBACK
from cashcast.errors import InputError, RunError

_STOP_SECONDS = 60  # Storing the last records takes a fraction of a second, unless the machine is overloaded.


class ServerError(RunError):
    """Prefect's server did not start, or stopped by itself."""


class ServerProcess:
    """Starts at once; `wait` blocks until it answers. A `temporary` server has no UI and no scheduler."""

    def __init__(self, kind: Literal["temporary", "full"], home: Path, port: int = 0) -> None:
        self._log = home / "cashcast-server.log"
        self._ready = False
        with self._log.open("a") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "cashcast.deployments.server", kind, str(port)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env={**os.environ, "PREFECT_HOME": str(home)},
                start_new_session=True,  # After Ctrl-C it must still record how the run ended.
            )
        answer = self._read()
        if not answer.isdigit():
            self.stop()
            raise InputError(f"Cannot listen on port {port} of {LOOPBACK}: {answer}. Choose another with --port.")
        self.ui_url = f"http://{LOOPBACK}:{answer}"
        self.api_url = f"{self.ui_url}/api"

    def wait(self) -> None:
        self._ready = self._ready or bool(self._read())

    def check(self) -> None:
        """Raise if the server is no longer running."""
        if self._child.poll() is not None:
            raise self._failure()

    def stop(self) -> None:
        """Stop the server, once it has stored everything that it was sent."""
        try:
            self._child.communicate(timeout=_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.communicate()

    def _read(self) -> str:
        assert self._child.stdout is not None
        if line := self._child.stdout.readline().strip():
            return str(line)
        raise self._failure()

    def _failure(self) -> ServerError:
        return ServerError(f"Prefect's server stopped with status {self._child.wait()}. Its log is {self._log}.")
