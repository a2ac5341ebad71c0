"""The Prefect server that a command's flows report to. Importing this does not import Prefect."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from cashcast.deployments import environment
from cashcast.deployments.environment import exported
from cashcast.deployments.process import ServerError, ServerProcess
from cashcast.deployments.served import served_ui_url
from cashcast.errors import InputError

_REACH_SECONDS = 20
_FLUSH_SECONDS = 60

# A temporary server is this very version and asks for no token, so each check would be a wasted request.
_NO_HANDSHAKES = {
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "false",
}


@dataclass(frozen=True)
class Server:
    """Call `wait` before the first flow, and as late as possible: until then the server starts in the background."""

    wait: Callable[[], None]
    check: Callable[[], None] = lambda: None  # raises ServerError if a server that we started has stopped
    temporary: bool = False

    @property
    def api_url(self) -> str:
        from prefect.settings import get_current_settings

        return _without_password(get_current_settings().api.url or "")

    @property
    def ui_url(self) -> str | None:
        """Where people can watch the run. A temporary server has no UI."""
        from prefect.settings import get_current_settings

        url = get_current_settings().ui_url
        return None if self.temporary or not url else _without_password(url)


@contextmanager
def prefect_server() -> Iterator[Server]:
    """Join the server that the user configured, else that of `cashcast serve`, else start a temporary one."""
    with ExitStack() as stack:
        stack.enter_context(exported(environment.unset(environment.NO_TELEMETRY | environment.NO_CONSOLE_LOGS)))
        home = stack.enter_context(environment.writable_home())
        if environment.configured_api_url():
            server = Server(cache(reach_configured_server))
        elif served := served_ui_url(home):
            stack.enter_context(exported(environment.client_of(f"{served}/api")))
            server = Server(cache(reach_configured_server))
        else:
            server = _temporary_server(stack, home)
        try:
            yield server
        finally:
            flush()


def reach_configured_server() -> None:
    """Raise an InputError unless the server in the user's Prefect settings answers and lets us in."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}),
            get_client(httpx_settings={"timeout": _REACH_SECONDS}, sync_client=True) as client,
        ):
            client.hello().json()
        return
    except httpx.HTTPStatusError as error:
        cause = f"it answered {error.response.status_code} {error.response.reason_phrase}"
        if error.response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            cause += "; check PREFECT_API_KEY or PREFECT_API_AUTH_STRING"
    except httpx.HTTPError as error:
        cause = str(error) or type(error).__name__
    except (ValueError, httpx.InvalidURL):
        cause = "that is not the address of Prefect's API, which usually ends in /api"
    raise InputError(
        f"Cannot use the Prefect server at {_without_password(get_current_settings().api.url or '')} ({cause}). "
        "Start it, correct PREFECT_API_URL in the environment or your Prefect profile, or unset it to run without one."
    )


def flush() -> None:
    """Send what Prefect's background threads still hold: logs, events and, among those, the task records."""
    if "prefect.events.worker" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=_FLUSH_SECONDS, at_exit=False)
        EventsWorker.drain_all(timeout=_FLUSH_SECONDS, at_exit=False)


def _temporary_server(stack: ExitStack, home: Path) -> Server:
    """Its records go into Prefect's usual database, so `cashcast serve` shows them later."""

    def start(home: Path) -> ServerProcess:
        process = ServerProcess("temporary", home)
        stack.callback(process.stop)
        stack.enter_context(exported(environment.client_of(process.api_url) | _NO_HANDSHAKES))
        return process

    process = start(home)

    @cache
    def wait() -> None:
        try:
            process.wait()
        except ServerError:  # that database is damaged, or belongs to a newer Prefect; the forecast does not need it
            start(stack.enter_context(environment.scratch_home())).wait()

    return Server(wait, temporary=True)


def _without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
