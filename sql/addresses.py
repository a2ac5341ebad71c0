"""From what the user wrote for a database to a URL with our driver."""

from importlib.util import find_spec
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from cashcast.errors import InputError, unknown

_BACKENDS = {"postgresql": "postgresql", "postgres": "postgresql", "mysql": "mysql", "mariadb": "mysql"}
_DRIVER_AND_EXTRA = {"postgresql": ("psycopg", "postgres"), "mysql": ("pymysql", "mysql")}
_FORM = "Write it as postgresql://user:password@host:port/database, with %40 for an @ in the password."


def parse_address(address: str | Path) -> URL:
    """A SQLAlchemy URL, or the path of a SQLite file. No message repeats the address, which may hold a password."""
    if isinstance(address, Path):
        return _file(str(address))
    if "://" not in address:
        if "password=" in address.lower() or ":" in address.rpartition("@")[0][2:]:
            raise InputError(f"The database is neither a URL nor the path of a file. {_FORM}")
        return _file(address)
    try:
        url = make_url(address.strip())
    except (ArgumentError, ValueError):
        raise InputError(f"The database's URL cannot be read. {_FORM}") from None
    backend = url.get_backend_name().lower()
    if backend == "sqlite":
        return _file((url.database or "").removeprefix("file:"))
    if backend not in _BACKENDS:
        raise unknown("kind of database", backend, ("sqlite", "postgresql", "mariadb", "mysql"))
    after_password = address.partition("://")[2].partition(":")[2].partition("@")[2]
    if url.password and ("@" in after_password or "password=" in url.password):  # part of it would pass for the host
        raise InputError(f"The database's URL has an @ too many. {_FORM}")
    driver, extra = _DRIVER_AND_EXTRA[_BACKENDS[backend]]
    if find_spec(driver) is None:
        raise InputError(
            f"The driver for {backend}, {driver}, is not installed. "
            f"Install cashcast with its {extra} extra: pip install '.[{extra}]' in its folder."
        )
    return url.set(drivername=f"{_BACKENDS[backend]}+{driver}")


def _file(path: str) -> URL:
    if path.strip() in ("", ":memory:"):
        raise InputError("The database must outlive a connection. Give the path of a SQLite file, or a URL.")
    return URL.create("sqlite", database=str(Path(path).expanduser().absolute()))
