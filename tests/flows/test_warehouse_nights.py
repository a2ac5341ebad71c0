"""Nights on which the bank's own table lets the run down."""

from datetime import timedelta

import pytest

from cashcast.sql import Store, TableSource
from tests.commands import history
from tests.prefect_server import events_of
from tests.servers import engine, execute

RETRY_ONCE = "--set retries.count=1 --set retries.delay_seconds=0.01"
RUN = f"run --source-table cash --workers 1 {RETRY_ONCE} --set copy_db=duckdb:///copy.db"


@pytest.mark.usefixtures("duckdb_url")
def test_a_source_that_loses_half_its_fleet_is_published_only_if_forced(cashcast, postgres_url, monkeypatch):
    def copied():
        return execute("duckdb:///copy.db", "SELECT run_id, count(*) FROM cashcast_latest_series GROUP BY 1")

    def listed_then_lost(source, size):
        parts = listing(source, size)
        execute(postgres_url, "DELETE FROM cash WHERE series_id IN ('007', 'NA', 'quiet')")
        return parts

    rows = history().query("series_id in ('007', 'NA', 'quiet', 'Zürich', '[bold]x[/]')")
    rows.to_sql("cash", engine(postgres_url), index=False)
    cashcast(f"{RUN} --source-db", postgres_url)
    assert copied() == [(1, 6)]

    listing = TableSource.parts
    monkeypatch.setattr(TableSource, "parts", listed_then_lost)
    said = cashcast(f"{RUN} --source-db", postgres_url, status=1).err
    for words in ("3 series have no rows now", "Starting again", "lost 3 of the 5 series", "--force-publish"):
        assert words in said
    store = Store.open("cashcast.db")
    assert [(run.status, run.published) for run in store.runs()] == [("succeeded", False), ("succeeded", True)]
    assert "withheld" in set(store.read("notices", 2)["kind"])
    assert "lost 3 of the 5" in events_of(store.run(2).flow_run_id)["cashcast.run.withheld"]
    listed = cashcast("runs").out.splitlines()
    assert listed[2].split()[:3] == ["2", "forecast", "withheld"]
    assert "lost 3 of the 5 series" in listed[-1]

    cashcast(f"{RUN} --force-publish --source-db", postgres_url)
    assert copied() == [(3, 3)]


def test_series_that_lose_their_last_months_are_lost_and_a_day_with_no_history_blocks_no_rerun(cashcast):
    bank, rows = "sqlite:///cashcast.db", history().query("series_id in ('007', 'NA', 'quiet', '[bold]x[/]')")
    rows.to_sql("cash", engine(bank), index=False)
    last = rows["date"].max()
    assert "Warning" in cashcast("run --source-table cash --as-of", (last + timedelta(1)).date()).err
    cashcast("run --source-table cash")
    assert Store.open(bank).published_run().id == 2

    execute(bank, f"DELETE FROM cash WHERE series_id IN ('007', 'NA') AND date > '{last - timedelta(120)}'")
    assert "lost 2 of the 4 series" in cashcast("run --source-table cash", status=1).err
    assert Store.open(bank).published_run().id == 2


def test_a_hanging_source_fails_the_run_on_record(cashcast, postgres_url):
    query = "SELECT 'a' AS series_id, current_date AS date, 1 AS value FROM pg_sleep(600)"
    shown = cashcast("run --set timeout_minutes=0.01 --source-db", postgres_url, "--source-query", query, status=1)
    assert "Trying again" not in shown.err
    (run,) = Store.open("cashcast.db").runs()
    assert (run.status, "time limit" in run.error) == ("failed", True)
