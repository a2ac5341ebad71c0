"""Telling a run that was killed from one that is still at work.

On the run's own machine its process can be looked for, which is immediate and certain. From any other, the run is dead
once its heartbeat has stopped. A lock held in the database would not survive the database's restart.
"""

import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.sql.database import Database
from cashcast.sql.errors import DatabaseError
from cashcast.sql.schema import runs

_BEAT = timedelta(seconds=30)  # many beats may be lost before the silence counts
_SILENCE = timedelta(minutes=10)  # outlasts a database's restart, and any sane difference between two clocks

_hearts: dict[tuple[str, int], threading.Event] = {}


def machine() -> str:
    """A name shared only by processes that can see each other. Containers and clones may share a host name."""
    names = [socket.gethostname()]
    with suppress(OSError):
        names.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        names.append(str(Path("/proc/self/ns/pid").readlink()))
    return " ".join(names)


def start_heartbeat(database: Database, run_id: int) -> None:
    stopped = _hearts[str(database), run_id] = threading.Event()

    def beat(seconds: float) -> None:
        while not stopped.wait(seconds):
            with suppress(DatabaseError, InputError), database.writing() as connection:
                alive = runs.update().where(runs.c.run_id == run_id, runs.c.status == "running")
                if not connection.execute(alive.values(heartbeat_at=datetime.now(UTC))).rowcount:
                    stopped.set()

    threading.Thread(target=beat, args=[_BEAT.total_seconds()], name=f"cashcast-run-{run_id}", daemon=True).start()


def stop_heartbeat(database: Database, run_id: int) -> None:
    if stopped := _hearts.pop((str(database), run_id), None):
        stopped.set()


def killed_runs(connection: sa.Connection) -> list[int]:
    here = machine()
    return [
        run.run_id
        for run in connection.execute(sa.select(runs).where(runs.c.status == "running"))
        if (_has_ended(run.pid, run.started_at) if run.machine == here else _is_silent(run.heartbeat_at))
    ]


def _is_silent(heartbeat_at: datetime) -> bool:
    return datetime.now(UTC) - heartbeat_at > _SILENCE


def _has_ended(pid: int, started_at: datetime) -> bool:
    """A process much younger than the run has only inherited its number."""
    try:
        process = psutil.Process(pid)
        return bool(
            process.status() == psutil.STATUS_ZOMBIE or process.create_time() > (started_at + _SILENCE).timestamp()
        )
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
