"""Every use of Prefect's internals, which any of its minor releases may change.

Each saves a second or more. If one has moved it raises one of `MOVED`, and its caller takes Prefect's public way.
Prefect is imported inside the functions, so that such an error arises there.
"""

import asyncio
import warnings
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from starlette.types import ASGIApp

MOVED = (ImportError, AttributeError, TypeError)

_SETTLE_SECONDS = 30  # The events are stored in a fraction of a second, unless the machine is overloaded.
_POLL_SECONDS = 0.02


def send_records() -> None:
    """Send the logs and events that Prefect's threads hold. This saves the three seconds of waiting for them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(at_exit=False)
    EventsWorker.drain_all(at_exit=False)


@asynccontextmanager
async def running_app(temporary: bool) -> AsyncIterator["ASGIApp"]:
    """Prefect's server as an app whose services are running. On leaving, all that it has received is stored.

    Against `prefect server start`, this saves over two seconds at the start and three at the stop.
    """
    from prefect.server.api.server import create_app
    from prefect.server.services import task_run_recorder
    from prefect.server.utilities.messaging.memory import METRICS

    await _migrate()
    write = uninterrupted(task_run_recorder.record_bulk_task_run_events)
    task_run_recorder.record_bulk_task_run_events = write  # type: ignore[assignment]
    app = create_app(ephemeral=temporary)
    async with app.router.lifespan_context(app):
        yield app
        # The records of tasks travel through this queue, and Prefect drops what is in it when it stops.
        with suppress(TimeoutError):
            async with asyncio.timeout(_SETTLE_SECONDS):
                while METRICS["events"]["consumed"] < METRICS["events"]["published"]:
                    await asyncio.sleep(_POLL_SECONDS)


def uninterrupted(write: Callable[..., Awaitable[None]]) -> Callable[..., Awaitable[None]]:
    """A write that is cancelled, as the server's stop does, is finished first. Its task is cancelled afterwards."""

    async def whole_write(*arguments: Any, **keywords: Any) -> None:
        writing = asyncio.ensure_future(write(*arguments, **keywords))
        try:
            await asyncio.shield(writing)
        except asyncio.CancelledError:
            await writing
            if task := asyncio.current_task():
                task.cancel()

    return whole_write


async def _migrate() -> None:
    """Create or upgrade Prefect's database, under a lock, since commands may start together."""
    from filelock import FileLock
    from prefect.server.database import provide_database_interface
    from prefect.settings import get_current_settings
    from sqlalchemy import make_url

    database = provide_database_interface()
    url = make_url(database.database_config.connection_url)
    path = Path(url.database or "")
    with FileLock(get_current_settings().home / "cashcast-migration.lock"):
        if url.get_backend_name() == "sqlite" and path.is_absolute() and not path.exists():
            with suppress(Exception):  # This is only a short cut, and Prefect's own way follows.
                create_database(path)
        await database.create_db()


def create_database(path: Path) -> None:
    """Run Prefect's migrations in memory, and put the result at `path` in one step.

    In the file itself they take 1.5 seconds longer, and a kill leaves a database that fails every later start.
    """
    from alembic.operations import Operations
    from alembic.runtime.migration import MigrationContext
    from alembic.script import ScriptDirectory
    from prefect.server.database import provide_database_interface
    from prefect.server.database.alembic_commands import alembic_config
    from sqlalchemy import create_engine
    from sqlalchemy.exc import SAWarning

    database = provide_database_interface()
    scripts = ScriptDirectory.from_config(alembic_config())
    scripts.version_locations = [str(database.orm.versions_dir)]
    draft = path.with_name(f"{path.name}.draft")
    draft.unlink(missing_ok=True)
    with create_engine("sqlite://").connect() as connection, warnings.catch_warnings():
        warnings.simplefilter("ignore", SAWarning)  # They are about indexes on expressions, and Prefect hides them too.
        options = {"target_metadata": database.Base.metadata, "transactional_ddl": True}
        context = MigrationContext.configure(connection, opts=options)
        with Operations.context(context), context.begin_transaction():
            for revision in reversed(list(scripts.walk_revisions())):
                revision.module.upgrade()
            context.stamp(scripts, "head")
        connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
    for journal in ("wal", "shm"):  # A database that was deleted may have left these.
        path.with_name(f"{path.name}-{journal}").unlink(missing_ok=True)
    draft.replace(path)
