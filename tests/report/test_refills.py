"""A plan, its saving and a node's patterns in the report."""

from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect

from cashcast.pipeline.refills.demand import NEEDED, Demand
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.placed import NONE_PLACED
from cashcast.pipeline.refills.planning import plan_morning
from cashcast.report import write_report
from cashcast.report.attention import Flag, find
from cashcast.report.fleet import read_fleet
from cashcast.report.in_memory import MemoryResults
from cashcast.results import COLUMNS
from cashcast.settings.refills import RefillSettings
from tests.report.fleets import AS_OF, HOSTILE

PAYDAY = "payday on the 20th or the working day before, 2.5 times"


@pytest.fixture(scope="module")
def planned(results):
    """`ATM1` has a hostile name, an empty till and a payday. `ATM2` may be running dry. No run knows of paydays."""
    tables = {name: results.read(name).replace({"node": {"ATM1": HOSTILE[1]}}) for name in COLUMNS}
    tables["series"].loc[tables["series"]["node"] == "ATM2", "reason"] = "may be running dry: 9 short days lately"
    tables["patterns"] = pd.DataFrame(
        [("series", HOSTILE[1], "payday", PAYDAY, 2.5)], columns=list(COLUMNS["patterns"])
    )
    tables["drivers"]["payday"] = float("nan")
    table = pd.DataFrame({"series_id": [HOSTILE[1], "ATM2", "removed"], "balance": [0, 9000, 0], "capacity": 12_000})
    demand, settings = Demand.of({name: tables[name] for name in NEEDED}, AS_OF), RefillSettings()
    made = plan_morning(demand, tables["series"], read_machines(table, settings), NONE_PLACED, settings)
    return MemoryResults(results.run, {**tables, **made.tables()})


def test_a_machine_that_may_be_running_dry_needs_attention(planned):
    fleet = read_fleet(planned)
    kinds = {fleet.nodes.at[each.node, "node"]: each.kind for each in find(planned, fleet, None)}
    assert kinds["ATM2"] == Flag.DRY


def test_the_orders_and_the_saving_lead_the_page_and_a_machine_shows_its_balance(page, planned, tmp_path):
    span = pd.Timestamp("2024-09-16"), pd.Timestamp(AS_OF)
    costs = {"fixed cycle": 2000.0, "min/max": 1000.0, "cashcast": 900.0, "perfect foresight": 500.0}
    rows = [(policy, "", *span, 2, 9, 1, 5e3, 0.1, cost, cost - 900) for policy, cost in costs.items()]
    replay = replace(planned, tables={"refill_scores": pd.DataFrame(rows, columns=list(COLUMNS["refill_scores"]))})
    page.goto(write_report(planned, tmp_path / "report.html", replay=replay).as_uri())

    expect(page.locator("h1")).to_have_text("Refill orders of Mon 16 Dec 2024")
    expect(page.locator("#orders .figures")).to_contain_text("401 10% below the best rule")
    expect(page.locator("#at-risk")).to_contain_text("It has no forecast, as it is inactive")
    page.locator("#order-list a").get_by_text(HOSTILE[1]).click()
    (load,) = planned.read("orders")["load"]
    expect(page.locator("[data-slot=plan]")).to_contain_text(f"Order {load:,.0f} for Tue 17 Dec 2024. Already empty.")
    visits = page.locator("[data-slot=balance]").evaluate("chart => chart.data[1]")
    assert (visits["x"][0], visits["y"][0]) == ("2024-12-17", load)
    expect(page.locator("[data-slot=patterns]")).to_have_text(PAYDAY.capitalize())
    expect(page.locator("[data-slot=forecast]")).not_to_contain_text("Payday")
    assert page.locator("img").count() == 0

    page.locator(".trail a").last.click()
    expect(page.locator("[data-slot=vault]")).to_contain_text(f"{load:,.0f}")
    page.set_viewport_size({"width": 375, "height": 700})
    page.locator(".brand").click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
