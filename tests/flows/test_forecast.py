from datetime import date
from itertools import pairwise

import pytest
from prefect import get_client
from prefect.blocks.system import Secret
from prefect.client.schemas.filters import FlowRunFilter

from cashcast import forecast as in_memory
from cashcast.flows.forecast import forecast
from cashcast.pipeline import stages
from cashcast.pipeline.threads import ThreadChunks
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.chunks import TaskChunks
from tests.commands import assert_views_hold, expected, filled, history, view
from tests.fleets import LEVELS
from tests.prefect_server import recorded
from tests.servers import PASSWORD, engine, execute

STAGES = [
    "extract 1/2",
    "set up",
    "clean 1/2",
    "learn the calendar",
    "adjust for the calendar 1/2",
    "add up the parents",
    "detect shifts and trim parents 1/2",
    "test for intermittency parents 1/2",
    "cross-validate",
    "combine and forecast 1/2",
    "reconcile",
    "check against the history",
    "load 1/2",
    "publish",
]


def task_runs(flow_run_id, last="prune old runs"):
    """By name, once all of them are recorded."""

    def read():
        found = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [flow_run_id]}))
        return {run.name: run for run in found}

    with get_client(sync_client=True) as client:
        return recorded(
            read, lambda runs: last in runs and all(run.state and run.state.is_final() for run in runs.values())
        )


def test_the_users_table_gives_the_python_calls_numbers_and_keeps_its_password(cashcast, database_url):
    renamed = history().rename(columns={"series_id": "ATM", "date": "day", "value": "cash"})
    renamed.assign(day=renamed["day"].dt.date).to_sql("payouts", engine(database_url), index=False)
    words = "run --source-table payouts --id ATM --date day --value cash --levels region,city --country GB-ENG"
    shown = cashcast(words, "--source-db", database_url, "--db", database_url, "--set", "chunk_size=7")
    assert_views_hold(database_url, in_memory(history(), levels=LEVELS, country="GB-ENG"))

    run = Store.open(database_url).published_run()
    records = [shown, execute(database_url, "select * from cashcast_runs"), task_runs(run.flow_run_id)]
    with get_client(sync_client=True) as client:
        records += [client.read_flow_run(run.flow_run_id).model_dump(), client.read_artifacts()]
        records += client.request("POST", "/logs/filter", json={"sort": "TIMESTAMP_DESC"}).json()
    assert "Gaps: a day with no row" in repr(records[5:])
    assert "nodes have a level shift" in repr(records[5:])
    assert PASSWORD not in repr(records)


@pytest.mark.parametrize(
    "settings",
    [
        {"select.method": "croston", "reconcile.method": "bottom_up", "shift.method": "none"},
        {"select.method": "statespace", "reconcile.method": "mint", "shift.method": "rolling"},
        {"select.method": "pattern", "reconcile.method": "middle_out", "reconcile.level": "city"},
    ],
    ids=lambda settings: settings["select.method"],
)
def test_every_method_gives_the_python_calls_numbers(cashcast, sqlite_url, settings):
    filled(sqlite_url)
    cashcast("run --db", sqlite_url, *(f"--set={key}={value}" for key, value in settings.items()))
    assert_views_hold(sqlite_url, in_memory(history(), levels=LEVELS, settings=settings))
    assert set(view(sqlite_url, "series")["method"]) <= {settings["select.method"], "simple"}


def test_chunks_that_wait_on_disk_give_the_same_numbers_and_leave_nothing(cashcast, sqlite_url, tmp_path, monkeypatch):
    filled(sqlite_url)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    cashcast("run --workers 2 --set chunk_size=2 --db", sqlite_url)
    assert_views_hold(sqlite_url, expected())
    assert not list(scratch.iterdir())


def stages_run_by(chunks, monkeypatch):
    """A list that gains the name of each stage that this kind of chunks runs."""
    names = []

    def noting(method):
        return lambda self, stage, work: names.append(stage.name) or method(self, stage, work)

    monkeypatch.setattr(chunks, "map", noting(chunks.map))
    monkeypatch.setattr(chunks, "once", noting(chunks.once))
    return names


def test_the_graph_has_the_python_calls_stages_and_a_block_can_name_the_store(prefect_api, sqlite_url, monkeypatch):
    filled(sqlite_url)
    in_flow, in_call = stages_run_by(TaskChunks, monkeypatch), stages_run_by(ThreadChunks, monkeypatch)
    Secret(value=sqlite_url).save("graph-store")
    run = forecast(horizon=5, as_of=date(2024, 10, 1), settings=Settings(db="secret:graph-store", chunk_size=7))
    assert (run.horizon, run.as_of, run.published) == (5, date(2024, 10, 1), True)
    in_memory(history(), levels=LEVELS)
    assert in_flow == in_call
    assert len(set(in_flow)) == len(stages.__all__)

    tasks = task_runs(run.flow_run_id)
    for before, after in pairwise(STAGES):
        assert tasks[before].id in {each.id for inputs in tasks[after].task_inputs.values() for each in inputs}, after
    assert all(task.state.is_completed() for task in tasks.values())
