import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import httpx
import psutil
import pytest

from cashcast.cli.console import tell
from cashcast.cli.main import invoke
from cashcast.deployments import environment
from cashcast.deployments.connection import Server
from cashcast.deployments.served import served_ui_url
from cashcast.sql import Store
from tests.prefect_server import ask
from tests.servers import PASSWORD

EXAMPLE = str(files("cashcast.deployments") / "cashcast.example.toml")
CASHCAST = Path(sys.executable).with_name("cashcast")


@pytest.fixture
def home(monkeypatch, tmp_path):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home"


@contextmanager
def serving(*arguments):
    """The command, once it has printed its address, and a client of that API."""
    bare = {name: value for name, value in os.environ.items() if name not in environment.NO_CONSOLE_LOGS}
    command = [CASHCAST, "serve", "--port", "0", *arguments]
    with subprocess.Popen(command, env=bare, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            address = process.stdout.readline().removeprefix("Prefect UI: ").strip()
            assert address, process.stderr.read()
            with httpx.Client(base_url=f"{address}/api", timeout=60, trust_env=False) as api:
                yield process, api
        finally:
            process.kill()


def test_serves_the_example_config_runs_it_on_request_and_stops_cleanly(home, warehouse, monkeypatch):
    monkeypatch.setenv("WAREHOUSE_URL", f"sqlite:///{warehouse}")
    monkeypatch.setenv("PREFECT_SERVER_REGISTER_BLOCKS_ON_START", "false")
    home.mkdir(mode=0o755)
    with serving("--config", EXAMPLE, "--set", "schedule.backtest=", "--set", "schedule.nightly=30 2 29 2 *") as (
        process,
        api,
    ):
        ui_url = served_ui_url(home)
        assert "<html" in httpx.get(ui_url, trust_env=False).text
        nightly, weekly = (
            api.get(f"/deployments/name/{name}").json() for name in ("forecast/nightly", "backtest/weekly")
        )
        schedule = nightly["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"], weekly["schedules"]) == ("30 2 29 2 *", "Europe/London", [])
        assert all(field["description"] for field in nightly["parameter_openapi_schema"]["properties"].values())

        api.post(
            f"/deployments/{nightly['id']}/create_flow_run", json={"parameters": {"horizon": 5}}
        ).raise_for_status()
        assert process.stdout.readline().count("-02-29 02:30") == 3
        next(line for line in process.stderr if "PREFECT_SERVER_API_AUTH_STRING" in line)
        next(line for line in process.stderr if "Ctrl-C" in line)
        with environment.exported(environment.client_of(f"{ui_url}/api")):
            assert Server(print).run_url("7") == f"{ui_url}/v2/runs/flow-run/7"
        assert process.stderr.readline().endswith(": Completed\n")
        assert Store.open(warehouse).published_run().horizon == 5
        assert len(api.post("/artifacts/filter").json()) == 5

        assert invoke(["serve", "--port", ui_url.rpartition(":")[2]]) == 2

        assert {path.stat().st_mode & 0o077 for path in home.glob("prefect.db*")} == {0}

        children = psutil.Process(process.pid).children(recursive=True)
        for each in (*children, process):  # as a service manager does
            each.send_signal(signal.SIGTERM)
        assert (process.stderr.read(), process.wait()) == ("Stopped.\n", 0)
    assert not any(child.is_running() for child in children)
    assert served_ui_url(home) is None
    assert (home / "cashcast-server.log").read_text() == ""


def test_joins_a_running_server_keeps_the_password_out_of_it_and_removes_an_emptied_schedule(
    cashcast, postgres_url, monkeypatch
):
    def press_ctrl_c_when_asked(text):
        tell(text)
        if "Ctrl-C" in text:
            signal.raise_signal(signal.SIGINT)

    def serve(*settings):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            shown = cashcast("serve --db", postgres_url, *(f"--set={each}" for each in settings))
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        assert shown.err.splitlines()[-1] == "Stopped."
        served = ask("/deployments/filter", deployments={"tags": {"all_": ["cashcast"]}})
        return shown.out, {each["name"]: each for each in served}

    monkeypatch.setattr("cashcast.cli.serve.tell", press_ctrl_c_when_asked)
    said, served = serve("schedule.refills=0 7 29 2 *", "schedule.nightly=0 2 29 2 *")
    assert said.startswith(f"Prefect UI: {os.environ['PREFECT_API_URL'].removesuffix('/api')}\n")
    assert {name: len(each["schedules"]) for name, each in served.items()} == {
        "nightly": 1,
        "morning": 1,
        "weekly": 1,
        "load": 0,
    }
    assert PASSWORD not in repr(served)
    assert served["nightly"]["paused"]

    said, served = serve("schedule.nightly=")
    assert "forecast/nightly: on request" in said
    assert served["nightly"]["schedules"] == served["morning"]["schedules"] == []


def test_a_busy_port_is_refused(home, capsys):
    with socket.create_server((environment.LOOPBACK, 0)) as busy:
        port = busy.getsockname()[1]
        assert invoke(["serve", "--port", str(port)]) == 2
    assert f"port {port} of 127.0.0.1: address already in use. Choose another" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("schedule.nightly=at two", "schedule.nightly"),
        ("schedule.nightly=0 0 2 * * *", "6 fields"),
        ("schedule.nightly=0 2 LW * *", "Prefect would never start"),
        ("country=XX", "Unknown country"),
        ("db=env:NOT_SET", "NOT_SET is not set"),
        ("source.table=withdrawls", "withdrawals"),
    ],
)
def test_bad_settings_are_refused_at_the_start(prefect_api, warehouse, monkeypatch, capsys, setting, message):
    monkeypatch.setenv("CASHCAST_DB", str(warehouse))
    assert invoke(["serve", "--set", setting]) == 2
    assert message in capsys.readouterr().err
