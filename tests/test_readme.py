"""The README's examples run as they are written, and the manual's links lead somewhere."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from tests.commands import cashcast, history, view

__all__ = ["cashcast"]

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[0].read_text(), re.DOTALL)


def test_the_commands_and_the_query_run(cashcast, monkeypatch):
    history().to_csv("withdrawals.csv", index=False)
    payouts = history().rename(columns={"series_id": "atm", "date": "day", "value": "cash"})
    with closing(sqlite3.connect("warehouse.db")) as warehouse:
        payouts.to_sql("payouts", warehouse, index=False)
    monkeypatch.setenv("WAREHOUSE_URL", f"sqlite:///{Path('warehouse.db').resolve()}")

    for line in "".join(examples("sh")).splitlines():
        if line.startswith("cashcast "):
            cashcast(line.removeprefix("cashcast "))

    machines = set(history()["series_id"])
    assert machines < set(pd.read_excel("needs.xlsx", engine="calamine", dtype=str, keep_default_na=False)["node"])
    assert "Cash forecast" in Path("report.html").read_text()
    assert set(view("sqlite:///cashcast.db", "series")["level"]) == {"total", "series"}
    with closing(sqlite3.connect("cashcast.db")) as store:
        needs = dict(store.execute(*examples("sql")))
    assert set(needs) == machines
    assert min(needs.values()) > 0


def test_the_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    history().query("series_id != 'NA'").to_csv("withdrawals.csv", index=False)
    names = {}
    exec(*examples("python"), names)
    assert {"007", "north", "total"} < set(names["result"].cash_needs["node"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}
