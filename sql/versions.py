"""Finding a store's version, and bringing it up to ours."""

import threading
import time
from pathlib import Path

import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.sql.database import Database
from cashcast.sql.errors import TransientError
from cashcast.sql.relations import relation_names
from cashcast.sql.schema import REVISION, VERSION_TABLE, VIEWS, metadata

MIGRATIONS = Path(__file__).with_name("migrations")

_ALEMBIC = threading.Lock()  # Alembic keeps the running migration in module globals
_NEW_FILE_TRIES = 20  # a second in all; the other process needs a few milliseconds


def revision(database: Database) -> str | None:
    """The store's revision, or None where there is no store. A later one than ours is refused."""
    database.check_can_be_store()
    if (database.file and not database.file.exists()) or (database.schema and not _has_schema(database)):
        return None
    with database.reading() as connection:
        return _revision(connection, database)


def upgrade(database: Database) -> None:
    """Create or migrate the store. Of several processes that try at once, one does it and the others wait."""
    from alembic import command
    from alembic.config import Config

    make_room(database)
    with _ALEMBIC, database.writing() as connection:
        database.dialect.lock_schema(connection)
        found = _revision(connection, database)
        _refuse_taken_names(connection, database)
        config = Config(attributes={"connection": connection, "is_new": found is None})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, REVISION)


def make_room(database: Database) -> None:
    """Create the file or the schema, if it is not there."""
    if database.file:
        _create_file(database, database.file)
    if database.schema:
        _create_schema(database.without_schema(), database.schema)


def _revision(connection: sa.Connection, database: Database) -> str | None:
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return None
    found: str | None = connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found is not None and not (found.isdecimal() and 0 < int(found) <= int(REVISION)):
        raise InputError(
            f"The store in {database} was made by a newer version of cashcast (its revision is {found}, "
            f"this version's {REVISION}), and has not been touched. Upgrade cashcast, or use another database."
        )
    return found


def _refuse_taken_names(connection: sa.Connection, database: Database) -> None:
    """Refuse a database in which someone else has used one of our names.

    Alembic's table is created first, so without it no name is ours. With it, a view is ours only if its table is there.
    """
    present = {name.lower(): name for name in relation_names(connection)}
    if VERSION_TABLE in present:
        names = [view for view in VIEWS if view.replace("latest_", "cashcast_") not in present]
    else:
        names = [*metadata.tables, *VIEWS]
    if taken := [present[name] for name in names if name in present]:
        raise InputError(
            f"{database} already has {', '.join(taken)}, which cashcast did not create and will not alter. "
            f"Rename it, or give the store {'a file' if database.file else 'a schema or database'} of its own."
        )


def _has_schema(database: Database) -> bool:
    with database.without_schema().reading() as connection:
        return sa.inspect(connection).has_schema(database.schema or "")


def _create_schema(database: Database, schema: str) -> None:
    with database.writing() as connection:
        database.dialect.lock_schema(connection)
        if not sa.inspect(connection).has_schema(schema):  # IF NOT EXISTS would need the right to create one
            connection.execute(sa.schema.CreateSchema(schema))


def _create_file(database: Database, path: Path) -> None:
    """The first write sets the journal mode, for which SQLite does not wait if another process has the file open."""
    try:
        if not path.exists():
            path.touch()
    except OSError as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Choose a folder that you can write in.") from None
    for _ in range(_NEW_FILE_TRIES):
        try:
            if path.stat().st_size:
                return
            with database.writing():
                return
        except TransientError:
            time.sleep(0.05)
