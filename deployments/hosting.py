"""The server behind `cashcast serve`: the user's own if they have one, else a full one on this machine."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cashcast.deployments import environment, served
from cashcast.deployments.connection import Server, flush, reach_configured_server
from cashcast.deployments.environment import exported
from cashcast.deployments.process import ServerProcess
from cashcast.errors import InputError


@contextmanager
def hosted_server(port: int, warn: Callable[[str], None]) -> Iterator[Server]:
    """Once `wait` has returned, other commands on this machine report to it too."""
    with ExitStack() as stack:
        stack.enter_context(exported(environment.unset(environment.NO_TELEMETRY | environment.NO_CONSOLE_LOGS)))
        environment.check_settings()
        usual = environment.prefect_home()
        home = stack.enter_context(environment.writable_home())
        if environment.configured_api_url():
            server = Server(reach_configured_server)
        else:
            if home != usual:
                warn(f"Cannot write to {usual}, so Prefect's records will not be kept. Set PREFECT_HOME to keep them.")
            server = _own_server(stack, _claim(stack, home, port, warn), port)
        try:
            yield server
        finally:
            flush()


def _claim(stack: ExitStack, home: Path, port: int, warn: Callable[[str], None]) -> Path:
    """A home with no other `serve` in it. Two in one would overwrite each other's deployments and take their runs."""
    if stack.enter_context(served.claim(home)):
        return home
    other = served.served_ui_url(home)
    apart = home / f"port-{port}"
    if other and not other.endswith(f":{port}"):
        apart.mkdir(exist_ok=True)
        if stack.enter_context(served.claim(apart)):
            warn(f"Another cashcast serve is running at {other}, so this one has its own PREFECT_HOME: {apart}.")
            return apart
    raise InputError(
        f"cashcast serve is already running or starting on port {port}. Stop it, or choose another --port."
    )


def _own_server(stack: ExitStack, home: Path, port: int) -> Server:
    process = ServerProcess("full", home, port)
    stack.callback(process.stop)
    stack.callback(served.withdraw, home)
    stack.enter_context(exported(environment.client_of(process.api_url)))

    def wait() -> None:
        process.wait()
        served.announce(home, process.ui_url)

    return Server(wait, check=process.check, hosted=True)
