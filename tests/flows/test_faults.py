"""Each fault strikes while the run is held in its load by a lock on one of the result tables."""

import os
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from cashcast import forecast as in_memory
from cashcast.flows.forecast import forecast
from cashcast.settings.loading import load_settings
from tests.commands import PROGRAM, assert_views_hold, expected, filled, history, view
from tests.fleets import LEVELS
from tests.servers import PASSWORD, engine, execute

WAITING = "select pid from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()"
DASK_WORKER = """
import asyncio, distributed, sys

async def work():
    async with distributed.Worker(sys.argv[1], nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()

asyncio.run(work())
"""


@pytest.fixture
def store(postgres_url):
    return filled(postgres_url)


@pytest.fixture
def background():
    with ThreadPoolExecutor() as threads:
        yield threads.submit


@contextmanager
def load_held(url):
    """Gives a function that returns the sessions that are waiting, once there are so many."""

    def waiting(count=1):
        deadline = time.monotonic() + 300  # a cold worker compiles its kernels first
        while len(sessions := execute(url, WAITING)) < count:
            assert time.monotonic() < deadline
            time.sleep(0.1)
        return [pid for (pid,) in sessions]

    with engine(url).begin() as connection:
        connection.exec_driver_sql("lock table cashcast_series in exclusive mode")
        yield waiting


def settings_for(url, *assignments):
    return load_settings(assignments=assignments, flags={"db": url})


def statuses(store):
    return [run.status for run in reversed(store.runs())]


def test_a_killed_run_leaves_the_views_whole_and_the_next_one_works(cashcast, store, postgres_url, tmp_path):
    cashcast("run --horizon 3 --db", postgres_url)
    before = view(postgres_url, "forecasts")
    with load_held(postgres_url) as waiting:
        command = [*PROGRAM, "run", "--db", postgres_url]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | {"TMPDIR": str(tmp_path)}) as run:
            try:
                waiting()
                assert statuses(store) == ["succeeded", "running"]
            finally:
                run.kill()
    assert view(postgres_url, "forecasts").equals(before)
    assert "killed" in cashcast("runs --db", postgres_url).out

    cashcast("run --db", postgres_url)
    assert statuses(store) == ["succeeded", "failed", "succeeded"]
    assert_views_hold(postgres_url, expected())


def test_two_runs_at_once_do_not_mix(cashcast, store, postgres_url, background):
    with load_held(postgres_url) as waiting:
        runs = [background(forecast, horizon, settings=settings_for(postgres_url, "workers=1")) for horizon in (3, 9)]
        waiting(2)
    assert {run.result().horizon for run in runs} == {3, 9}
    assert_views_hold(postgres_url, in_memory(history(), store.published_run().horizon, LEVELS))


def test_a_database_restart_is_retried(cashcast, store, postgres_server, postgres_url, background):
    def restart():
        with pytest.raises(Exception, match="connection"), load_held(postgres_url) as waiting:  # noqa: PT012
            held.set_result(None)
            waiting()
            postgres_server.crash()
        postgres_server.start()

    held = Future()
    restarted = background(restart)
    held.result()
    shown = cashcast("run --set retries.delay_seconds=0.2 --set retries.count=9 --db", postgres_url)
    restarted.result()
    assert "Trying again" in shown.err
    assert PASSWORD not in shown.err
    assert_views_hold(postgres_url, expected())


def test_a_lasting_error_is_not_retried_and_marks_the_run_failed(cashcast, store, postgres_url):
    execute(postgres_url, "alter table cashcast_cash_needs add constraint never check (periods < 0)")
    shown = cashcast("run --db", postgres_url, status=1)
    assert "Trying again" not in shown.err
    assert "never" in shown.err.splitlines()[-1]
    assert (statuses(store), len(view(postgres_url, "forecasts"))) == (["failed"], 0)
    assert "never" in store.runs()[0].error


def test_a_source_that_stays_out_of_reach_is_recorded_as_a_failure(cashcast, postgres_server, postgres_url):
    store = filled("cashcast.db")
    postgres_server.crash()
    try:
        words = "run --source-table t --set retries.count=2 --set retries.delay_seconds=0.01 --source-db"
        shown = cashcast(words, postgres_url, status=1)
    finally:
        postgres_server.start()
    assert shown.err.count("Trying again") == 2
    assert statuses(store) == ["failed"]
    assert PASSWORD not in shown.err + store.runs()[0].error


def test_dask_gives_the_same_numbers_though_a_worker_is_killed(cashcast, store, postgres_url, background):
    distributed = pytest.importorskip("distributed")
    from cashcast.tasks.pools.cluster import local_cluster

    result = expected()  # first, so that the workers find the kernels compiled
    with local_cluster(0) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        address = cluster.scheduler_address
        assert address.startswith("tcp://127.0.0.1:")
        assert cluster.scheduler.http_server.address == "127.0.0.1"
        with subprocess.Popen([sys.executable, "-c", DASK_WORKER, address], stderr=subprocess.DEVNULL) as doomed:
            try:
                with load_held(postgres_url) as waiting:
                    client.wait_for_workers(1)
                    (busy,) = client.nthreads()
                    run = background(forecast, settings=settings_for(postgres_url, f"dask={address}", "chunk_size=6"))
                    waiting()
                    assert client.processing()[busy]
                    doomed.kill()
            finally:
                doomed.kill()

        async def start_another():  # in this process, which has already imported everything
            return await distributed.Worker(address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")

        another = client.sync(start_another)
        try:
            assert run.result().published
            assert busy not in client.nthreads()
        finally:
            client.sync(another.close)
    assert_views_hold(postgres_url, result)
