import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from cashcast import forecast
from cashcast.sql import Store
from tests.commands import assert_views_hold, filled, history, view
from tests.fleets import LEVELS
from tests.prefect_server import artifacts_of

URL = "sqlite:///cashcast.db"


def dump():
    with closing(sqlite3.connect("cashcast.db")) as connection:
        return [line for line in connection.iterdump() if "sqlite_sequence" not in line]


def test_a_file_is_ingested_forecast_and_summarised(cashcast):
    history().to_csv("in.csv", index=False)
    events = pd.DataFrame({"name": "fair", "date": ["2024-06-01", "2024-08-03", "2024-10-19"]})
    events.to_csv("events.csv", index=False)
    Path("my.toml").write_text('horizon = 3\n[calendar]\nevents = "events.csv"\n[source]\ntable = "unused"')
    shown = cashcast("run in.csv --levels region,city --config my.toml --horizon 10 --report out.html")

    assert_views_hold(URL, forecast(history(), 10, LEVELS, events=events))
    assert "Run 1: forecast 12 series, 10 days ahead of 2024-10-13." in shown.out
    assert "1 croston" in shown.out
    assert "gaps=unknown" in shown.out
    assert "Warning: The feed has stalled" in shown.err
    assert "Combine and forecast" in shown.err
    assert Path("out.html").stat().st_size


def test_currencies_are_never_added_up(cashcast):
    days = pd.date_range("2024-01-01", periods=60)
    rows = [(name, name.upper(), day, value) for name, value in (("eur", 1000), ("usd", 300)) for day in days]
    pd.DataFrame(rows, columns=["series_id", "currency", "date", "value"]).to_csv("in.csv", index=False)
    assert "7,000 EUR and 2,100 USD over the 7 days" in cashcast("run in.csv --levels currency --horizon 7").out
    pages = artifacts_of(Store.open(URL).published_run().flow_run_id)
    assert "| USD | 7 days | 2,100 |" in pages["summary"]
    assert "fleet-forecast" not in pages


def test_the_views_keep_their_run_and_retention_spares_it(cashcast):
    store = filled(URL)
    cashcast("run --horizon 2")
    assert "not published" in cashcast("run --horizon 2 --no-publish").out
    assert "the views keep run 1" in cashcast("run --horizon 2 --as-of 2024-09-01 --set retention=1").err
    assert set(view(URL, "forecasts")["run_id"]) == {1}
    assert [run.id for run in store.runs()] == [3, 1]

    header, _, latest, first = cashcast("runs").out.splitlines()
    assert "Status" in header
    assert latest.split()[:3] + latest.split()[-2:] == ["3", "forecast", "succeeded", "2024-09-01", "2"]
    assert first.split()[:3] == ["1", "forecast", "published"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "no history"),
        ("absent.csv", "absent.csv"),
        pytest.param("caf\udce9.csv", "rename the file", id="not UTF-8"),
        ("--db ~no-such-user/a.db", "no history"),
        ("in.csv --horizon 0", "horizon"),
        ("in.csv --set shift.metod=none", "shift.method"),
        ("in.csv --country UKK", "UKK"),
        ("in.csv --levels region --set reconcile.method=middle_out --set reconcile.level=regoin", "'region'"),
        ("in.csv --as-of 2020-01-01", "--as-of"),
        ("in.csv --set max_age_days=3", "stalled"),
        ("in.csv --set calendar.events=absent.csv", "absent.csv"),
        ("in.csv --report out.pdf", ".html"),
        ("in.csv --dask nowhere://", "Dask"),
        ("in.csv --dayfirst --monthfirst", "Give one"),
        ("in.csv --source-table t", "not both"),
        ("--source-db own.db --source-table payout", "'payouts'"),
        ("--source-db own.db --source-table payouts --as-of 2020-01-01", "--as-of"),
        ("--db env:NOT_SET", "NOT_SET"),
        ("--db secret:not-there", "not-there"),
    ],
)
def test_bad_input_gets_one_message_and_creates_nothing(cashcast, words, message):
    history().to_csv("in.csv", index=False)
    with closing(sqlite3.connect("own.db")) as connection:
        history().to_sql("payouts", connection)
    shown = cashcast(f"run {words}", status=2)
    assert message in shown.err.splitlines()[-1]
    assert "Trying again" not in shown.err
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "own.db"]


@pytest.mark.parametrize("words", ["--as-of 2020-01-01", "new.csv --as-of 2020-01-01", "new.csv --country UKK"])
def test_bad_input_leaves_an_existing_store_as_it_was(cashcast, words):
    filled(URL)
    Path("new.csv").write_text("series_id,date,value\n007,2024-10-14,5\n")
    before = dump()
    cashcast(f"run {words}", status=2)
    assert dump() == before


def test_a_new_file_is_checked_together_with_the_stored_history(cashcast):
    filled(URL)
    Path("new.csv").write_text("series_id,date,value\n007,2024-10-14,5\n")
    cashcast("run new.csv --as-of 2024-10-01 --set reconcile.method=middle_out --set reconcile.level=city")
    assert str(Store.open(URL).published_run().as_of) == "2024-10-01"
