from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from time import sleep

import pytest

import cashcast
from cashcast.errors import InputError
from cashcast.frequency import Frequency
from cashcast.sql import DatabaseError, Store, liveness
from tests.servers import execute
from tests.sql.samples import AS_OF, finish, frame, whole_run


def shown(url):
    return execute(url, "SELECT run_id, node FROM latest_forecasts ORDER BY node")


def test_a_run_is_recorded_and_shows_only_when_it_finishes(store, database_url):
    before = datetime.now(UTC)
    run_id = store.start_run("forecast", {"as_of": AS_OF, "shift": {"method": "🏧"}}, "flow-1")
    store.save(run_id, {"forecasts": frame("forecasts")})
    assert (store.run(run_id).status, store.published_run(), shown(database_url)) == ("running", None, [])

    run = store.finish_run(run_id, as_of=AS_OF, frequency=Frequency("M", 31), levels=["région"], horizon=12)
    assert shown(database_url) == [(run_id, "a"), (run_id, "b")]
    assert [run] == store.runs() == [store.published_run()] == [finish(store, run_id)]
    assert before <= run.started_at <= run.finished_at == run.published_at <= datetime.now(UTC)
    assert (run.as_of, run.frequency, run.levels, run.horizon) == (AS_OF, Frequency("M", 31), ("région",), 12)
    assert (run.status, run.version, run.flow_run_id) == ("succeeded", cashcast.__version__, "flow-1")
    assert run.settings == {"as_of": "2024-03-31", "shift": {"method": "🏧"}}
    for missing in (run_id + 1, 10**30):
        with pytest.raises(InputError, match="no run"):
            store.run(missing)


def test_what_is_published(store, database_url):
    first = whole_run(store)
    assert not whole_run(store, as_of=date(2024, 3, 30)).published
    assert not whole_run(store, as_of=date(2024, 4, 1), publish=False).published
    backtest = whole_run(store, "backtest", as_of=date(2024, 4, 1))
    assert (store.published_run(), store.runs("backtest")) == (first, [backtest])
    again = whole_run(store, nodes=["c"])
    assert shown(database_url) == [(again.id, "c")]
    assert store.runs(limit=1) == [again]
    assert (store.run(first.id).published, store.run(first.id).published_at) == (False, first.published_at)


def test_overlapping_runs_do_not_mix_and_the_latest_as_of_wins(store, database_url):
    def run(day):
        return whole_run(store, nodes=[f"{day}a", f"{day}b"], as_of=date(2024, 4, day))

    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(run, (4, 3, 2, 1)))
    assert {run.status for run in store.runs()} == {"succeeded"}
    assert shown(database_url) == [(runs[0].id, "4a"), (runs[0].id, "4b")]


def test_a_failed_run_takes_no_more_and_a_discarded_one_leaves_nothing(store, database_url):
    good = whole_run(store)
    run_id = store.start_run("forecast", {})
    store.save(run_id, {"forecasts": frame("forecasts")})
    store.fail_run(run_id, "out of \0 luck \udcff")
    store.fail_run(good.id, "too late")
    assert store.run(run_id).error == "out of  luck ?"
    with pytest.raises(DatabaseError, match="no more results"):
        store.save(run_id, {"series": frame("series")})
    with pytest.raises(DatabaseError, match="no more results"):
        finish(store, run_id)
    for each in (run_id, store.start_run("forecast", {}), good.id):
        store.discard_run(each)
    assert store.runs() == [good]
    assert execute(database_url, "SELECT DISTINCT run_id FROM cashcast_forecasts") == [(good.id,)]


def test_retention_spares_the_published_run_and_live_ones(store, database_url):
    def runs_in(table):
        return {run_id for (run_id,) in execute(database_url, f"SELECT run_id FROM cashcast_{table}")}

    published = whole_run(store).id
    live = store.start_run("forecast", {})
    older, old, latest = (whole_run(store, publish=False).id for _ in range(3))
    failed = store.start_run("forecast", {})
    for run_id in (live, failed):
        store.save(run_id, {"forecasts": frame("forecasts"), "histories": frame("histories")})
    store.fail_run(failed, "no luck")

    assert store.prune(0) == []
    assert runs_in("forecasts") == {published, live, older, old, latest}
    assert runs_in("histories") == {published, live, latest}
    assert store.prune(1) == [old, older]
    assert runs_in("forecasts") == runs_in("saves") == {published, live, latest}
    assert runs_in("runs") == {published, live, latest, failed}


def test_a_run_on_another_machine_has_failed_once_its_heartbeat_stops(sqlite_url, monkeypatch):
    store = Store.open(sqlite_url)
    silent = store.start_run("forecast", {})
    monkeypatch.setattr(liveness, "_BEAT", timedelta(milliseconds=10))
    beating = store.start_run("forecast", {})
    execute(sqlite_url, "UPDATE cashcast_runs SET machine = 'elsewhere', heartbeat_at = '2020-01-01 00:00:00'")
    for _ in range(1000):
        if execute(sqlite_url, "SELECT 1 FROM cashcast_runs WHERE heartbeat_at > '2021-01-01'"):
            break
        sleep(0.02)
    assert {run.id: run.status for run in store.runs()} == {silent: "failed", beating: "running"}
    finish(store, beating)


def test_a_run_as_of_a_day_with_no_history_blocks_no_later_one(store):
    early = whole_run(store, as_of=AS_OF + timedelta(days=1), history_until=AS_OF)
    assert (early.published, early.seen_until) == (True, AS_OF)
    assert not whole_run(store, as_of=AS_OF - timedelta(days=1)).published
    assert whole_run(store).published


def test_a_withheld_run_keeps_its_reason(store):
    run = whole_run(store, withheld="Half the fleet is missing.")
    assert (run.status, run.published, store.run(run.id).withheld) == ("succeeded", False, "Half the fleet is missing.")
