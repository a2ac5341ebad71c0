from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import pytest

from cashcast.errors import InputError
from cashcast.results import COLUMNS, VIEWED
from cashcast.sql import DatabaseError, Store, is_transient
from tests.servers import engine, execute
from tests.sql.samples import AWKWARD_IDS, finish, frame


def in_order(rows):
    """With one kind of null, since pandas 2 keeps text as objects, where None and NaN differ."""
    rows = rows.mask(rows.isna())
    return rows.sort_values([name for name in rows if name != "packed"], ignore_index=True)


def test_every_table_comes_back_exactly_as_it_was_saved(store):
    run_id = store.start_run("forecast", {})
    frames = {table: frame(table, AWKWARD_IDS, periods=2) for table in COLUMNS}
    store.save(run_id, frames)
    for table, saved in frames.items():
        pd.testing.assert_frame_equal(in_order(store.read(table, run_id)), in_order(saved), check_exact=True)
        pd.testing.assert_series_equal(store.read(table, run_id, columns=list(saved)[:1]).dtypes, saved.dtypes[:1])


def test_a_chunk_saved_again_or_by_several_workers_at_once_is_stored_once(store):
    run_id = store.start_run("forecast", {})
    tables = [table for table in COLUMNS if {"level", "node"} <= set(COLUMNS[table])]
    chunks = [
        {table: frame(table, nodes, 3, seed) for table in tables}
        for nodes in (("a", "b"), ("A", "B"))
        for seed in range(3)
    ]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda chunk: store.save(run_id, chunk), chunks))
    store.save(run_id, {"forecasts": chunks[0]["forecasts"][::-1].astype({"node": "category"})})
    for table in tables:
        assert store.read(table, run_id)["node"].value_counts().to_dict() == dict.fromkeys("abAB", 3)


def test_a_chunk_is_saved_whole_or_not_at_all(store):
    run_id = store.start_run("forecast", {})
    chunk = {"cash_needs": frame("cash_needs"), "forecasts": frame("forecasts").assign(mean=[1, np.inf])}
    with pytest.raises(DatabaseError, match="mean") as caught:
        store.save(run_id, chunk)
    assert not is_transient(caught.value)
    assert store.read("cash_needs", run_id).empty
    store.save(run_id, chunk | {"forecasts": frame("forecasts")})
    assert len(store.read("cash_needs", run_id)) == 2


def test_a_column_that_may_be_null_may_be_left_out(sqlite_url):
    store = Store.open(sqlite_url)
    run_id = store.start_run("forecast", {})
    store.save(run_id, {"drivers": frame("drivers").drop(columns="payday")})
    assert store.read("drivers", run_id)["payday"].isna().tolist() == [True, True]


def test_reading_filters_and_puts_the_top_level_first(store, monkeypatch):
    run_id = store.start_run("forecast", {})
    for level, nodes in ("series", ["total", "atm", "ATM"]), ("total", ["total"]), ("region", ["north"]):
        store.save(run_id, {"forecasts": frame("forecasts", nodes, periods=3).assign(level=level)})
    finish(store, run_id)
    results = store.results(run_id)
    day = date(2024, 4, 2)
    assert results.read("forecasts", since=day, until=day, columns=["level", "node"]).to_numpy().tolist() == [
        ["total", "total"],
        ["region", "north"],
        ["series", "ATM"],
        ["series", "atm"],
        ["series", "total"],
    ]
    monkeypatch.setattr("cashcast.sql.results.MOST_PARAMETERS", 2)
    many = ["atm", "total", "x", "y", "z"]
    assert list(results.read("forecasts", level="series", nodes=many)["node"]) == ["atm"] * 3 + ["total"] * 3
    nothing = results.read("forecasts", nodes=[])
    assert nothing.empty
    pd.testing.assert_series_equal(nothing.dtypes, frame("forecasts").dtypes)
    with pytest.raises(InputError, match="Did you mean 'forecasts'"):
        results.read("forecast")


def test_a_table_streams_in_order(store, monkeypatch):
    monkeypatch.setattr("cashcast.sql.results._ROWS_A_FRAME", 1000)
    monkeypatch.setattr("cashcast.sql.dialects.postgres._COPY_ROWS", 700)
    monkeypatch.setattr("cashcast.sql.dialects.mariadb._STATEMENT_BYTES", 9000)
    run_id = store.start_run("forecast", {})
    saved = frame("autocorrelations", [f"atm{number:03}" for number in range(25)], periods=100)
    store.save(run_id, {"autocorrelations": saved})
    frames = list(store.stream("autocorrelations", run_id))
    assert len(frames) > 1
    pd.testing.assert_frame_equal(pd.concat(frames, ignore_index=True), saved, check_exact=True)
    assert [list(empty) for empty in store.stream("masked", run_id)] == [list(COLUMNS["masked"])]


def test_the_views_have_the_promised_columns_and_iso_dates(store, database_url):
    run_id = store.start_run("forecast", {})
    store.save(run_id, {name: frame(name, ["007"]) for name in VIEWED})
    finish(store, run_id)
    for name in VIEWED:
        with engine(database_url).connect() as connection:
            shown = connection.exec_driver_sql(f"SELECT * FROM latest_{name}").mappings().one()
        assert set(shown) == {*COLUMNS[name], "run_id", "as_of"}
    (row,) = execute(database_url, "SELECT node, date, run_id, as_of FROM latest_forecasts WHERE date = '2024-04-01'")
    assert list(map(str, row)) == ["007", "2024-04-01", str(run_id), "2024-03-31"]
