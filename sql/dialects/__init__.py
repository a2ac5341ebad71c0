"""Everything that differs between the databases, one file each."""

from cashcast.sql.dialects.base import Dialect
from cashcast.sql.dialects.mariadb import MariaDB
from cashcast.sql.dialects.postgres import Postgres
from cashcast.sql.dialects.sqlite import SQLite

DIALECTS: dict[str, Dialect] = {"sqlite": SQLite(), "postgresql": Postgres(), "mysql": MariaDB()}
