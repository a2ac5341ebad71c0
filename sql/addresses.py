"""From what the user wrote for a database to a URL whose driver is installed."""

from importlib.util import find_spec
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError, NoSuchModuleError

from cashcast.errors import InputError, unknown

_BACKENDS = {"postgresql": "postgresql", "postgres": "postgresql", "mysql": "mysql", "mariadb": "mysql"}
_DRIVER_AND_EXTRA = {"postgresql": ("psycopg", "postgres"), "mysql": ("pymysql", "mysql")}
_BUILT_IN = ("sqlite", "postgresql", "mariadb", "mysql", "mssql", "oracle")
_DIALECT_PACKAGES = {  # of the kinds that SQLAlchemy does not bring itself
    "bigquery": "sqlalchemy-bigquery",
    "databricks": "databricks-sqlalchemy",
    "db2": "ibm-db-sa",
    "duckdb": "duckdb-engine",
    "ibm_db_sa": "ibm-db-sa",
    "redshift": "sqlalchemy-redshift",
    "snowflake": "snowflake-sqlalchemy",
    "teradatasql": "teradatasqlalchemy",
}
_DRIVER_PACKAGES = {"cx_Oracle": "oracledb, and begin the URL with oracle+oracledb://", "ibm_db_dbi": "ibm-db"}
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
    after_password = address.partition("://")[2].partition(":")[2].partition("@")[2]
    if url.password and ("@" in after_password or "password=" in url.password):  # part of it would pass for the host
        raise InputError(f"The database's URL has an @ too many. {_FORM}")
    if backend not in _BACKENDS:
        _check_driver(url, backend)
        return url
    driver, extra = _DRIVER_AND_EXTRA[_BACKENDS[backend]]
    if find_spec(driver) is None:
        raise InputError(
            f"The driver for {backend}, {driver}, is not installed. "
            f"Install cashcast with its {extra} extra: pip install '.[{extra}]' in its folder."
        )
    return url.set(drivername=f"{_BACKENDS[backend]}+{driver}")


def _check_driver(url: URL, backend: str) -> None:
    try:
        url.get_dialect().import_dbapi()
    except NoSuchModuleError:
        if package := _DIALECT_PACKAGES.get(backend):
            raise InputError(f"SQLAlchemy's dialect for {backend} is not installed: pip install {package}") from None
        kinds = unknown("kind of database", url.drivername, (*_BUILT_IN, *_DIALECT_PACKAGES))
        raise InputError(f"{kinds} For any other, install its SQLAlchemy dialect.") from None
    except ModuleNotFoundError as error:
        package = _DRIVER_PACKAGES.get(error.name or "", error.name)
        raise InputError(f"The driver for {backend} is not installed: pip install {package}") from None
    except ImportError as error:  # such as pyodbc without the system's ODBC library
        raise InputError(f"The driver for {backend} cannot be loaded: {error}. See its notes on installing.") from None


def _file(path: str) -> URL:
    if path.strip() in ("", ":memory:"):
        raise InputError("The database must outlive a connection. Give the path of a SQLite file, or a URL.")
    return URL.create("sqlite", database=str(Path(path).expanduser().absolute()))
