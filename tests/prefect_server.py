"""A real Prefect server for the tests, and a Prefect home that is never the user's own."""

import os
import shutil
import tempfile
import time
from pathlib import Path
from unittest import mock

import httpx
import pytest

from cashcast.deployments import environment
from cashcast.deployments.connection import flush
from cashcast.deployments.process import ServerProcess

_HOME = pytest.StashKey[str]()
_QUICKER = {"PY_KEY_VALUE_DISABLE_BEARTYPE": "true"}
# Tests wait for these writes, which come every five seconds by default. Much more often, they cost the server dear.
_WRITE_SOON = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "3",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "2",
}
# A command that finds these already set need not have Prefect read all its settings again.
_AS_A_COMMAND_SETS = {"PREFECT_CLIENT_MAX_RETRIES": "2"}


def pytest_configure(config):
    """Runs in each xdist worker too, before any test module imports Prefect."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    config.stash[_HOME] = tempfile.mkdtemp(prefix="cashcast-tests-")
    os.environ.update(
        environment.NO_TELEMETRY | environment.NO_CONSOLE_LOGS | _QUICKER, PREFECT_HOME=config.stash[_HOME]
    )


def pytest_unconfigure(config):
    shutil.rmtree(config.stash[_HOME], ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_api(pytestconfig):
    """The API address of a server that flows in this process, and commands started from it, report to."""
    with mock.patch.dict(os.environ, _WRITE_SOON):
        process = ServerProcess("temporary", Path(pytestconfig.stash[_HOME]))
    from prefect.context import refresh_global_settings_context

    try:
        with mock.patch.dict(os.environ, environment.client_of(process.api_url) | _AS_A_COMMAND_SETS):
            refresh_global_settings_context()  # for every thread
            process.wait()
            yield process.api_url
            flush()
    finally:
        process.stop()


def recorded(read, enough=bool):
    """What `read` gives, once that is enough. The server records logs, events and tasks a moment after it is told."""
    flush()
    deadline = time.monotonic() + 60
    while not enough(found := read()):
        assert time.monotonic() < deadline, found
        time.sleep(0.05)
    return found


def ask(path, **query):
    """The answer of the tests' server."""
    answer = httpx.post(f"{os.environ['PREFECT_API_URL']}{path}", json=query, timeout=60)
    return answer.raise_for_status().json()


def artifacts_of(flow_run_id):
    """Their text, by key, or by description if they have none."""
    found = ask("/artifacts/filter", flow_runs={"id": {"any_": [str(flow_run_id)]}})
    return {each["key"] or each["description"]: each["data"] for each in found}


def events_of(flow_run_id, count=1):
    """The messages of cashcast's own events, by the event's name."""
    query = {"event": {"prefix": ["cashcast."]}, "related": {"id": [f"prefect.flow-run.{flow_run_id}"]}}
    found = recorded(lambda: ask("/events/filter", filter=query)["events"], lambda found: len(found) >= count)
    return {each["event"]: each["payload"]["message"] for each in found}


def log_of(flow_run_id):
    query = {"flow_run_id": {"any_": [str(flow_run_id)]}}
    return "\n".join(each["message"] for each in recorded(lambda: ask("/logs/filter", logs=query)))


def last_flow_run(flow):
    return ask("/flow_runs/filter", flows={"name": {"any_": [flow]}}, sort="START_TIME_DESC", limit=1)[0]
