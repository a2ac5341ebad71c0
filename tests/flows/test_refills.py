"""Refills from the command line: in a run, planned again, and exported."""

import time
import warnings
from datetime import timedelta
from pathlib import Path

import httpx
import pandas as pd
import pytest
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter

import cashcast as library
from cashcast.deployments.connection import flush
from tests.commands import expected, filled, view
from tests.servers import engine, execute
from tests.sql.samples import finish

URL = "sqlite:///cashcast.db"


def balances():
    """Each machine holds ten days' demand. All but `NA` and `007`, which is empty, are nearly full."""
    daily = expected().forecasts.query("level == 'series'").groupby("node")["mean"].mean()
    table = (10 * daily).round().rename("capacity").rename_axis("series_id").reset_index()
    return table.assign(balance=table["capacity"] * table["series_id"].map({"007": 0, "NA": 0.15}).fillna(0.9))


def message_of(event, api_url, run):
    """The server records an event a moment after it is told."""
    flush()
    query = {"event": {"name": [event]}, "related": {"id": [f"prefect.flow-run.{run.flow_run_id}"]}}
    for _ in range(300):
        if events := httpx.post(f"{api_url}/events/filter", json={"filter": query}, timeout=60).json()["events"]:
            return events[0]["payload"]["message"]
        time.sleep(0.1)
    raise TimeoutError


def assert_orders_are(url, plan):
    found = view(url, "orders").sort_values("series_id")
    assert len(plan.orders)
    assert found["series_id"].tolist() == plan.orders["series_id"].tolist()
    assert found["load"].tolist() == pytest.approx(plan.orders["load"].tolist())
    assert len(view(url, "refill_outlook")) == len(plan.outlook)


def test_a_night_from_the_banks_table_then_a_morning_from_a_file_then_a_night_whose_plan_fails(cashcast, prefect_api):
    store, table = filled("cashcast.db"), balances()
    theirs = table.assign(balance=table["balance"].mask(table["series_id"] == "quiet", -5))
    theirs.rename(columns={"series_id": "ATM", "balance": "cash"}).to_sql("cassettes", engine(URL), index=False)
    Path("bank.toml").write_text(
        'chunk_size = 5\n[refill]\nmachines_table = "cassettes"\ncolumns = {series_id = "ATM", balance = "cash"}\n'
        "visit_cost = 7\nnotes = {5 = 0.5, 10 = 0.5}"
    )
    terms = {"refill.visit_cost": 7, "refill.notes": {5: 0.5, 10: 0.5}}
    shown = cashcast("run --config bank.toml")
    assert "'quiet' has no plan: its balance of -5 is negative" in shown.err
    with pytest.warns(library.InputWarning):
        assert_orders_are(URL, library.plan_refills(expected(), table[table["series_id"] != "quiet"], settings=terms))
    night = store.published_run()
    assert "007" in message_of("cashcast.machines.at_risk", prefect_api, night)
    with get_client(sync_client=True) as client:
        artifacts = client.read_artifacts(flow_run_filter=FlowRunFilter(id={"any_": [night.flow_run_id]}))
    assert "| 007 |" in next(each.data for each in artifacts if each.key == "orders")

    later = night.as_of + timedelta(days=2)
    table.to_csv("machines.csv", index=False)
    Path("placed.csv").write_text("series_id,date,load\n")
    assert "Warning" not in cashcast(f"refills --machines machines.csv --placed placed.csv --as-of {later}").err
    again = library.plan_refills(expected(), table, as_of=later, settings=terms)
    assert_orders_are(URL, again)
    assert "refill" not in set(store.read("notices", night.id)["kind"])
    assert "not today's orders" in cashcast("export --what orders --out orders.xlsx").err
    sheet = pd.read_excel("orders.xlsx", dtype={"series_id": str}, keep_default_na=False, engine="calamine")
    assert set(sheet["series_id"]) == set(again.orders["series_id"])
    assert (5 * sheet["notes_of_5"] + 10 * sheet["notes_of_10"] == sheet["load"]).all()

    Path("bad.csv").write_text('series_id,balance,capacity\nNA,"1,200",9000\n007,lots,9000\n')
    for command in ("refills", "run"):
        assert "machine '007': its balance 'lots'" in cashcast(command, "--machines", "bad.csv", status=2).err
    assert_orders_are(URL, again)
    assert len(store.runs()) == 1

    execute(URL, "drop table cassettes")
    assert "of the same day, has one" in cashcast("run --config bank.toml", status=1).err
    assert_orders_are(URL, again)
    assert (
        "is published, but it has no refill plan" in cashcast(f"run --config bank.toml --as-of {later}", status=1).err
    )
    assert set(view(URL, "forecasts")["run_id"]) == {night.id + 2}
    assert view(URL, "orders").empty
    assert "cassettes" in message_of("cashcast.refills.failed", prefect_api, store.published_run())
    assert "has no refill plan" in cashcast("export --what orders --out orders.xlsx", status=2).err


def test_a_plan_is_replaced_whole_in_every_database(database_url):
    store = filled(database_url)
    run_id = store.start_run("forecast", {})
    store.save(run_id, {"notices": pd.DataFrame({"kind": ["choice"], "message": ["The forecast's own."]})})
    finish(store, run_id)
    for table in (balances().iloc[1:], balances()):
        with warnings.catch_warnings(action="ignore"):
            plan = library.plan_refills(expected(), table)
        store.replace_plan(run_id, plan._tables())
        assert_orders_are(database_url, plan)
        assert len(store.read("notices", run_id)) == 1 + len(plan.notices)
    with pytest.raises(KeyError):
        store.replace_plan(run_id, plan._tables() | {"vault": plan.orders})
    assert_orders_are(database_url, plan)
