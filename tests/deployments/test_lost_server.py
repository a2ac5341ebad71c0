import os
import signal
import subprocess

import pytest

from cashcast.deployments.process import ServerProcess
from cashcast.sql import Store
from tests.commands import PROGRAM, filled

PROMPTLY_SECONDS = 300  # compiling included; left to itself, Prefect goes on for longer than this


def test_a_run_whose_server_goes_away_is_published_and_ends_with_one_message(tmp_path):
    filled(tmp_path / "cashcast.db")
    server = ServerProcess("temporary", tmp_path)
    try:
        server.wait()
        variables = {"PREFECT_API_URL": server.api_url, "PREFECT_CLIENT_MAX_RETRIES": "0", "no_proxy": "*"}
        command = subprocess.Popen(
            [*PROGRAM, "run", "--db", "cashcast.db"],
            cwd=tmp_path,
            env=os.environ | variables,
            stderr=subprocess.PIPE,
            text=True,
        )
        assert command.stderr.readline() == "Find the history...\n"
        command.send_signal(signal.SIGSTOP)
    finally:
        server.stop()
    command.send_signal(signal.SIGCONT)
    try:
        told = command.communicate(timeout=PROMPTLY_SECONDS)[1]
    finally:
        command.kill()
    assert command.returncode == 1
    assert "Traceback" not in told
    assert told.splitlines()[-1].startswith("Error: Lost the Prefect server")
    assert Store.open(tmp_path / "cashcast.db").published_run()


@pytest.mark.parametrize(
    ("name", "value", "named"),
    [("PREFECT_API_URL", "http://me:hunter2@[::1/api", "PREFECT_API_URL"), ("PREFECT_LOGGING_LEVEL", "loud", "level")],
)
def test_a_setting_that_prefect_cannot_parse_is_bad_input(tmp_path, name, value, named):
    variables = os.environ | {name: value}
    ended = subprocess.run([*PROGRAM, "simulate"], cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert ended.returncode == 2
    (message,) = ended.stderr.splitlines()
    assert f"setting {named} " in message
    assert "hunter2" not in message
    assert not list(tmp_path.iterdir())
