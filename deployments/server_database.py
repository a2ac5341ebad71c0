"""Prefect's own database, made ready by one server at a time."""

from pathlib import Path

from filelock import FileLock
from prefect.server.database import provide_database_interface
from prefect.server.database.configurations import AioSqliteConfiguration
from prefect.server.database.dependencies import temporary_database_config
from prefect.settings import get_current_settings
from sqlalchemy import make_url


async def migrate() -> None:
    """Create or upgrade the database. Commands that start together would otherwise trip over each other."""
    database = provide_database_interface()
    url = make_url(database.database_config.connection_url)
    with FileLock(get_current_settings().home / "cashcast-migration.lock"):
        if url.get_backend_name() == "sqlite" and url.database and _is_new_file(url.database):
            await _create(Path(url.database))
        else:
            await database.create_db()


def _is_new_file(name: str) -> bool:
    return Path(name).is_absolute() and not Path(name).exists()


async def _create(path: Path) -> None:
    """Build it aside. Prefect's SQLite migrations are not atomic, and a half-made file would fail every later start."""
    draft = path.with_name(f"{path.name}.draft")
    for leftover in path.parent.glob(f"{draft.name}*"):
        leftover.unlink()
    with temporary_database_config(AioSqliteConfiguration(f"sqlite+aiosqlite:///{draft}")):
        database = provide_database_interface()
        await database.create_db()
        await (await database.engine()).dispose()  # closing folds the write-ahead log into the file
    draft.replace(path)
