"""What someone who works only in Prefect's UI can do and see."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.states import Cancelled

from cashcast.deployments.schedules import served_flows
from cashcast.errors import InputError, RunError
from cashcast.flows.backtest import backtest
from cashcast.flows.forecast import forecast
from cashcast.flows.ingest import ingest
from cashcast.flows.refills import refills
from cashcast.settings.loading import load_settings
from cashcast.settings.operations import DEFAULTS
from cashcast.sql import Store
from cashcast.tasks.advice import for_form
from cashcast.tasks.monitoring import watch
from cashcast.tasks.monitoring.states import correct_states
from tests.commands import filled, history, view
from tests.prefect_server import artifacts_of, events_of, last_flow_run, log_of
from tests.servers import engine

URL = "sqlite:///cashcast.db"
AT_RISK = "cashcast.machines.at_risk"


def write_machines(empty, day="2024-10-13"):
    """One machine is empty, and the other nearly full."""
    rows = [f"{name},{0 if name == empty else 29_000},30000,{day}" for name in ("007", "NA")]
    Path("machines.csv").write_text("\n".join(["series_id,balance,capacity,as_of", *rows]))


@contextmanager
def deployment(flow, *assignments):
    """Gives a function that starts a run as the form does, but runs it in this process."""
    (served,) = (each for each in served_flows(DEFAULTS.schedule) if each.flow is flow)

    def start(**parameters):
        flow_run = client.create_flow_run_from_deployment(deployment_id, parameters=parameters)
        return run_flow(flow, flow_run, flow_run.parameters)

    with get_client(sync_client=True) as client:
        deployment_id = served.deployment(load_settings(assignments=assignments)).apply()
        try:
            yield start
        finally:
            client.delete_deployment(deployment_id)


def test_a_file_is_loaded_and_advice_names_the_forms_fields(cashcast):
    Path("in.csv").write_text("series_id,date,value\na,1/2/2024,5\na,1/3/2024,6\nb,2/2/2024,7\nb,2/3/2024,8\n")
    with deployment(ingest) as start:
        with pytest.raises(InputError, match=r"`options\.dayfirst`") as raised:
            start(file="in.csv")
        assert "--" not in str(raised.value)
        assert start(file="in.csv", options={"dayfirst": False}).summary.new_rows == 4


def test_a_wrong_column_or_country_names_the_setting(cashcast):
    history().to_sql("cash", engine(URL), index=False)
    with deployment(forecast) as start:
        for settings, advice in (
            ({"source": {"table": "cash", "value": "amount"}}, r"source\.value"),
            ({"source": {"table": "cash"}, "country": "Britain"}, "GB"),
        ):
            with pytest.raises(InputError, match=advice) as raised:
                start(settings=settings)
            assert "--" not in str(raised.value)


@pytest.mark.parametrize(
    ("message", "in_the_form"),
    [
        ("Give --machines, or an earlier --as-of.", "Give `refill.machines`, or an earlier `as_of`."),
        ("source.id (--id) is not in --source-table.", "source.id is not in `source.table`."),
        ("Run once with --force-publish.", "Run once with `max_lost_share = 1`."),
        ("Use `cashcast refills --as-of`, for a--id or --other.", None),
    ],
)
def test_flags_become_fields(message, in_the_form):
    assert for_form(message, ["as_of", "settings"]) == (in_the_form or message)


def test_a_morning_keeps_its_orders_through_failed_reruns_and_trials_and_is_planned_again(cashcast):
    filled(URL)
    write_machines(empty="007")
    with deployment(forecast, "refill.machines=machines.csv", "refill.send=true") as start:
        night = start()
        pages = artifacts_of(night.flow_run_id)
        assert "**Alert:** May run dry before a van can come (1): 007." in pages["summary"]
        assert "### Sent, and not yet delivered" in pages["orders"]

        with pytest.raises(RunError, match="not published: its refill plan failed, and run 1"):
            start(horizon=3)
    assert set(view(URL, "orders")["run_id"]) == {night.id}

    write_machines(empty="NA")
    with deployment(refills) as start:
        start(publish=False, settings={"refill": {"machines": "machines.csv"}})
    assert list(artifacts_of(last_flow_run("refills")["id"])) == ["Run 1, as of 2024-10-13, not published: orders"]
    assert "NA" not in set(view(URL, "orders")["series_id"])

    cashcast("refills --machines machines.csv")
    replanning = last_flow_run("refills")["id"]
    assert "| NA |" in artifacts_of(replanning)["orders"]
    assert "NA" in events_of(replanning)[AT_RISK]


def test_a_first_run_whose_plan_fails_says_so_in_its_summary(cashcast):
    filled(URL)
    cashcast("run --set refill.machines_table=mistyped", status=1)
    pages = artifacts_of(Store.open(URL).published_run().flow_run_id)
    assert all("**Alert:** Run 1 has no refill plan." in pages[key] for key in ("summary", "orders"))


def test_a_run_that_is_stopped_just_after_publishing_raises_its_alerts_and_says_that_it_is_live(cashcast, monkeypatch):
    def stopped_meanwhile(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        return find_changes(*arguments)

    find_changes = watch.find_changes
    monkeypatch.setattr(watch, "find_changes", stopped_meanwhile)
    store = filled(URL)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts by ignoring it.
    try:
        with pytest.raises(KeyboardInterrupt):
            forecast(horizon=2, settings=load_settings())
    finally:
        signal.signal(signal.SIGINT, handler)

    flow_run = store.published_run().flow_run_id
    assert "cashcast.feed.stale" in events_of(flow_run)
    assert "summary" in artifacts_of(flow_run)
    assert "Run 1 had been published when it was stopped" in log_of(flow_run)
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run, Cancelled(), force=True)  # as a worker does once the process has gone
        correct_states(store.runs())
        state = client.read_flow_run(flow_run).state
    assert (state.name, state.is_cancelled()) == ("CancelledAfterPublishing", True)
    assert "had been published" in state.message


def test_a_backtest_leaves_its_saving_and_scores_and_its_log_tells_the_origins_apart(cashcast):
    filled(URL)
    write_machines(empty="007")
    with deployment(backtest, "refill.machines=machines.csv", "refill.visit_cost=7", "refill.replay_weeks=2") as start:
        run = start(origins=2, horizon=7, refills=True)
    page, store = artifacts_of(run.flow_run_id)["backtest"], Store.open(URL)
    scores = store.read("scores", run.id).set_index(["variant", "level", "horizon", "method"])
    cost = store.read("refill_scores", run.id).set_index("policy")["cost"]["cashcast"]
    assert f"| series | cashcast | {scores['wape']['cashcast', 'series', 'all', 'all']:.1%} |" in page
    assert "from 2024-09-30 to 2024-10-13" in page
    assert store.read("refill_scores", run.id)["costs"][0] in page
    assert float(page.partition("\n| cashcast |")[2].split("|")[0]) == pytest.approx(cost, abs=0.5)
    for origin in ("2024-09-29", "2024-10-06"):
        assert f"replay cashcast from {origin}: Pooled" in log_of(run.flow_run_id)


@pytest.mark.parametrize("served", served_flows(DEFAULTS.schedule), ids=lambda served: served.name)
def test_a_form_is_short_has_each_field_once_and_ends_with_the_settings(served):
    schema = served.flow.parameters.model_dump()

    def titles(properties):
        for field in sorted(properties.values(), key=lambda field: field["position"]):
            yield field["title"]
            if "$ref" in field:
                yield from titles(schema["definitions"][field["$ref"].rpartition("/")[2]]["properties"])
            else:
                assert field["description"]

    shown = list(titles(schema["properties"]))
    assert len(set(shown)) == len(shown) < 45
    assert shown[-1] == "db"
    assert not [title for title in shown if title.endswith("Settings")]


def test_a_backtest_needs_no_settings(cashcast):
    with pytest.raises(InputError, match=r"no history in cashcast\.db"):
        backtest()
