"""A real Prefect server for the tests, and a Prefect home that is never the user's own."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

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


@pytest.fixture(autouse=True)
def _prefect_follows_the_environment():
    """An earlier test may have had Prefect read its settings while the environment was patched."""
    if "prefect.context" in sys.modules:
        settings = sys.modules["prefect.context"].GLOBAL_SETTINGS_CONTEXT.settings
        if (settings.api.url, str(settings.home)) != (os.environ.get("PREFECT_API_URL"), os.environ["PREFECT_HOME"]):
            environment.reload_settings()


@pytest.fixture(scope="session")
def prefect_api(pytestconfig):
    """The API address of a server that flows in this process, and commands started from it, report to."""
    process = ServerProcess("temporary", Path(pytestconfig.stash[_HOME]))
    try:
        with environment.exported(environment.client_of(process.api_url)):
            process.wait()
            yield process.api_url
            flush()
    finally:
        process.stop()
