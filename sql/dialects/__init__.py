"""Everything that differs between the databases, one file each."""

from sqlalchemy import URL

from cashcast.sql.dialects.base import Backend, Dialect
from cashcast.sql.dialects.generic import Generic
from cashcast.sql.dialects.mariadb import MariaDB
from cashcast.sql.dialects.postgres import Postgres
from cashcast.sql.dialects.sqlite import SQLite

DIALECTS: dict[str, Dialect] = {"sqlite": SQLite(), "postgresql": Postgres(), "mysql": MariaDB()}


def backend_for(url: URL) -> Backend:
    return DIALECTS.get(url.get_backend_name()) or Generic()
