"""A plan, the order book and the statement in the report, on a screen and on paper."""

import re
import subprocess
from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest
from playwright.sync_api import expect

import cashcast
from cashcast.pipeline.refills.demand import NEEDED, Demand
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.placed import NONE_PLACED
from cashcast.pipeline.refills.planning import plan_morning
from cashcast.plan import RISKS
from cashcast.report import page as report_page
from cashcast.report import write_report
from cashcast.report.attention import Flag, find
from cashcast.report.figures import balance_figure
from cashcast.report.fleet import read_fleet
from cashcast.report.in_memory import MemoryResults
from cashcast.report.summary import summarise_plan
from cashcast.results import COLUMNS
from cashcast.settings.refills import RefillSettings
from tests.report import mornings
from tests.report.fleets import AS_OF, HOSTILE, history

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
    rows = [(policy, "", *span, 2, 9, 1, 5e3, 0.1, cost, cost - 900, 0) for policy, cost in costs.items()]
    what_if = ("min/max", "", *span, 2, 9, 1, 5e3, 0.1, 950.0, 900.0, 0, "refill.interest=0.3", "30% interest")
    rows = [what_if, *((*row, "cashcast", "100 a visit") for row in rows)]
    replay = replace(planned, tables={"refill_scores": pd.DataFrame(rows, columns=list(COLUMNS["refill_scores"]))})
    page.goto(write_report(planned, tmp_path / "report.html", replay=replay).as_uri())

    expect(page.locator("h1")).to_have_text("Refill orders of Mon 16 Dec 2024")
    expect(page.locator("#orders .figures")).to_contain_text("401 10% below the best rule")
    expect(page.locator("#saving")).to_contain_text("at the plan’s own costs: 100 a visit.")
    expect(page.locator("#at-risk")).to_contain_text("It has no forecast, as it is inactive")
    page.locator("#order-list a").get_by_text(HOSTILE[1]).click()
    (load,) = planned.read("orders")["load"]
    expect(page.locator(".briefing")).to_contain_text(f"Order {load:,.0f} for Tue 17 Dec.")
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


@pytest.fixture(scope="module")
def busy(results):
    tables = {name: results.read(name) for name in COLUMNS} | mornings.plan_tables()
    doubt = {"kind": "implausible", "node": "ATM9", "message": "ATM9 is forecast at 0, though it is trading."}
    tables["notices"] = pd.DataFrame([doubt])
    tables["drivers"]["predictors"] = 1.25
    return MemoryResults(results.run, tables)


@pytest.fixture(scope="module")
def morning(busy, tmp_path_factory):
    path = tmp_path_factory.mktemp("morning") / "report.html"
    return write_report(busy, path, book=mornings.order_book(), statement=mornings.statement()).as_uri()


def printed(page, folder):
    page.pdf(path=folder / "report.pdf", format="A4")
    return subprocess.run(["pdftotext", "-layout", folder / "report.pdf", "-"], capture_output=True, text=True).stdout


def test_paper_has_every_row_with_its_reason_and_headings(page, morning, tmp_path):
    page.goto(f"{morning}#orders")
    expect(page.locator("#order-list tbody tr:visible")).to_have_count(12)
    text = printed(page, tmp_path)
    assert re.findall(r"^\W*(T\d{3}) .*1,000 EUR", text, re.MULTILINE) == mornings.TODAY
    assert re.findall(r"\bL\d{3}\b", text) == mornings.LATER
    assert re.findall(r"\bR\d{3}\b", text) == mornings.AT_RISK
    assert text.count("It will probably") == 3 + len(mornings.TODAY + mornings.LATER + mornings.AT_RISK)
    browsed = text[text.index("Browse the fleet") :]
    assert re.search(r"Name .* Flag +Method", browsed)
    assert len(set(re.findall(r"ATM\d+", browsed))) == 20
    assert "1 to 30 of 30" in browsed
    expect(page.locator("#nodes tbody tr")).to_have_count(20)


def test_a_printed_chart_is_whole_and_the_forecast_is_unfolded(page, morning, tmp_path):
    page.goto(f"{morning}#level=series&node=ATM3")
    last_label = page.locator("[data-slot=autocorrelations] .xtick").last.text_content()
    text = printed(page, tmp_path)
    assert "29 Dec" in text[: text.index("The whole history")]
    assert re.search(rf"13 +{last_label}", text)
    assert "Sun 12 Jan 2025" in text


def test_a_list_that_is_cut_says_so(busy, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "_MOST_ROWS", 100)
    assert "This list stops at 100 of 111" in write_report(busy, tmp_path / "report.html").read_text("utf-8")


def test_today_is_apart_from_later_mornings_and_each_currency_from_the_others(page, morning):
    page.goto(f"{morning}#orders")
    expect(page.locator("#orders .figure")).to_have_text(["111", "109,000 EUR", "700 USD", "31"])
    expect(page.locator("#orders .figures")).to_contain_text("They make 110 stops")
    expect(page.locator("#later")).to_contain_text("9 visits and 45,000 EUR")
    expect(page.locator("#order-list .chief:visible")).to_contain_text(["1,000 EUR", "700 USD", "Empty it"])
    expect(page.locator("#order-list tbody tr").first).to_contain_text("<b>mall</b>")
    expect(page.locator("#vault tbody tr").first).to_contain_text("123,456")
    expect(page.locator("#fleet .figure").filter(has_text="USD")).to_have_count(2)
    expect(page.locator("#total")).to_have_count(0)
    page.goto(f"{morning}#level=region&node=north")
    expect(page.locator("#node")).to_contain_text("different currencies")
    expect(page.locator("#node .figure")).to_have_count(0)


def test_a_machine_leads_with_its_risks_and_its_order_and_browse_flags_it(page, morning):
    page.goto(f"{morning}#level=series&node=ATM6")
    expect(page.locator(".briefing li")).to_have_text([f"{RISKS[kind]}. Its trouble is {kind}." for kind in RISKS])
    expect(page.locator("#node")).not_to_contain_text("Nothing stands out")
    expect(page.locator("[data-slot=forecast] thead")).to_contain_text("Predictors")
    for wanted, name in (("at risk", "ATM6"), ("late van", "ATM7"), ("check forecast", "ATM9")):
        page.locator("#filter").fill(wanted)
        expect(page.locator("#nodes tbody th")).to_have_text([name])
    page.goto(f"{morning}#level=series&node=ATM5")
    expect(page.locator(".briefing")).to_contain_text("Empty it on Tue 17 Dec.")


def test_the_book_the_statement_and_a_doubted_forecast_are_shown(page, morning):
    page.goto(f"{morning}#book")
    expect(page.locator("#book .figure")).to_have_text(["2", "1", "1", "0"])
    expect(page.locator("#sent")).to_contain_text("has 1 of these as sent")
    expect(page.locator("#book-list")).to_contain_text("asked for 5,000. It came on Fri 13 Dec. It brought 3,000.")
    expect(page.locator(".account")).to_contain_text(["510 less than the rule", "Full days"])
    expect(page.locator("#dry-days tbody")).to_have_text("ATM7 Tue 26 Nov A late van", use_inner_text=True)
    expect(page.get_by_role("alert").filter(has_text="Check 1 forecast")).to_be_visible()
    expect(page.locator("#findings tbody tr").first).to_contain_text("ATM9 is forecast at 0")


def test_a_phone_shows_reasons_and_says_how_many_rows_there_are(page, morning):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{morning}#orders")
    expect(page.locator("#order-list .detail").first).to_be_visible()
    for name, rows, number in (("111 orders", "#order-list tbody tr", 111), ("31 machines", "#at-risk li", 36)):
        page.get_by_role("button", name=f"Show all {name}").click()
        expect(page.locator(f"{rows}:visible")).to_have_count(number)
    expect(page.locator("html")).to_have_js_property("scrollWidth", 360)


def test_a_plan_says_so_once_its_morning_has_passed(page, morning):
    page.goto(f"{morning}#orders")
    for now, is_old in ((datetime(2024, 12, 16, 23), False), (datetime(2024, 12, 17, 1), True)):
        page.evaluate(
            """now => {
              const Real = Date;
              window.Date = class extends Real { constructor(given = now) { super(given); } };
              dispatchEvent(new Event("focus"));
              window.Date = Real;
            }""",
            now.isoformat(),
        )
        expect(page.get_by_text("These are not today’s orders")).to_be_visible(visible=is_old)


def test_a_night_whose_plan_failed_says_so_and_why(results, tmp_path):
    tables = {name: results.read(name) for name in COLUMNS}
    assert "plan failed" not in write_report(results, tmp_path / "report.html").read_text("utf-8")
    tables["notices"] = pd.DataFrame([{"kind": "refill", "node": None, "message": "There is no table atms."}])
    run = replace(results.run, settings={"refill": {"machines_table": "atms"}})
    text = write_report(MemoryResults(run, tables), tmp_path / "report.html").read_text("utf-8")
    assert re.search(r'role="alert">.*its plan failed.*\s*There is no table atms', text)


def test_a_notebook_keeps_currencies_and_later_mornings_apart(busy):
    facts = summarise_plan(AS_OF, busy.tables).facts
    assert (facts["Orders"], facts["Later"][:8]) == ("111 visits, loading 109,000 EUR and 700 USD", "9 visits")
    loads = {bar.name: list(bar.y) for bar in balance_figure(busy.tables, None).data}
    assert (loads["Loaded EUR"], loads["Loaded USD"]) == ([109_000], [700])


def test_a_level_called_currency_is_never_added_up(tmp_path):
    rows = history({"A": [100.0] * 56, "B": [7.0] * 56})
    result = cashcast.forecast(
        rows.assign(currency=rows["series_id"].map({"A": "EUR", "B": "USD"})), levels=["currency"]
    )
    assert "2,800 EUR and 196 USD over" in repr(result)
    assert "<img" not in result._repr_html_()
    text = result.report(tmp_path / "report.html").read_text("utf-8")
    assert re.findall(r'class="figure several">(.*?)<', text)[:2] == ["700 EUR", "49 USD"]
