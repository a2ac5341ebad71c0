"""The Prefect server that a command's flows report to. Importing this does not import Prefect."""

import logging
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import urljoin, urlsplit

from cashcast.deployments import environment, internals
from cashcast.deployments.environment import exported
from cashcast.deployments.process import ServerError, ServerProcess
from cashcast.deployments.served import served_ui_url
from cashcast.errors import InputError

_REACH_SECONDS = 20  # A busy server answers sooner, and someone may be waiting at a terminal.
_FLUSH_SECONDS = 60  # A large run's records take a few seconds, unless the machine is overloaded.
_UNAIDED_SECONDS = 3  # Left alone, Prefect's threads send what they hold every two seconds.
_GLANCE_SECONDS = 1  # If a flush takes longer, it is worth asking whether the server is still there.

# Prefect's own five retries would spend a minute on each request to a server that has gone.
# One that we start needs the fewest, as it tries a busy write again by itself.
_RETRIES = "PREFECT_CLIENT_MAX_RETRIES"
_THEIR_RETRIES, _OUR_RETRIES = "2", "1"

# A temporary server is this very version and asks for no token, so each check would be a wasted request.
_NO_HANDSHAKES = {
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "false",
}

undelivered = threading.Event()
"""Set if Prefect's threads hold records that no server takes. They would keep the interpreter from exiting."""


@dataclass(frozen=True)
class Server:
    """Call `wait` before the first flow, and as late as possible: until then the server starts in the background."""

    wait: Callable[[], None]
    check: Callable[[], None] = lambda: None  # It raises ServerError if a server that we started has stopped.
    temporary: bool = False
    hosted: bool = False  # This process hosts it, for `serve`.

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

    def run_url(self, flow_run_id: str) -> str | None:
        """A run's page. A server with two UIs opens its front page in the current one, but others in the old."""
        import httpx

        if (url := self.ui_url) == self.api_url.removesuffix("/api"):
            with suppress(httpx.HTTPError, ValueError, LookupError):
                offered = httpx.get(f"{url}/ui-settings").json()
                url = urljoin(f"{url}/", offered[f"{offered['default_ui']}_base_url"]).rstrip("/")
        return url and f"{url}/runs/flow-run/{flow_run_id}"

    @property
    def is_open(self) -> bool:
        """Whether we host it, and it lets in every user of this machine."""
        from prefect.settings import get_current_settings

        return self.hosted and get_current_settings().server.api.auth_string is None


@contextmanager
def prefect_server() -> Iterator[Server]:
    """Join the server that the user configured, else that of `cashcast serve`, else start a temporary one."""
    with ExitStack() as stack:
        stack.enter_context(exported(environment.unset(environment.NO_TELEMETRY | environment.NO_CONSOLE_LOGS)))
        environment.check_settings()
        stack.callback(setattr, logging, "raiseExceptions", logging.raiseExceptions)
        logging.raiseExceptions = False  # Prefect would complain of each batch of logs that it cannot send.
        home = stack.enter_context(environment.writable_home())
        configured = environment.configured_api_url()
        stack.enter_context(exported(environment.unset({_RETRIES: _THEIR_RETRIES if configured else _OUR_RETRIES})))
        if configured:
            server = Server(cache(reach_configured_server))
        elif served := served_ui_url(home):
            stack.enter_context(exported(environment.client_of(f"{served}/api")))
            server = Server(cache(reach_configured_server))
        else:
            server = _temporary_server(stack, home)
        try:
            yield server
        except Exception as error:
            if _is_failed_request(error) and (cause := _silence()):
                raise ServerError(
                    f"Lost the Prefect server at {server.api_url} ({cause}). "
                    "The work may have finished all the same: see `cashcast runs`."
                ) from error
            raise
        finally:
            flush()


def is_watched() -> bool:
    """Whether there is a lasting server, configured or served, on which someone may see a run."""
    environment.check_settings()
    return bool(environment.configured_api_url() or served_ui_url(environment.prefect_home()))


def reach_configured_server() -> None:
    """Raise an InputError unless the server in the user's Prefect settings answers and lets us in."""
    from prefect.settings import get_current_settings

    if cause := _silence():
        raise InputError(
            f"Cannot use the Prefect server at {_without_password(get_current_settings().api.url or '')} ({cause}). "
            "Start it, correct PREFECT_API_URL in the environment or your Prefect profile, "
            "or unset it to run without one."
        )


def flush() -> None:
    """Send what Prefect's background threads still hold: logs, events and, among those, the task records."""
    if "prefect.events" in sys.modules:
        sending = threading.Thread(target=copy_context().run, args=[_drain], daemon=True)
        sending.start()
        sending.join(_GLANCE_SECONDS)
        if sending.is_alive() and not _silence():
            sending.join(_FLUSH_SECONDS)
        if sending.is_alive():
            undelivered.set()


def _drain() -> None:
    try:
        internals.send_records()
    except internals.MOVED:
        time.sleep(_UNAIDED_SECONDS)


def _silence() -> str | None:
    """Why the server cannot be used, or None if it answers."""
    import httpx
    from prefect.client.orchestration import get_client

    try:
        with get_client(httpx_settings={"timeout": _REACH_SECONDS}, sync_client=True) as client:
            client.hello().json()
    except httpx.HTTPStatusError as error:
        cause = f"it answered {error.response.status_code} {error.response.reason_phrase}"
        refused = error.response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN)
        return f"{cause}; check PREFECT_API_KEY or PREFECT_API_AUTH_STRING" if refused else cause
    except httpx.HTTPError as error:
        return str(error) or type(error).__name__
    except (ValueError, httpx.InvalidURL):
        return "that is not the address of Prefect's API, which usually ends in /api"
    except RuntimeError as error:  # Prefect's check of the server's version raises this.
        return str(error.__cause__ or error)
    return None


def _is_failed_request(error: BaseException) -> bool:
    """Only Prefect makes requests, and it sometimes wraps the failure."""
    import httpx

    return isinstance(error, httpx.HTTPError) or isinstance(error.__cause__, httpx.HTTPError)


def _temporary_server(stack: ExitStack, home: Path) -> Server:
    """Its records go into Prefect's usual database, so `cashcast serve` shows them later.

    That database may hold Secret blocks, and any local user can reach the port. So the server asks for a password.
    """
    login = f"cashcast:{secrets.token_urlsafe()}"
    stack.enter_context(exported({"PREFECT_SERVER_API_AUTH_STRING": login, "PREFECT_API_AUTH_STRING": login}))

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
        except ServerError:  # The database is damaged, or a newer Prefect's, and the forecast does not need it.
            start(stack.enter_context(environment.scratch_home())).wait()

    return Server(wait, temporary=True)


def _without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
