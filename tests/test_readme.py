"""The examples of the README, the Python page and the worked example run as written, and the manual's links work."""

import re
import runpy
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from tests.commands import cashcast, history, view

__all__ = ["cashcast"]

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language, page="README.md"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Every machine but `007` is full."""
    monkeypatch.chdir(tmp_path)
    history().to_csv("withdrawals.csv", index=False)
    machines = pd.DataFrame({"series_id": history()["series_id"].unique(), "capacity": 15_000})
    machines.assign(balance=machines["capacity"].mask(machines["series_id"] == "007", 0)).to_csv(
        "machines.csv", index=False
    )


def test_the_commands_and_the_query_run(cashcast, files, monkeypatch):
    payouts = history().rename(columns={"series_id": "atm", "date": "day", "value": "cash"})
    with closing(sqlite3.connect("warehouse.db")) as warehouse:
        payouts.to_sql("payouts", warehouse, index=False)
    monkeypatch.setenv("WAREHOUSE_URL", f"sqlite:///{Path('warehouse.db').resolve()}")

    for line in "".join(examples("sh")).splitlines():
        if line.startswith("cashcast "):
            cashcast(line.removeprefix("cashcast "))

    machines = set(history()["series_id"])
    assert "007" in pd.read_excel("orders.xlsx", engine="calamine", dtype=str).to_numpy()
    assert "Refill orders" in Path("report.html").read_text()
    assert set(view("sqlite:///cashcast.db", "series")["level"]) == {"total", "series"}
    with closing(sqlite3.connect("cashcast.db")) as store:
        needs = dict(store.execute(*examples("sql")))
    assert set(needs) == machines
    assert min(needs.values()) > 0


def test_the_python_runs(files):
    names = {}
    exec(*examples("python"), names)
    assert {"007", "north", "total"} < set(names["result"].cash_needs["node"])


def test_the_python_page_runs(files):
    names = {}
    exec("".join(examples("python", "docs/python.md")), names)
    assert "007" in set(names["plan"].orders["series_id"])
    assert "Refill orders" in Path("report.html").read_text()
    assert "no trim" in set(names["scored"].scores["variant"])


def test_the_worked_example_finds_what_it_planted():
    page = (ROOT / "docs" / "example.md").read_text()
    _, figures, names = runpy.run_path(ROOT / "docs" / "example" / "renew.py")["run"](page)
    result, factory = names["result"], names["factory"]
    assert sorted(figures) == sorted(re.findall(r"example/\w+\.png", page))
    assert abs(factory(result.series)["shift_date"].item() - pd.Timestamp("2025-03-03")).days <= 7
    assert list(factory(result.masked)["date"]) == list(pd.date_range("2025-05-12", "2025-05-15"))
    assert factory(result.drivers).set_index("date")["payday"]["2025-06-20"] == pytest.approx(2.5, rel=0.15)
    assert names["plan"].orders[["series_id", "date"]].to_numpy().tolist() == [["Factory", pd.Timestamp("2025-06-19")]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}
