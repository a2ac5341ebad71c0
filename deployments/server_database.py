"""Prefect's own database, made ready by one server at a time."""

import warnings
from contextlib import suppress
from pathlib import Path

from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import FileLock
from prefect.server.database import provide_database_interface
from prefect.server.database.alembic_commands import alembic_config
from prefect.settings import get_current_settings
from sqlalchemy import create_engine, make_url
from sqlalchemy.exc import SAWarning


async def migrate() -> None:
    """Create or upgrade the database. Commands that start together would otherwise trip over each other."""
    database = provide_database_interface()
    url = make_url(database.database_config.connection_url)
    path = Path(url.database or "")
    with FileLock(get_current_settings().home / "cashcast-migration.lock"):
        if url.get_backend_name() == "sqlite" and path.is_absolute() and not path.exists():
            with suppress(Exception):  # only a short cut: Prefect's own way follows
                create(path)
        await database.create_db()


def create(path: Path) -> None:
    """Run Prefect's migrations in memory, and put the result at `path` in one step.

    Through its asynchronous driver they take over twice as long, and a kill leaves a file that fails every later start.
    """
    database = provide_database_interface()
    scripts = ScriptDirectory.from_config(alembic_config())
    scripts.version_locations = [str(database.orm.versions_dir)]
    draft = path.with_name(f"{path.name}.draft")
    draft.unlink(missing_ok=True)
    with create_engine("sqlite://").connect() as connection, warnings.catch_warnings():
        warnings.simplefilter("ignore", SAWarning)  # about indexes on expressions; Prefect hides them too
        options = {"target_metadata": database.Base.metadata, "transactional_ddl": True}
        context = MigrationContext.configure(connection, opts=options)
        with Operations.context(context), context.begin_transaction():
            for revision in reversed(list(scripts.walk_revisions())):
                revision.module.upgrade()
            context.stamp(scripts, "head")
        connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
    for journal in ("wal", "shm"):  # left by a database that was deleted
        path.with_name(f"{path.name}-{journal}").unlink(missing_ok=True)
    draft.replace(path)
