"""From the settings to the databases that they name. Prefect is imported only to read a Secret block."""

from cashcast.errors import InputError
from cashcast.settings.operations import Settings
from cashcast.settings.passwords import ENVIRONMENT, SECRET_BLOCK, from_environment
from cashcast.sql import Store
from cashcast.sql.database import Database


def open_store(settings: Settings, create: bool = True) -> Store:
    return Store.open(reveal(settings.db), settings.db_schema, create=create)


def existing_store(settings: Settings) -> Store | None:
    """Creates nothing."""
    return open_store(settings) if Store.exists(reveal(settings.db), settings.db_schema) else None


def check_copy(settings: Settings) -> None:
    """Refuse an address that could never take the copy. A database that is only away must not stop the forecast."""
    if settings.copy_db:
        Database.at(reveal(settings.copy_db), settings.copy_schema)


def reveal(address: str) -> str:
    """The address with its password. It must not be logged, or given to a flow."""
    if address.startswith(ENVIRONMENT):
        return from_environment(address)
    if address.startswith(SECRET_BLOCK):
        return _from_block(address.removeprefix(SECRET_BLOCK))
    return address


def _from_block(name: str) -> str:
    from prefect.blocks.system import Secret

    try:
        block: Secret[str] = Secret.load(name)  # type: ignore[assignment]
    except ValueError:
        raise InputError(f"Prefect has no Secret block named {name!r}. Add one that holds the URL.") from None
    return str(block.get())
