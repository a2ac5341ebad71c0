"""`prefect server start`, which serves if the parts of Prefect that `internals.py` uses have moved."""

import http.client
import os
import subprocess
import sys
import threading
import time
from contextlib import closing

from cashcast.deployments.environment import LOOPBACK

_POLL_SECONDS = 0.2  # This is small beside the seconds that the server takes to start.
_STORE_SECONDS = 3  # Its queues cannot be watched, so they are given several times their interval for writing.
_WRITE_AT_ONCE = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "true",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
}


def serve(port: int, temporary: bool, stopping: threading.Event) -> None:
    """Says that it is ready once it answers. Returns when `stopping` is set, or the server has ended."""
    command = [sys.executable, "-P", "-m", "prefect", "--no-prompt", "server", "start"]
    command += ["--host", LOOPBACK, "--port", str(port), *(["--no-ui", "--no-scheduler"] if temporary else [])]
    ready = False
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=sys.stderr, env=os.environ | _WRITE_AT_ONCE
    ) as child:
        while child.poll() is None and not stopping.wait(_POLL_SECONDS):
            if not ready and (ready := _answers(port)):
                print("ready", flush=True)
        time.sleep(_STORE_SECONDS if ready else 0)
        child.terminate()


def _answers(port: int) -> bool:
    try:
        with closing(http.client.HTTPConnection(LOOPBACK, port)) as connection:
            connection.request("GET", "/api/health")
            return connection.getresponse().status == http.HTTPStatus.OK
    except (OSError, http.client.HTTPException):
        return False
