import asyncio
import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import httpx
import psutil
import pytest

from cashcast.deployments import environment, served
from cashcast.deployments.connection import prefect_server
from cashcast.deployments.internals import create_database, uninterrupted
from cashcast.errors import InputError

TASKS = 25
COMMAND = f"""
import sys
from cashcast.deployments.connection import prefect_server

with prefect_server() as server:
    assert "prefect" not in sys.modules
    from prefect import flow, task
    server.wait()
    flow(lambda: task(lambda x: x).map(range({TASKS})).result(), name="probe")()
    print("ran", flush=True)
    sys.stdin.read()
"""
MOVE_SERVER_INTERNAL = """
import sys
if "cashcast.deployments.server" in sys.orig_argv:
    sys.modules["prefect.server.api"] = None
"""
MOVE_CLIENT_INTERNALS = """
from prefect import flow, task
from prefect.events import worker
from cashcast.deployments.connection import prefect_server

worker.EventsWorker.drain_all = None

with prefect_server() as server:
    server.wait()
    print(flow(lambda: task(lambda: 7, task_run_name="seven")(), name="probe")())
"""


@pytest.fixture
def alone(monkeypatch, tmp_path):
    """A new Prefect home, and no server."""
    for name in ("PREFECT_API_URL", "PREFECT_CLIENT_MAX_RETRIES"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    with environment.exported({"PREFECT_HOME": str(tmp_path / "home")}):
        yield tmp_path / "home"


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind((environment.LOOPBACK, 0))
        yield bound.getsockname()[1]


def structure(path):
    """The database's version and every statement that would rebuild it, ignoring the order of a table's constraints."""
    with closing(sqlite3.connect(path)) as database:
        query = "select sql from sqlite_master where sql not null union select version_num from alembic_version"
        return {frozenset(line.strip(" ,\t") for line in sql.splitlines()) for (sql,) in database.execute(query)}


def start_command():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    bare = {name: value for name, value in os.environ.items() if name not in environment.NO_CONSOLE_LOGS}
    return subprocess.Popen([sys.executable, "-c", COMMAND], env=bare, text=True, **pipes)


def test_first_commands_run_together_in_silence_and_keep_every_record_even_if_killed(alone):
    finishing, killed = start_command(), start_command()
    assert killed.stdout.readline() == finishing.stdout.readline() == "ran\n"
    servers = [child for command in (finishing, killed) for child in psutil.Process(command.pid).children()]
    assert finishing.communicate() == ("", "")
    assert not servers[0].is_running()

    killed.send_signal(signal.SIGKILL)
    killed.communicate()
    for server in psutil.wait_procs(servers[1:], timeout=5)[1]:
        assert server.status() == psutil.STATUS_ZOMBIE or not psutil.wait_procs([server], timeout=60)[1]

    with closing(sqlite3.connect(alone / "prefect.db")) as database:
        query = "select count(*) from task_run where state_type = 'COMPLETED' group by flow_run_id"
        assert max(database.execute(query)) == (TASKS,)
    assert (alone / "cashcast-server.log").read_text() == ""


def test_the_stop_waits_for_a_write_in_flight():
    written = []

    async def write(batch):
        await asyncio.sleep(0.01)
        written.append(batch)

    async def keep_writing():
        for batch in range(3):
            await uninterrupted(write)(batch)
            await asyncio.sleep(0)

    async def stop_at_once():
        writer = asyncio.create_task(keep_writing())
        await asyncio.sleep(0)
        writer.cancel()
        await asyncio.wait([writer])
        return writer.cancelled()

    assert asyncio.run(stop_at_once())
    assert written == [0]


def test_a_temporary_server_lets_in_only_its_command_and_does_without_a_damaged_database(alone):
    alone.mkdir(exist_ok=True)
    (alone / "prefect.db").write_text("not a database" * 100)
    with prefect_server() as server:
        server.wait()
        login = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
        assert httpx.post(f"{server.api_url}/flows/count", auth=login).json() == 0
        assert httpx.post(f"{server.api_url}/block_documents/filter").status_code == httpx.codes.UNAUTHORIZED
    assert (alone / "prefect.db").read_text() == "not a database" * 100


def test_a_flow_is_recorded_though_prefects_internals_have_moved_and_in_the_same_database(alone, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(MOVE_SERVER_INTERNAL)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])]))
    done = subprocess.run([sys.executable, "-c", MOVE_CLIENT_INTERNALS], capture_output=True, text=True)
    assert done.stdout == "7\n", done.stderr
    with closing(sqlite3.connect(alone / "prefect.db")) as database:
        assert database.execute("select state_type from task_run where name = 'seven'").fetchall() == [("COMPLETED",)]
    assert "slower way" in (alone / "cashcast-server.log").read_text()

    create_database(tmp_path / "short cut.db")
    assert structure(tmp_path / "short cut.db") == structure(alone / "prefect.db")


def test_a_home_that_cannot_be_made_gives_way_to_a_scratch_one(tmp_path):
    (tmp_path / "file").touch()
    with environment.exported({"PREFECT_HOME": str(tmp_path / "file" / "home")}), environment.writable_home() as home:
        (home / "proof").touch()
        assert os.environ["PREFECT_HOME"] == str(home)
    assert not home.exists()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("home/profiles.toml", 'active = "team"\n[profiles.team]\nPREFECT_API_URL = {}'),
        ("prefect.toml", "[api]\nurl = {}"),
        ("pyproject.toml", "[tool.prefect]\napi.url = {}"),
        (".env", "PREFECT_API_URL={}"),
    ],
)
def test_joins_the_server_named_in_any_of_prefects_files(prefect_api, alone, name, content):
    alone.mkdir(exist_ok=True)
    (alone.parent / name).write_text(content.format(json.dumps(prefect_api)))
    read_again = environment.exported({"PREFECT_PROFILES_PATH": str(alone / "profiles.toml")})
    with read_again, prefect_server() as server:
        server.wait()
        assert (server.api_url, server.temporary) == (prefect_api, False)


def test_joins_the_served_one_only_while_it_is_served(prefect_api, alone):
    alone.mkdir(exist_ok=True)
    ui_url = prefect_api.removesuffix("/api")
    with served.claim(alone):
        served.announce(alone, ui_url)
        with prefect_server() as server:
            assert server.ui_url == ui_url
    served.announce(alone, ui_url)  # as a kill would leave it
    assert served.served_ui_url(alone) is None


def test_an_unreachable_server_gets_one_message_without_its_password(alone, closed_port):
    with (
        environment.exported(environment.client_of(f"http://me:hunter2@127.0.0.1:{closed_port}/api")),
        prefect_server() as server,
        pytest.raises(InputError, match=rf"at http://127.0.0.1:{closed_port}/api .*PREFECT_API_URL") as raised,
    ):
        server.wait()
    assert "hunter2" not in str(raised.value)


def test_the_tests_never_use_the_users_prefect_home():
    from prefect.settings import get_current_settings

    assert get_current_settings().home.name.startswith("cashcast-tests-")
