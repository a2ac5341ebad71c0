"""The user's own table, view or query. It is only ever read."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from itertools import chain, cycle
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from cashcast.errors import InputError
from cashcast.frames import rows_from_frame
from cashcast.history import UPTIME, Observations, Part
from cashcast.labels import as_text
from cashcast.notices import Notice
from cashcast.settings.columns import HistoryColumns, about_unused
from cashcast.settings.source import SourceSettings
from cashcast.settings.validation import validate
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import MOST_PARAMETERS
from cashcast.sql.errors import DatabaseError, is_transient
from cashcast.sql.joined_ids import JoinedIds
from cashcast.sql.layout import PackedReader, Reader, read_listed
from cashcast.sql.packed import Packed, as_frame, joined, unpack
from cashcast.sql.portable import PortableReader, everything, portable_table
from cashcast.sql.relations import find_reader, find_table, subquery
from cashcast.sql.spool import SharedSpool, Spool
from cashcast.uptime import SHARES, UptimeScale, find_scale

_MOST_SCANS = 4  # at once; more would take a shared warehouse's cores for little gain

_Keys = tuple[object, ...]
_Cover = Callable[[date | None], Spool]  # gives at least the rows up to a date


class TableSource:
    """A `history.Source`. The names are checked at once; a row that cannot be used is set aside when it is read."""

    def __init__(self, db: str | Path, **settings: object) -> None:
        """`settings` are those of `SourceSettings`."""
        source = validate(SourceSettings, settings)
        table, query = source.table, source.query
        if not source.is_given:
            raise InputError("The source needs either a table or a query: give --source-table or --source-query.")
        self.levels = source.levels
        database = Database.at(db)
        reader: PackedReader | PortableReader
        with _checking(database) as connection:
            if database.can_be_store:
                self._relation = find_table(connection, table) if table else subquery(database.dialect, query or "")
                reader, found = find_reader(connection, database.dialect, self._relation, source)
            else:
                reader = PortableReader.find(connection, table, query, source)
                found = reader.columns
        others = len(found.labels) - len(source.levels)  # columns of the id after its first
        self._name = f"{f'table {table}' if table else 'query'} in {database}"
        self._empty = _TablePart(
            database, JoinedIds(reader, others) if others else reader, source, about_unused(found.unused)
        )

    def __str__(self) -> str:
        return self._name

    def __getstate__(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name != "_everything"}

    def parts(self, size: int) -> Sequence[Part]:
        reader = self._empty.reader
        covers: Sequence[_Cover | None]
        if isinstance(reader, PackedReader) and UPTIME not in self._empty.columns.covariates:
            with _checking(self._empty.database) as connection:
                groups = self._grouped(reader.present(connection, None), size)
            covers = [None] if reader.id.sql in self._relation.indexed else self._shared_scans(groups)
        else:
            groups, covers = self._grouped(list(self._everything.keys), size), [lambda _: self._everything]
        common = replace(self._empty, scale=self._scale, is_padded=_spaces_are_padding(chain(*groups)))
        return [replace(common, keys=group, shared=cover) for group, cover in zip(groups, cycle(covers))]

    @cached_property
    def _everything(self) -> Spool:
        """Every row, read before the parts are made.

        That is needed to decide the uptime's unit, to join ids, and where a database that is asked for its ids may
        list `atm` and `ATM` as one.
        """
        with _checking(self._empty.database) as connection:
            return Spool(self._empty.reader.read(connection, None, None))

    @cached_property
    def _scale(self) -> UptimeScale:
        columns = self._empty.columns
        if UPTIME not in columns.covariates:
            return SHARES
        batches = self._everything.batches(sorted(set(map(as_text, self._everything.keys))))
        frames = (as_frame([each for each in batch if each.is_whole], columns) for batch in batches)
        return find_scale((rows_from_frame(frame, columns) for frame in frames), columns)

    def _grouped(self, listed: Sequence[object], size: int) -> list[_Keys]:
        if not listed:
            raise InputError(f"The {self} has no rows. Check that it is the right source, and that it has been loaded.")
        keys = defaultdict(list)  # in SQLite the number 7 and the text '7' are two keys of one series
        for key in listed:
            keys[as_text(key)].append(key)
        ids = sorted(keys)
        return [tuple(key for name in ids[at : at + size] for key in keys[name]) for at in range(0, len(ids), size)]

    def _shared_scans(self, groups: Sequence[_Keys]) -> Sequence[_Cover | None]:
        """With no index on the id, a scan for each part would take quadratic time, so the parts share a few.

        Neighbouring parts are read at the same moment, and get different scans. A view or query is run only once.
        """
        if len(groups) == 1:
            return [None]
        whole = not self._relation.is_table or sum(map(len, groups)) > _MOST_SCANS * MOST_PARAMETERS
        scans = 1 if whole else min(os.cpu_count() or 1, _MOST_SCANS, len(groups))
        shares = (replace(self._empty, keys=tuple(chain(*groups[scan::scans]))) for scan in range(scans))
        return [SharedSpool(partial(share.fetch, scan=whole)).covering for share in shares]


def _spaces_are_padding(keys: Iterable[object]) -> bool:
    """A CHAR(n) column pads its names with spaces. In a table where those tell two ids apart, they are meant."""
    ids = set(map(as_text, keys))
    return len({name.rstrip(" ") for name in ids}) == len(ids)


@dataclass(frozen=True)
class _TablePart:
    database: Database
    reader: Reader = field(repr=False)
    columns: HistoryColumns = field(repr=False)
    notices: tuple[Notice, ...] = field(repr=False)
    scale: UptimeScale = field(default=SHARES, repr=False)
    is_padded: bool = False
    keys: _Keys = field(default=(), repr=False)
    shared: _Cover | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """Another process cannot reach the spool, and asks the database."""
        return vars(self) | {"shared": None}

    def read(self, until: date | None) -> Observations:
        spool = (self.shared or self.fetch)(None if self.columns.predictors else until)
        batches = spool.batches(dict.fromkeys(map(as_text, self.keys)))
        read = joined(unpack(list(map(self._unpadded, batch)), self.columns, until, self.scale) for batch in batches)
        return replace(read, notices=(*read.notices, *self.notices))

    def _unpadded(self, packed: Packed) -> Packed:
        if not self.is_padded:
            return packed
        return packed._replace(id=packed.id.rstrip(" "), path=tuple(parent.rstrip(" ") for parent in packed.path))

    def fetch(self, until: date | None, scan: bool = False) -> Spool:
        with self.database.reading() as connection:
            return Spool(read_listed(self.reader, connection, self.keys, until, scan))


def read_table(db: str | Path, table: str, schema: str | None = None) -> pd.DataFrame:
    """A small table or view, in order, with each cell as unpadded text or None. `schema` is searched first."""
    database = Database.at(db)
    with _checking(database) as connection:
        if database.can_be_store:
            result = connection.exec_driver_sql(f"SELECT * FROM {find_table(connection, table, schema).sql}")
        else:
            result = connection.execute(everything(portable_table(connection, table)))
        columns = list(result.keys())
        rows = sorted([as_text(cell).rstrip(" ") for cell in row] for row in result)
    frame = pd.DataFrame(rows, columns=columns, dtype=object)
    return frame.where(frame != "", None)


@contextmanager
def _checking(database: Database) -> Iterator[Connection]:
    """Reading in which any lasting error is the fault of what the user named."""
    if database.file and not database.file.is_file():
        raise InputError(f"There is no SQLite file {database}. Check the path of the source database.")
    try:
        with database.reading() as connection:
            yield connection
    except DatabaseError as error:
        if is_transient(error):
            raise
        raise InputError(f"The source cannot be read. {error} Give a table, a view or one SELECT statement.") from None
