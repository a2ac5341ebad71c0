"""A real Prefect server for the tests, and a Prefect home that is never the user's own."""

import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pytest

from cashcast.deployments import environment
from cashcast.deployments.connection import flush
from cashcast.deployments.process import ServerProcess

_HOME = pytest.StashKey[str]()


def pytest_configure(config):
    """Runs in each xdist worker too, before any test module imports Prefect."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    config.stash[_HOME] = tempfile.mkdtemp(prefix="cashcast-tests-")
    os.environ.update(environment.NO_TELEMETRY | environment.NO_CONSOLE_LOGS, PREFECT_HOME=config.stash[_HOME])


def pytest_unconfigure(config):
    shutil.rmtree(config.stash[_HOME], ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_api(pytestconfig):
    """The API address of a server that flows in this process, and commands started from it, report to."""
    process = ServerProcess("temporary", Path(pytestconfig.stash[_HOME]))
    from prefect.context import refresh_global_settings_context

    try:
        with mock.patch.dict(os.environ, environment.client_of(process.api_url)):
            refresh_global_settings_context()  # for every thread
            process.wait()
            yield process.api_url
            flush()
    finally:
        process.stop()
