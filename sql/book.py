"""The order book in the store.

Whoever writes to it first locks the row that publishes runs. So writers take turns, each sees all that the earlier ones
wrote, and a morning's changes are committed together with its plan or not at all.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import pandas as pd
import pyarrow as pa
import sqlalchemy as sa

from cashcast.arrays import Ints
from cashcast.book import ORDER_COLUMNS, Book, BookEntry, Order
from cashcast.frequency import day_date
from cashcast.sql import book_tables as tables
from cashcast.sql import schema
from cashcast.sql.columns import arrow_schema
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import MOST_PARAMETERS
from cashcast.sql.results import read_frames
from cashcast.sql.views import has_lost_its_maker, replace_view

# While nobody has sent an order, balances are kept only for this long. It lets a book that starts in the middle of a
# month give that whole month's statement.
_UNUSED_BALANCES = timedelta(days=31)


@dataclass(frozen=True)
class StoredBook:
    """Each call is one transaction."""

    database: Database

    def read(self, since: date, until: date = date.max) -> Book:
        """The open orders, and all others that are dated within these days. Changes to this copy are not stored."""
        with self.database.reading() as connection:
            return _read(connection, since, until)

    @contextmanager
    def editing(self, since: date, order_ids: Collection[int] = ()) -> Iterator[Book]:
        """The open orders, those from `since` and those of `order_ids`. An error stores none of the changes."""
        with self.database.writing() as connection:
            take_turn(connection)
            with _editing(connection, since, order_ids) as book:
                yield book

    def orders(self) -> Iterator[pd.DataFrame]:
        """The rows of the view, by id, in bounded memory. There is always a first frame."""
        query = sa.select(tables.orders).where(tables.orders.c.status != "unsent").order_by(tables.orders.c.order_id)
        with self.database.reading() as connection:
            yield from read_frames(connection, query, tables.orders)

    def span(self) -> tuple[date, date] | None:
        """The first and the last day of the stored balances."""
        day = tables.balances.c.date
        with self.database.reading() as connection:
            first, last = (connection.scalar(sa.select(end(day))) for end in (sa.func.min, sa.func.max))
        return (first, last) if first and last else None

    def balances(self, first: date, last: date) -> pd.DataFrame:
        query = sa.select(tables.balances).where(tables.balances.c.date.between(first, last))
        with self.database.reading() as connection:
            return pd.concat(read_frames(connection, query, tables.balances), ignore_index=True)

    def earlier_balances(self, ids: pd.Index, days: Ints, first: date) -> dict[str, tuple[date, float]]:
        """The day and amount of each machine's last balance before its entry in `days`, back to `first`."""
        stored = tables.balances.c
        wanted, found = dict(zip(ids.tolist(), map(day_date, days.tolist()), strict=True)), {}
        with self.database.reading() as connection:
            # Nearly every machine is found on the first day that has any, and few rows are read after that.
            day = max(wanted.values(), default=first)
            while wanted and (day := day - timedelta(days=1)) >= first:
                query = sa.select(stored.series_id, stored.balance).where(stored.date == day)
                for some in _batches([name for name, before in wanted.items() if day < before]):
                    for name, balance in connection.execute(query.where(stored.series_id.in_(some))):
                        found[name] = day, balance
                        del wanted[name]
        return found

    def terms(self) -> dict[str, Mapping[str, Any]]:
        """Every set of terms that a balance names, by its id."""
        with self.database.reading() as connection:
            return {row.terms_id: row.terms for row in connection.execute(sa.select(tables.terms))}

    def mend_view(self) -> None:
        """Take over the view if it has failed because its maker's account was dropped."""
        if self.database.dialect.views_need_their_maker:
            with self.database.writing() as connection:
                if has_lost_its_maker(connection, tables.ORDER_VIEW):
                    query = tables.order_view_query(connection, list(ORDER_COLUMNS))
                    replace_view(connection, tables.ORDER_VIEW, query, as_reader=False)


def take_turn(connection: sa.Connection) -> int | None:
    """Wait for any other transaction that publishes or writes in the book, and return the published run's id."""
    # The row is sought by its key, since a scan in MariaDB can miss a row that changes while it waits.
    query = sa.select(schema.publication.c.run_id).where(schema.publication.c.id == 1).with_for_update()
    published: int | None = connection.scalar(query)
    return published


def enter(connection: sa.Connection, database: Database, entry: BookEntry) -> None:
    """Write a morning in the book. The caller has taken its turn."""
    with _editing(connection, entry.since) as book:
        entry.apply(book)
    known = set(connection.scalars(sa.select(tables.terms.c.terms_id)))
    if new_terms := [{"terms_id": key, "terms": terms} for key, terms in entry.terms.items() if key not in known]:
        connection.execute(tables.terms.insert(), new_terms)
    stored = tables.balances.c
    for day, ids in entry.balances["series_id"].groupby(entry.balances["date"].dt.date):
        for some in _batches(ids.tolist()):
            connection.execute(tables.balances.delete().where(stored.date == day, stored.series_id.in_(some)))
    if len(entry.balances):
        columns = arrow_schema(tables.balances)
        rows = pa.Table.from_pandas(entry.balances[columns.names], preserve_index=False).cast(columns)
        database.dialect.insert(connection, tables.balances, rows.combine_chunks())
        if not book.last_id:
            oldest = entry.balances["date"].max().date() - _UNUSED_BALANCES
            connection.execute(tables.balances.delete().where(stored.date < oldest))


def _read(connection: sa.Connection, since: date, until: date = date.max, order_ids: Collection[int] = ()) -> Book:
    """Each condition is a query of its own, so that it uses its index however long the book is."""
    stored = tables.orders.c
    last_id = connection.scalar(sa.select(sa.func.max(stored.order_id))) or 0
    named = [order_id for order_id in order_ids if 0 < order_id <= last_id]
    conditions = [stored.date.between(since, until), stored.status == "sent"]
    conditions += [stored.order_id.in_(ids) for ids in _batches(named)]
    rows = (row for condition in conditions for row in connection.execute(sa.select(tables.orders).where(condition)))
    return Book((Order(**dict(zip(ORDER_COLUMNS, row, strict=True))) for row in rows), last_id)


@contextmanager
def _editing(connection: sa.Connection, since: date, order_ids: Collection[int] = ()) -> Iterator[Book]:
    book = _read(connection, since, order_ids=order_ids)
    last_stored = book.last_id
    yield book
    states = [{name: getattr(order, name) for name in ORDER_COLUMNS} for order in book.changes]
    latest = {state["order_id"]: state for state in states}
    if added := [state for order_id, state in latest.items() if order_id > last_stored]:
        connection.execute(tables.orders.insert(), added)
    if changed := [state | {"key": order_id} for order_id, state in latest.items() if order_id <= last_stored]:
        connection.execute(tables.orders.update().where(tables.orders.c.order_id == sa.bindparam("key")), changed)
    if states:
        now = datetime.now(UTC)
        connection.execute(tables.changes.insert(), [state | {"changed_at": now} for state in states])


def _batches(values: Sequence[Any]) -> Iterator[Sequence[Any]]:
    return (values[start : start + MOST_PARAMETERS] for start in range(0, len(values), MOST_PARAMETERS))
