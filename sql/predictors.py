"""The stored predictors: one row for each series, predictor and day, past or future."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from cashcast.frames import rows_from_frame
from cashcast.history import KnownAhead, Observations
from cashcast.settings.columns import HistoryColumns
from cashcast.sql import schema
from cashcast.sql.dialects.base import Dialect, Field
from cashcast.sql.layout import PackedReader
from cashcast.sql.merge import incoming_table, key_order
from cashcast.sql.packed import as_frame

_STORED = schema.predictors
_INCOMING = incoming_table("cashcast_incoming_predictors", _STORED)
_CHANGES = (
    f"FROM {_INCOMING.name} i LEFT JOIN {_STORED.name} s "
    "ON s.series_id = i.series_id AND s.name = i.name AND s.date = i.date WHERE s.value IS NULL OR s.value <> i.value"
)
_COLUMNS = HistoryColumns(levels=("name",))


def store_predictors(connection: sa.Connection, dialect: Dialect, batch: Observations) -> tuple[int, int]:
    """Gives the numbers of values that were new and that were restated. An unknown value erases nothing."""
    connection.execute(sa.schema.CreateTable(_INCOMING))
    for name, predictor in batch.predictors.items():
        rows = key_order(batch.ids, predictor.series, predictor.days)
        columns = {
            "series_id": pa.array(batch.ids, pa.string()).take(predictor.series[rows]),
            "name": pa.repeat(name, len(rows)),
            "date": pa.array(predictor.days[rows].astype(np.int32), pa.date32()),
            "value": predictor.values[rows],
        }
        dialect.insert(connection, _INCOMING, pa.table(columns))
    dialect.analyze(connection, _INCOMING)
    changed, restated = connection.exec_driver_sql(f"SELECT count(*), count(s.value) {_CHANGES}").one()
    overwrite = dialect.overwrite(_STORED.name, "series_id, name, date", ["value"])
    connection.exec_driver_sql(
        f"INSERT INTO {_STORED.name} (series_id, name, date, value) "
        f"SELECT i.series_id, i.name, i.date, i.value {_CHANGES} {overwrite}"
    )
    connection.exec_driver_sql(dialect.drop_temporary.format(_INCOMING.name))
    return changed - restated, restated


def read_predictors(
    connection: sa.Connection, dialect: Dialect, names: Sequence[str], ids: Sequence[str]
) -> dict[str, KnownAhead]:
    """Those of these `names`, for the series that have these `ids`."""
    if not names:
        return {}
    reader = PackedReader(
        dialect,
        _STORED.name,
        id=Field("series_id", "key"),
        day=Field("date", "date"),
        numbers=(Field("value", "number"),),
        levels=(Field("name", "key"),),
    )
    packed = list(reader.read(connection, ids, None))
    positions = {name: position for position, name in enumerate(ids)}
    found = {}
    for name in names:
        rows = rows_from_frame(as_frame([each for each in packed if each.path == (name,)], _COLUMNS), _COLUMNS)
        series = np.array([positions[each] for each in rows.ids.names], np.int64)[rows.ids.codes]
        found[name] = KnownAhead(series, rows.days, rows.values)
    return found
