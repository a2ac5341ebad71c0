import numpy as np
import pandas as pd

from cashcast.frames import observations_from_frame
from cashcast.settings.columns import HistoryColumns
from cashcast.sql import Store, TableSource
from tests.sql.samples import PLAIN, batch, make_table


def with_uptime(*rows):
    frame = pd.DataFrame([("a", f"2024-01-0{day}", *cells) for day, *cells in rows], columns=[*PLAIN, "up"])
    return observations_from_frame(frame, columns=HistoryColumns(uptime="up"))


def values_and_uptimes(source):
    (read,) = (part.read(None) for part in source.parts(10))
    return np.nan_to_num([read.values, read.covariates["uptime"]], nan=-1)[:, np.argsort(read.days)].tolist()


def test_the_store_keeps_uptime_through_later_ingests(store):
    store.ingest([with_uptime((1, 10, None))], ())
    assert list(next(store.history())) == list(PLAIN)
    store.ingest([with_uptime((1, 10, 0.1), (2, 20, 0.2), (3, 30, 0.3), (4, 40, 0.4), (5, 50, 0.5))], ())
    later = [
        with_uptime((1, 10, 0.1), (2, 20, None), (3, None, None), (4, None, 0.9)),
        batch([("a", "2024-01-05", 55)]),
    ]
    summary = store.ingest(later, ())
    assert (summary.restated_rows, summary.unchanged_rows) == (3, 2)
    assert values_and_uptimes(store.source()) == [[10, 20, 30, 40, 55], [0.1, -1, 0.3, 0.9, 0.5]]
    assert list(next(store.history())["uptime"].fillna(-1)) == [0.1, -1, 0.3, 0.9, 0.5]


def test_a_level_may_be_called_uptime(sqlite_url):
    frame = pd.DataFrame([("a", "2024-01-01", 1, "good", 0.5)], columns=[*PLAIN, "uptime", "up"])
    store = Store.open(sqlite_url)
    store.ingest([observations_from_frame(frame, ["uptime"], columns=HistoryColumns(uptime="up"))], ["uptime"])
    assert values_and_uptimes(store.source()) == [[1], [0.5]]
    assert next(store.history()).iloc[0, 3:].to_dict() == {"uptime": "good", "uptime_value": 0.5}


def test_a_users_table_gives_uptime_in_percent_and_negative_payouts(database_url):
    rows = [("a", f"2024-01-0{day}", -10 * day, "north", up) for day, up in ((1, 100), (2, None), (3, 25), (4, 250))]
    make_table(database_url, rows, {**PLAIN, "region": "VARCHAR(9)", "Up": "INTEGER"})
    source = TableSource(database_url, table="cash", levels=["region"], uptime="up", negate=True)
    assert values_and_uptimes(source) == [[10, 20, 30, 40], [1, -1, 0.25, 1]]
    assert "Capped 1 uptime" in source.parts(1)[0].read(None).notices[1].message
