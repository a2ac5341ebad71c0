import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from cashcast.errors import InputError
from cashcast.sql import IngestSummary, Store
from tests.servers import execute
from tests.sql.samples import AWKWARD_IDS, batch, rows_in, rows_of

LEVELS = ("region", "city")
ROWS = [
    ("a", "2024-01-01", 10.0, "north", "leeds"),
    ("a", "2024-01-02", None, "north", "leeds"),
    ("b", "2024-01-01", 0.1, "south", "leeds"),
    ("c", "2024-01-03", -5.0, "south", None),
]


def messages(summary):
    return " ".join(notice.message for notice in summary.notices)


def test_history_comes_back_and_a_second_ingest_changes_nothing(store, database_url):
    assert not store.has_history()
    with pytest.raises(InputError, match="no history"):
        store.source()
    assert store.ingest([batch(ROWS, LEVELS)], LEVELS) == IngestSummary(3, new_series=3, new_rows=4)
    assert store.ingest([batch(ROWS[:2], LEVELS), batch(ROWS[2:], LEVELS)], LEVELS) == IngestSummary(
        3, unchanged_rows=4
    )
    assert store.has_history()
    assert store.source().levels == LEVELS
    assert rows_of(store.source(), size=2) == ROWS
    assert execute(database_url, "SELECT sum(value) FROM cashcast_observations WHERE series_id = 'a'") == [(10,)]

    exported = pd.concat(store.history())
    assert list(exported) == ["series_id", "date", "value", *LEVELS]
    exported = exported.astype({"date": str}).astype(object)
    assert list(exported.where(exported.notna(), None).itertuples(index=False, name=None)) == ROWS

    (part,) = store.source().parts(10)
    early = pickle.loads(pickle.dumps(part)).read(date(2024, 1, 2))
    assert (early.ids, rows_in(early)) == (("a", "b"), ROWS[:3])


def test_awkward_ids_and_every_digit_survive(store):
    random = np.random.default_rng(0)
    days = [str(day.date()) for day in pd.date_range("1969-12-01", periods=100)]
    rows = sorted(
        (name, day, float(random.normal() * 10.0 ** random.integers(-30, 29)), name)
        for name in AWKWARD_IDS
        for day in days
    )
    store.ingest([batch(rows, ["odd % level"])], ["odd % level"])
    assert rows_of(store.source(), size=3) == rows
    assert store.ingest([batch(rows, ["odd % level"])], ["odd % level"]).unchanged_rows == len(rows)


def test_newer_values_win_but_a_blank_erases_nothing(store):
    store.ingest([batch(ROWS, LEVELS)], LEVELS)
    later = [
        ("a", "2024-01-01", 11.0),
        ("a", "2024-01-02", 12.0),
        ("a", "2024-01-03", 13.0),
        ("b", "2024-01-01", None),
        ("d", "2024-01-03", 1.0),
    ]
    summary = store.ingest([batch(later)], ())
    assert replace(summary, notices=()) == IngestSummary(3, 1, 0, new_rows=2, restated_rows=2, unchanged_rows=1)
    assert "Kept 1 stored value" in messages(summary)
    assert "(none), such as 'd'" in messages(summary)
    assert rows_of(store.source()) == [
        *((*row, "north", "leeds") for row in later[:3]),
        *ROWS[2:],
        (*later[4], None, None),
    ]


def test_a_series_may_come_in_several_batches(store):
    batches = [batch([("a", "2024-01-01", value), ("a", f"2024-02-0{value}", 0)]) for value in (1, 2, 3)]
    assert store.ingest(batches, ()) == IngestSummary(1, new_series=1, new_rows=4, restated_rows=2)
    assert rows_of(store.source())[0] == ("a", "2024-01-01", 3)


def test_a_fault_in_the_last_batch_stores_nothing(store):
    def batches():
        for value in (1, 2, 3):
            yield batch([("a", "2024-01-01", value, "east", "hull"), ("z", "2024-01-01", 1, "x", "y")], LEVELS)
        raise InputError("a bad cell")

    store.ingest([batch(ROWS, LEVELS)], LEVELS)
    with pytest.raises(InputError, match="a bad cell"):
        store.ingest(batches(), LEVELS)
    with pytest.raises(InputError, match="no rows"):
        store.ingest([], ["other"])
    with pytest.raises(InputError, match="limit of 255"):
        store.set_hierarchy(["region"], {"a": ["x" * 256]})
    assert rows_of(store.source()) == ROWS


def test_the_hierarchy_can_be_moved_and_set_alone(store):
    store.ingest([batch(ROWS, LEVELS)], LEVELS)
    summary = store.ingest([batch([("a", "2024-01-01", 10, "NORTH", None)], LEVELS)], LEVELS)
    assert summary.moved_series == 1
    assert messages(summary) == "Series 'a' has moved from 'north/leeds' to 'NORTH/leeds'."

    summary = store.set_hierarchy(["bank", "region"], {"a": ["x", None], "b": ["x", "west"], "new": ["y", "east"]})
    assert summary.moved_series == 1
    for words in ("now bank, region", "'b' has moved", "(none), such as 'c'", "no history yet, such as 'new'"):
        assert words in messages(summary)
    store.ingest([batch([("new", "2024-01-01", 1)])], ())
    paths = {row[0]: row[3:] for row in rows_of(store.source())}
    assert paths == {"a": ("x", "NORTH"), "b": ("x", "west"), "c": (None, "south"), "new": ("y", "east")}


def test_simulated_history_replaces_its_like_and_never_real_history(store):
    store.ingest([batch(ROWS, LEVELS, transactions=True)], LEVELS, simulated=True)
    store.ingest([batch([("s", "2024-01-01", 1)])], (), simulated=True)
    assert rows_of(store.source()) == [("s", "2024-01-01", 1)]
    assert not store.source().parts(1)[0].read(None).transactions
    assert "simulated" in messages(store.ingest([batch([("real", "2024-01-01", 2)])], ()))
    with pytest.raises(InputError, match="real history"):
        store.ingest([batch(ROWS, LEVELS)], LEVELS, simulated=True)
    assert len(rows_of(store.source())) == 2


def test_transactions_are_remembered(sqlite_url):
    store = Store.open(sqlite_url)
    store.ingest([batch([("a", "2024-01-01 09:00", 20), ("a", "2024-01-01 10:00", 20)])], ())
    store.ingest([batch([("a", "2024-01-02 09:00", 20)])], ())
    read = store.source().parts(1)[0].read(None)
    assert read.transactions
    assert list(read.values) == [40, 20]


def test_transactions_added_to_daily_totals_say_what_they_change(sqlite_url):
    store = Store.open(sqlite_url)
    store.ingest([batch([("a", "2024-01-01", 20)])], ())
    later = [batch([("a", "2024-01-03", 20)], transactions=True)]
    assert "will count as zero" in messages(store.ingest(later, ()))
    assert not store.ingest(later, ()).notices


def test_ingests_at_once_take_turns(store):
    with ThreadPoolExecutor(4) as pool:
        summaries = list(pool.map(lambda _: store.ingest([batch(ROWS, LEVELS)], LEVELS), range(4)))
    assert sorted(summary.new_rows for summary in summaries) == [0, 0, 0, 4]
