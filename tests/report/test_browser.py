"""The report in Chromium. The `page` fixture fails a test on any request or console error."""

import re
from datetime import timedelta
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from cashcast.events import events_from_frame
from cashcast.pipeline.backtest import Variant, replay, score, set_up_backtest
from cashcast.report import nodes, write_report
from cashcast.report.in_memory import MemoryResults
from cashcast.results import COLUMNS
from cashcast.settings.forecasting import ForecastSettings
from tests.report.fleets import AS_OF, HOSTILE, HOSTILE_EVENT, HOSTILE_LEVEL, busy, finish, forecast, history, stored

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def report(results, tmp_path_factory):
    return write_report(results, tmp_path_factory.mktemp("report") / "report.html")


def visit(page, path, node=None, level="series"):
    page.goto(f"{path.as_uri()}#{urlencode({'level': level, 'node': node}) if node else 'fleet'}")
    expect(page.locator("#node" if node else "#overview")).to_be_visible()
    if node and level == "series":
        expect(page.locator("#node h1")).to_have_js_property("textContent", node)


def traces(page, card="[data-slot=timeline]"):
    drawn = page.locator(f"{card} .chart").first.evaluate("chart => chart.data.filter(trace => trace.name)")
    return {trace["name"]: trace for trace in drawn}


def hover_by_keys(page, chart, keys=("ArrowRight",)):
    page.locator(chart).first.focus()
    for key in keys:
        page.keyboard.press(key)
    return page.locator(f"{chart} .hovertext")


def names_in_table(page):
    return page.locator("#nodes tbody th").all_text_contents()


def test_the_overview_has_the_stored_figures(page, report, results):
    visit(page, report)
    needs = results.read("cash_needs").query("periods == 7")
    total, machines = needs.iloc[0], needs.query("level == 'series'")
    cells = [f"{figure:,.0f}" for figure in (total["mean"], machines["q95"].sum(), total["q95"])]
    expect(page.locator("#cycles tr", has_text="7 days").locator("td")).to_have_text(cells)

    errors = results.read("accuracy", level="series")
    wape = errors["absolute_error"].sum() / errors["actual"].sum()
    shown = page.locator("#accuracy tr", has_text="series").locator("td").first.inner_text()
    assert float(shown.rstrip("%")) == pytest.approx(100 * wape, abs=0.5)
    assert sum(map(int, page.locator("#methods td:nth-child(3)").all_inner_texts())) == 30
    expect(page.locator("#profiles h2").first).to_have_text("Day of the week")
    assert "Forecast" in traces(page, "#total")


def test_attention_is_filtered_by_kind_and_leads_to_the_node(page, report):
    visit(page, report)
    page.locator("#kinds").get_by_role("button", name="Outage").click()
    expect(page.locator("#findings tbody tr:visible th")).to_have_text(["down", "was down"])
    page.locator("#findings").get_by_role("link", name="was down").click()
    expect(page.locator("#node h1")).to_have_text("was down")
    assert traces(page)["Outage"]["x"] == ["2024-12-07", "2024-12-08", "2024-12-09"]
    page.go_back()
    expect(page.locator("#findings")).to_be_in_viewport()


def test_a_chart_shows_what_the_run_stored(page, report, results):
    visit(page, report, "shifted")
    drawn, stored_rows = traces(page), results.read("forecasts", nodes=["shifted"])
    assert (drawn["Discarded"]["x"][-1], drawn["Kept"]["x"][0]) == ("2024-11-10", "2024-11-11")
    assert drawn["Kept"]["y"] == (2 * busy(1000, 100)[-35:]).tolist()
    assert drawn["Forecast"]["x"] == stored_rows["date"].astype(str).tolist()
    assert drawn["Forecast"]["y"] == pytest.approx(stored_rows["mean"].tolist())
    assert drawn["Before reconciliation"]["y"] == pytest.approx(stored_rows["base_mean"].tolist())
    assert drawn["90% range"]["y"] == pytest.approx([*stored_rows["q95"], *stored_rows["q05"][::-1]])
    assert "2024-12-25" in drawn["Holiday or event"]["x"]
    expect(page.locator("#node .annotation")).to_contain_text("Level shift +")
    expect(page.locator("[data-slot=autocorrelations] .point")).to_have_count(14)
    expect(page.locator("[data-slot=candidates] tbody tr")).to_have_count(
        len(results.read("candidates", nodes=["shifted"]))
    )

    label = hover_by_keys(page, "[data-slot=timeline] .chart")
    expect(label).to_contain_text(f"Mon 16 Dec 2024Forecast {stored_rows['mean'][0]:,.0f}")
    page.locator("#node").get_by_role("button", name="All").click()
    expect(page.locator("[data-slot=timeline] .chart").first).to_contain_text("Jan 2024")


def test_an_outlier_does_not_flatten_its_chart(page, report):
    visit(page, report, "outlier")
    assert traces(page)["High outlier"]["x"] == ["2024-12-13"]
    assert page.locator("#node .chart").first.evaluate("chart => chart.layout.yaxis.range[1]") < 3000


def test_an_outlier_is_high_or_low_beside_its_neighbours(page, results, tmp_path):
    tables = {name: results.read(name) for name in COLUMNS}
    values = np.r_[9000, np.full(99, 100.0), 5000, np.full(100, 100.0), np.full(99, 8000.0), 200, np.full(50, 8000.0)]
    tables["histories"]["packed"] = values.astype("<f4").tobytes()
    days = pd.date_range(end=AS_OF, periods=len(values))[[100, 300]]
    tables["masked"] = pd.DataFrame({"level": "series", "node": "ATM1", "date": days, "kind": "outlier", "value": 1.0})
    visit(page, write_report(MemoryResults(results.run, tables), tmp_path / "report.html"), "ATM1")
    drawn = traces(page)
    assert drawn["High outlier"]["x"] + drawn["Low outlier"]["x"] == days.astype(str).tolist()


def test_an_intermittent_machine_shows_its_intervals_and_sizes(page, report):
    visit(page, report, "quiet")
    shown = [
        page.locator(f"[data-slot={name}]").evaluate("chart => chart.data[0].y") for name in ("intervals", "sizes")
    ]
    assert [set(values) for values in shown] == [{7, 8}, {50, 80}]


@pytest.mark.parametrize(("node", "words"), [("removed", "no forecast"), ("stopped", "zero"), ("new", "simple model")])
def test_a_machine_without_a_model_says_why(page, report, node, words):
    visit(page, report, node)
    expect(page.locator("[data-slot=why]")).to_contain_text(words)
    assert "History" in traces(page)


def test_search_needs_only_the_keyboard(page, report):
    visit(page, report)
    page.keyboard.press("/")
    page.keyboard.type("DOWN")
    expect(page.locator("#matches > li > bdi")).to_have_text(["down", "was down"])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#node h1")).to_have_text("was down")
    expect(page.locator("#node h1")).to_be_focused()

    page.keyboard.press("/")
    page.keyboard.type("xyz")
    expect(page.locator("#matches")).to_contain_text("Nothing")
    page.keyboard.press("Escape")
    expect(page.locator("#matches")).to_be_hidden()


def test_the_table_sorts_filters_and_pages(page, report):
    visit(page, report)
    assert set(names_in_table(page)[:2]) == {"shifted", "shifted long ago"}
    page.locator("#next").click()
    assert names_in_table(page)[-3:] == ["quiet", "stopped", "removed"]
    page.locator("#nodes").get_by_role("button", name="Name").click()
    assert names_in_table(page)[:3] == ["ATM1", "ATM2", "ATM3"]
    page.keyboard.press("Enter")
    assert names_in_table(page)[0] == "was down"
    page.locator("#filter").fill("outage")
    assert names_in_table(page) == ["was down", "down"]


def test_back_returns_to_the_same_filter_page_and_link(page, report):
    visit(page, report, "north/leeds", "city")
    page.locator("nav").get_by_role("link", name="Browse").click()
    page.locator("#filter").fill("h/")
    page.locator("#next").click()
    names, link = names_in_table(page), page.locator("#nodes tbody th a").nth(2)
    link.focus()
    scroll = page.evaluate("scrollY")
    page.keyboard.press("Enter")
    expect(page.locator("#node h1")).to_have_text(names[2])
    page.go_back()
    expect(link).to_be_focused()
    expect(page.locator("#filter")).to_have_value("h/")
    assert (names_in_table(page), page.evaluate("scrollY")) == (names, scroll)


def test_a_dark_theme_is_followed_on_screen_but_not_on_paper(page, report):
    visit(page, report)
    for media, ink, charts in (("screen", "rgb(228, 233, 239)", "invert"), ("print", "rgb(23, 33, 46)", "none")):
        page.emulate_media(media=media, color_scheme="dark")
        expect(page.locator("body")).to_have_css("color", ink)
        expect(page.locator("#total .plot-container")).to_have_css("filter", re.compile(charts))
    page.emulate_media(media="null", color_scheme="null")


def test_the_hierarchy_is_walked_down_and_up(page, report):
    visit(page, report, "new")
    page.locator("nav").get_by_role("link", name="Browse").click()
    expect(page.locator("#scope")).to_have_text("Browse the fleet")
    page.locator("#levels").get_by_role("button", name="region").click()
    for name in ("north", "leeds", "ATM7"):
        page.locator("#nodes tbody th").get_by_role("link", name=name, exact=True).click()
        expect(page.locator("#node h1")).to_have_text(name)
    expect(page.locator(".trail a")).to_have_text(["Whole fleet", "north", "leeds"])
    page.locator(".trail a", has_text="north").click()
    expect(page.locator("#node .lead")).to_have_text("20 machines in this region")


def test_a_link_to_an_absent_node_says_so(page, report):
    page.goto(f"{report.as_uri()}#node=<b>gone")
    expect(page.locator("#missing bdi")).to_have_text("<b>gone")
    expect(page.locator("#overview")).to_be_visible()


@pytest.mark.parametrize("node", [None, "quiet"])
def test_nothing_is_wider_than_a_phone(page, report, node):
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, report, node)
    expect(page.locator("html")).to_have_js_property("scrollWidth", 360)


def test_a_node_that_is_not_charted_names_the_option(page, results, tmp_path, monkeypatch):
    monkeypatch.setattr(nodes, "_DETAIL_BYTES", 0)
    visit(page, write_report(results, tmp_path / "report.html"), "was down")
    expect(page.locator("[data-part=uncharted]")).to_contain_text("--node='was down'")
    expect(page.locator("#left-out")).to_contain_text("charts 1 of the 35 nodes")


def test_users_text_stays_text(page, tmp_path):
    series = {name: busy(1000, seed, 84) for seed, name in enumerate(HOSTILE)}
    for values in series.values():
        values[[9, 30, 51, 72]] *= 2
    for name in HOSTILE[:5]:
        series[name][-3:] = 0
    fairs = pd.DataFrame({"name": HOSTILE_EVENT, "date": [AS_OF + timedelta(days) for days in (-74, -53, -32, -11, 1)]})
    store = stored(tmp_path, history(series).assign(**{HOSTILE_LEVEL: HOSTILE[1]}))
    path = write_report(forecast(store, events_from_frame(fairs)), tmp_path / "report.html")

    visit(page, path)
    assert sorted(names_in_table(page)) == sorted(HOSTILE)
    assert set(page.locator("#findings tbody th").all_text_contents()) >= set(HOSTILE[:5])
    expect(page.locator("#levels")).to_contain_text(HOSTILE_LEVEL)
    expect(page.locator("#profiles .ytick").get_by_text(HOSTILE_EVENT, exact=True)).to_be_visible()
    expect(hover_by_keys(page, "#profiles .wide .chart")).to_contain_text(HOSTILE_EVENT)
    page.locator("#findings").get_by_text(HOSTILE[4]).click()
    expect(page.locator("#node h1")).to_have_text(HOSTILE[4])
    for name in (HOSTILE[0], HOSTILE[2], HOSTILE[5], "7"):
        page.locator("#search").fill(name)
        page.locator("#matches li").first.click()
        expect(page.locator("#node h1")).to_have_js_property("textContent", name)
    page.locator("#search").fill("kadikoy strasse, lodz")
    expect(page.locator("#matches > li > bdi")).to_have_text([HOSTILE[-1]])
    visit(page, path, "total")
    expect(hover_by_keys(page, "[data-slot=timeline] .chart")).to_contain_text(HOSTILE_EVENT)
    assert page.locator("img, b, i, svg a").count() == 0
    assert page.evaluate("window.hit") is None


@pytest.mark.parametrize(
    ("freq", "values", "settings"),
    [
        ("ME", busy(1e12, 0, 40), {}),
        ("W-WED", busy(1000, 0, 120) - 1100, {"country": "DE"}),
        ("D", np.zeros(1), {"horizon": 1}),
    ],
    ids=["vast and monthly", "negative and weekly", "one idle day"],
)
def test_a_fleet_of_one_odd_machine(page, tmp_path, freq, values, settings):
    rows = history({"only": values}, freq)
    results = forecast(stored(tmp_path, rows), **settings)
    path = write_report(results, tmp_path / "report.html")
    for node in (None, "only"):
        visit(page, path, node)
        assert not {"NaN", "nan", "undefined", "null", "None"} & set(page.locator("main").inner_text().split())
    drawn, stored_rows = traces(page), results.read("forecasts", level="series")
    assert drawn["History"]["x"] == rows["date"].astype(str).tolist()
    assert drawn["Forecast"]["x"] == stored_rows["date"].astype(str).tolist()
    assert drawn["Forecast"]["y"] == pytest.approx(stored_rows["mean"].tolist())


def test_each_country_has_its_own_calendar(page, tmp_path):
    store = stored(tmp_path, history({"berlin": busy(1000, 0, 84), "leeds": busy(1000, 1, 84)[::-1]}))
    results = forecast(store, country="GB-ENG", calendar={"countries": {"berlin": "DE"}})
    path = write_report(results, tmp_path / "report.html")
    visit(page, path)
    for code, weekdays in results.read("effects").query("kind == 'weekday'").groupby("calendar"):
        page.locator("#country").select_option(code)
        shown = page.locator("#profiles .chart").first.evaluate("chart => chart.data[0].y")
        assert shown == pytest.approx((weekdays.sort_values("position")["factor"] - 1).tolist())
    for node, has_unity_day in (("berlin", True), ("leeds", False)):
        visit(page, path, node)
        assert ("2024-10-03" in traces(page)["Holiday or event"]["x"]) == has_unity_day


def test_a_backtest_is_shown_beside_seasonal_naive(page, store, first_results, tmp_path):
    plan = set_up_backtest(store.source(), [Variant("cashcast", ForecastSettings(workers=1))], origins=1)
    scores = score(replay(store.source(), plan, plan.variants[0], plan.origins[0]))
    run_id = store.start_run("backtest", {})
    store.save(run_id, {"scores": scores})
    finish(store, run_id, plan.timeline)
    visit(page, write_report(first_results, tmp_path / "report.html", backtest=store.results(run_id)))
    expect(page.locator("#backtest tbody td:nth-child(2)")).to_have_text(["cashcast", "seasonal naive"] * 4)
    expect(page.locator("#backtest tbody th:not(:empty)")).to_have_text(["total", "region", "city", "series"])
