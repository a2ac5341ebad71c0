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
from contextlib import nullcontext
from pathlib import Path

from cashcast.deployments import stock_server
from cashcast.deployments.environment import LOOPBACK, unset
from cashcast.deployments.internals import MOVED, running_app

_POLL_SECONDS = 0.05
_OWNER_ONLY = 0o077  # The database holds Secret blocks, and Prefect's home may be open to other users.

_TEMPORARY = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",  # This takes seconds, and only the UI needs it.
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # Automations need a server that stays up.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",  # Nobody is watching, so write in bulk.
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
}


def main(kind: str, port: int) -> None:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        print(os.strerror(error.errno or 0).lower(), flush=True)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)

    os.umask(_OWNER_ONLY)
    # A service manager sends this to every process, but the server must outlast the parent's runs.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    serving, stopping = threading.Event(), threading.Event()
    threading.Thread(target=_follow_parent, args=(serving, stopping), daemon=True).start()
    os.environ.update(_settings(kind, port))
    gc.disable()  # A third of the start would go on collecting objects that all stay alive.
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
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port}",  # The default lets in any web page.
        "PREFECT_UI_URL": f"http://{LOOPBACK}:{port}/v2",  # Links in notifications then lead to the current UI.
        "PY_KEY_VALUE_DISABLE_BEARTYPE": "true",  # A dependency's checks of its own types are slow to set up.
        "PREFECT_SERVER_UI_API_URL": "/api",  # A relative address works through a tunnel too.
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path(os.environ["PREFECT_HOME"], "ui")),
    }
    return {
        **unset(defaults),
        **(_TEMPORARY if kind == "temporary" else {}),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",  # `running_app` does it, under a lock.
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }


def _follow_parent(serving: threading.Event, stopping: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    if not serving.is_set():
        os._exit(0)
    stopping.set()


async def _serve(listener: socket.socket, temporary: bool, serving: threading.Event, stopping: threading.Event) -> None:
    import uvicorn

    from cashcast.deployments.busy_retries import RetryWhenBusy

    async with running_app(temporary) as app:
        server = uvicorn.Server(
            uvicorn.Config(RetryWhenBusy(app), lifespan="off", log_config=None, timeout_graceful_shutdown=10)
        )
        server.capture_signals = nullcontext  # type: ignore[assignment]
        gc.freeze()
        gc.enable()
        serving.set()
        answering = asyncio.create_task(server.serve([listener]))
        print("ready", flush=True)
        while not (stopping.is_set() or answering.done()):
            await asyncio.sleep(_POLL_SECONDS)
        server.should_exit = True
        await answering
    os._exit(0)  # Everything is stored, and tearing down the interpreter would keep the command waiting.


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
