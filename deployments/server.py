"""The child process that runs Prefect's server. `process.py` starts it and describes what the two say to each other.

Prefect is imported only after the port is bound and reported, so that the parent can get on with its own imports.
"""

import asyncio
import gc
import os
import signal
import socket
import sys
import threading
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from cashcast.deployments import stock_server
from cashcast.deployments.environment import LOOPBACK, MOVED, unset

_SETTLE_SECONDS = 30  # longest wait for received events to be stored

_TEMPORARY = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",  # seconds of work, which only the UI's catalogue needs
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # automations need a server that stays up
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",  # nobody is watching, so write in bulk
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
}
# FastAPI builds each router when a request first passes it, so those that a flow calls go first.
_BUSIEST_ROUTERS = ("/flows", "/flow_runs", "/admin", "/events", "/logs", "/artifacts")


def main(kind: str, port: int) -> None:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        print(os.strerror(error.errno or 0).lower(), flush=True)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)

    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service manager sends it to every process; the parent goes first
    serving, stopping = threading.Event(), threading.Event()
    threading.Thread(target=_follow_parent, args=(serving, stopping), daemon=True).start()
    os.environ.update(_settings(kind, port))
    gc.disable()  # a third of the start-up time would go on collecting objects that all stay alive
    try:
        asyncio.run(_serve(listener, kind == "temporary", serving, stopping))
    except MOVED as error:
        if serving.is_set():
            raise
        print(f"This version of Prefect is started its own, slower way: {error!r}", file=sys.stderr, flush=True)
        listener.close()
        serving.set()
        stock_server.serve(port, kind == "temporary", stopping)
        os._exit(0)


def _settings(kind: str, port: int) -> dict[str, str]:
    defaults = {
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port}",  # Prefect's default lets in any web page
        "PREFECT_UI_URL": f"http://{LOOPBACK}:{port}/v2",  # for links in notifications, to the current UI
        "PY_KEY_VALUE_DISABLE_BEARTYPE": "true",  # a dependency's checks of its own types, slow to set up
        "PREFECT_SERVER_UI_API_URL": "/api",  # works through a tunnel too
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path(os.environ["PREFECT_HOME"], "ui")),  # not in site-packages
    }
    return {
        **unset(defaults),
        **(_TEMPORARY if kind == "temporary" else {}),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",  # `migrate` does it, under a lock
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }


def _follow_parent(serving: threading.Event, stopping: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    if not serving.is_set():
        os._exit(0)
    stopping.set()


async def _serve(listener: socket.socket, temporary: bool, serving: threading.Event, stopping: threading.Event) -> None:
    import uvicorn
    from prefect.server.api import server as api
    from prefect.server.utilities.messaging.memory import METRICS

    from cashcast.deployments.busy_retries import RetryWhenBusy
    from cashcast.deployments.server_database import migrate

    await migrate()
    api.API_ROUTERS = tuple(sorted(api.API_ROUTERS, key=lambda router: router.prefix not in _BUSIEST_ROUTERS))  # type: ignore[assignment]
    app = api.create_app(ephemeral=temporary)
    server = uvicorn.Server(
        uvicorn.Config(RetryWhenBusy(app), lifespan="off", log_config=None, timeout_graceful_shutdown=10)
    )
    server.capture_signals = nullcontext  # type: ignore[assignment]

    async def stop_with_parent() -> None:
        while not stopping.is_set():
            await asyncio.sleep(0.05)
        server.should_exit = True

    async with app.router.lifespan_context(app):
        gc.freeze()
        gc.enable()
        serving.set()
        watcher = asyncio.create_task(stop_with_parent())
        print("ready", flush=True)
        await server.serve([listener])
        watcher.cancel()
        await _settle(METRICS)
    os._exit(0)  # everything is stored, and tearing down the interpreter would keep the command waiting


async def _settle(queues: Mapping[str, Mapping[str, int]]) -> None:
    """Wait for the event queues to empty. Task records travel through them, and Prefect drops them when it stops."""
    deadline = asyncio.get_running_loop().time() + _SETTLE_SECONDS
    while asyncio.get_running_loop().time() < deadline:
        if queues["events"]["consumed"] >= queues["events"]["published"]:
            return
        await asyncio.sleep(0.02)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
