"""Throwaway PostgreSQL and MariaDB servers on loopback, started when a test first needs them.

database_url           an empty database of each of the three kinds
server_url             the same, without SQLite
postgres_url           and mariadb_url: one kind
server                 the server behind `server_url`, to crash and start again
"""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import pytest
import sqlalchemy as sa

PASSWORD = "s3cret-Tr0ub4dor"

_START_SECONDS = 120
_numbers = count(1)


def engine(url):
    """A plain engine, as a user's own script would have, for a URL from these fixtures."""
    url = url.replace("postgresql://", "postgresql+psycopg://").replace("mariadb://", "mysql+pymysql://")
    return sa.create_engine(url, poolclass=sa.NullPool)


def execute(url, *statements):
    """Run and commit statements, and return the last one's rows."""
    options = {} if url.startswith("duckdb") else {"isolation_level": "AUTOCOMMIT"}
    with engine(url).execution_options(no_parameters=True, **options).begin() as connection:
        for statement in statements:
            result = connection.exec_driver_sql(statement)
        return [tuple(row) for row in result] if result.returns_rows else None


def account(url, *rights):
    """The URL of a new account that has only these rights."""
    name = f"account_{next(_numbers)}"
    password = "IDENTIFIED BY 'pw'" if url.startswith("mariadb") else "PASSWORD 'pw'"
    execute(url, f"CREATE USER {name} {password}", *(f"GRANT {each} TO {name}" for each in rights))
    return sa.make_url(url).set(username=name, password="pw").render_as_string(hide_password=False)


def unavailable(reason):
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def _program(name, *folders):
    path = os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])
    return shutil.which(name, path=path) or unavailable(f"{name} is not installed")


class Server:
    """Neither server will run as root, so under root they run as nobody."""

    def __init__(self, folder):
        if find_spec(self.driver) is None:
            unavailable(f"{self.driver} is not installed")
        self.folder = folder
        self.options = {"cwd": folder, "stdin": subprocess.DEVNULL, "stderr": subprocess.STDOUT}
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
            self.options |= {"user": "nobody", "extra_groups": []}
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.process = None

    def url(self, database):
        return f"{self.scheme}://tester:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"bank_{next(_numbers)}"
        execute(self.url(self.first_database), f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        log = self.folder / "log"
        with log.open("a") as output:
            self.process = subprocess.Popen(self.command, stdout=output, **self.options)
        deadline = time.monotonic() + _START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(sa.exc.OperationalError):
                return execute(self.url(self.first_database), "SELECT 1")
            time.sleep(0.1)
        raise RuntimeError(f"{self.scheme} did not start:\n{log.read_text()}")

    def crash(self):
        """Stop at once, with no chance to finish anything."""
        if self.process:
            self.process.send_signal(self.crash_signal)
            self.process.wait()

    def _prepare(self, *command):
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, **self.options)
        assert done.returncode == 0, done.stdout


class Postgres(Server):
    scheme, driver, first_database, crash_signal = "postgresql", "psycopg", "postgres", signal.SIGQUIT

    def install(self):
        versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        initdb, postgres = _program("initdb", *versions), _program("postgres", *versions)
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o644)
        options = "-D data -U tester --pwfile password -A password -E UTF8 --no-locale --no-sync"
        self._prepare(initdb, *options.split())
        options = f"-D data -h 127.0.0.1 -p {self.port} -F -c unix_socket_directories= -c timezone=UTC"
        self.command = [postgres, *options.split()]


class MariaDB(Server):
    """With the stock defaults, latin1 and a collation that ignores case, because users' servers have them."""

    scheme, driver, first_database, crash_signal = "mariadb", "pymysql", "mysql", signal.SIGKILL

    def install(self):
        install, mariadbd = _program("mariadb-install-db"), _program("mariadbd", "/usr/sbin")
        options = [
            "--no-defaults",
            f"--datadir={self.folder / 'data'}",
            f"--tmpdir={self.folder}",
            "--innodb-log-file-size=12M",
            "--skip-name-resolve",
        ]
        self._prepare(install, *options, "--skip-test-db")
        users = self.folder / "users.sql"
        users.write_text(f"GRANT ALL ON *.* TO tester@'127.0.0.1' IDENTIFIED BY '{PASSWORD}' WITH GRANT OPTION;\n")
        users.chmod(0o644)
        self.command = [
            mariadbd,
            *options,
            f"--init-file={users}",
            f"--socket={self.folder / 'socket'}",
            "--bind-address=127.0.0.1",
            f"--port={self.port}",
            "--default-time-zone=+00:00",
            "--innodb-flush-method=nosync",
            "--innodb-file-per-table=0",
            "--skip-sync-frm",
        ]


@contextmanager
def running(kind):
    with tempfile.TemporaryDirectory(prefix="cashcast-") as folder:  # pytest's own folders are closed to nobody
        server = kind(Path(folder))
        try:
            server.install()
            server.start()
            yield server
        finally:
            server.crash()


@pytest.fixture(scope="session")
def postgres_server():
    with running(Postgres) as server:
        yield server


@pytest.fixture(scope="session")
def mariadb_server():
    with running(MariaDB) as server:
        yield server


@pytest.fixture
def postgres_url(postgres_server):
    return postgres_server.new_database()


@pytest.fixture
def mariadb_url(mariadb_server):
    return mariadb_server.new_database()


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'bank.db'}"


@pytest.fixture
def duckdb_url(tmp_path):
    if find_spec("duckdb_engine") is None:
        unavailable("duckdb-engine is not installed")
    return f"duckdb:///{tmp_path / 'bank.duckdb'}"


@pytest.fixture(params=["sqlite", "postgres", "mariadb"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture(params=["postgres", "mariadb"])
def server(request):
    return request.getfixturevalue(f"{request.param}_server")


@pytest.fixture
def server_url(server):
    return server.new_database()
