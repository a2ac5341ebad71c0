import base64
from xml.etree import ElementTree

import numpy as np
import pytest
from prefect import flow, get_client
from prefect.states import Running

from cashcast.notices import Notice
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.monitoring import monitor
from cashcast.tasks.steps import steps
from tests.prefect_server import artifacts_of, events_of
from tests.servers import execute
from tests.sql.samples import finish
from tests.tasks.monitoring.nights import IDS, day, night

pytestmark = pytest.mark.usefixtures("prefect_api")


@pytest.fixture
def store(sqlite_url):
    return Store.open(sqlite_url)


@flow(validate_parameters=False)
def only_monitor(work):
    with steps(Settings()):
        return work()


def monitored(store, run):
    """The state of a flow that only monitors, and its artifacts by key."""
    state = only_monitor(lambda: monitor(store, run, Settings()), return_state=True)
    return state, artifacts_of(state.state_details.flow_run_id)


def test_a_bad_night_leaves_artifacts_and_events_that_say_what_changed(store):
    ids = (*IDS, "<b>a|b</b>")
    night(store, [100] * 40, ids, fallbacks=["atm00"], shifts={"atm01": day(20), "atm02": day(5)})
    shifts = {"atm01": day(22), "atm02": day(35), "<b>a|b</b>": day(30), "atm04": day(-200)}
    notices = [Notice("stale", "The feed stalled."), Notice("set_aside", "*x* is no number.", "atm03")]
    notices.append(Notice("unusual", "The fleet pays three times as much."))
    notices += [Notice("implausible", f"{name} is forecast at 0.", name) for name in IDS]
    run = night(store, [100] * 40 + [np.nan, 300], ids, fallbacks=IDS[:3], shifts=shifts, notices=notices)

    state, artifacts = monitored(store, run)

    assert "| Fallbacks | 3 (previous run: 1) |" in artifacts["summary"]
    assert "| 7 days | 17,500 | 20,000 |" in artifacts["summary"]
    assert artifacts["new-shifts"].splitlines()[4:] == [
        "| atm02 | series | 2024-02-05 | +50% |",
        r"| &lt;b&gt;a\|b&lt;/b&gt; | series | 2024-01-31 | +50% |",
    ]
    for row in ("| atm01 | this run | too short |", "| atm00 | earlier |", r"| set aside | \*x\* is no number. |"):
        assert row in artifacts["fallbacks-and-rows-set-aside"]
    assert "| 2024-02-09 | series | 25 | 66.7% | -66.7% | 0% |" in artifacts["accuracy"]
    chart = ElementTree.fromstring(base64.b64decode(artifacts["fleet-forecast"].partition("base64,")[2]))
    assert {"History", "Forecast", "90% band"} <= set(chart.itertext())
    events = events_of(state.state_details.flow_run_id, 5)
    names = ("accuracy.dropped", "fallbacks.jumped", "feed.stale", "fleet.unusual", "forecast.implausible")
    assert sorted(events) == [f"cashcast.{name}" for name in names]
    assert "**Alert:** atm00 is forecast at 0. atm01" in artifacts["summary"]
    assert events["cashcast.forecast.implausible"].endswith("0. More like these are in cashcast_notices.")
    assert "**Alert:** The fleet pays three times as much." in artifacts["summary"]
    assert events["cashcast.feed.stale"] == "The feed stalled."


@pytest.mark.parametrize("history", [[0.0], [np.nan] * 3, [-5e12, 5e12]])
def test_a_first_run_has_every_artifact_and_no_alert(store, history):
    state, artifacts = monitored(store, night(store, history, fallbacks=IDS))
    assert (state.result(), len(artifacts)) == ([], 5)


def test_a_trial_that_is_not_published_alerts_nobody_and_takes_over_no_artifact(store):
    night(store, [100] * 10)
    state, artifacts = monitored(store, night(store, [100] * 10 + [900], fallbacks=IDS, publish=False))
    assert state.result() == []
    assert [name.partition(":")[0] for name in artifacts] == ["Run 2, as of 2024-01-11, not published"] * 5


def test_a_failed_step_spares_the_run_and_the_other_steps(store, sqlite_url):
    night(store, [100] * 10)
    run = night(store, [100] * 11)
    execute(sqlite_url, "drop table cashcast_accuracy")
    state, artifacts = monitored(store, run)
    assert state.is_completed()
    assert store.published_run().id == run.id
    assert "summary" in artifacts
    assert "accuracy" not in artifacts


def test_killed_runs_stop_showing_as_running(store, sqlite_url):
    with get_client(sync_client=True) as client:
        flow_runs = [str(client.create_flow_run(only_monitor, state=Running()).id) for _ in range(4)]
        finish(store, store.start_run("backtest", {}, flow_runs[0]))
        execute(sqlite_url, "update cashcast_runs set finished_at = '2024-01-01 00:00:00.000000'")
        store.fail_run(store.start_run("forecast", {}, flow_runs[1]), "It was killed.")
        finish(store, store.start_run("backtest", {}, flow_runs[2]))
        store.start_run("forecast", {}, flow_runs[3])
        monitored(store, night(store, [100] * 10))
        states = [client.read_flow_run(each).state.name for each in flow_runs]
    assert states == ["Crashed", "Crashed", "Running", "Running"]
