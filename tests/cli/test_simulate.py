import re
from pathlib import Path

import pandas as pd
import pytest

from cashcast.cli import demo
from cashcast.sql import Store
from tests.commands import filled, history, view


def stored():
    return pd.concat(Store.open("cashcast.db").history())


def test_a_fleet_of_any_size_replaces_the_papers(cashcast):
    assert "4,380 rows of 12" in cashcast("simulate --preset paper").out
    assert "--country GB-ENG" in cashcast("simulate --atms 3 --days 40 --seed 0 --end 2024-02-09").out
    rows = stored()
    assert rows["series_id"].nunique() == 3
    assert rows["date"].agg(["min", "max"]).astype(str).tolist() == ["2024-01-01", "2024-02-09"]


def test_real_history_is_refused(cashcast):
    filled("cashcast.db")
    assert "real history" in cashcast("simulate --atms 1", status=2).err
    assert len(stored()) == len(history())


@pytest.mark.parametrize("words", ["--atms 0", "--days 999999", "--preset paper --atms 5", "--preset papr"])
def test_a_bad_size_or_preset_creates_no_store(cashcast, words):
    cashcast(f"simulate {words}", status=2)
    assert not list(Path().iterdir())


def test_the_demo_shows_every_family_and_mishap_and_can_be_repeated(cashcast, monkeypatch):
    monkeypatch.setenv("CASHCAST_DB", "mine.db")
    with monkeypatch.context() as quicker:
        quicker.setitem(demo._TERMS, "refill.replay_weeks", 2)
        quicker.setattr("cashcast.flows.simulate._ATMS", 12)
        quicker.setattr("cashcast.flows.simulate._DAYS", 200)
        quicker.setattr(demo, "_MORNINGS", 1)
        cashcast("demo")
    shown = cashcast("demo")
    last_paid = pd.concat(Store.open("cashcast-demo.db").history()).groupby("series_id")["value"].last()
    for warning in re.findall("Warning: (.*)", shown.err):  # The only true one is of a simulated outage.
        heading, _, machines = warning.partition(": ")
        assert heading.startswith("Seems to be out of order")
        assert not last_paid[machines.split(", ")].any()
    assert shown.out.endswith(f"{Path('cashcast-demo.html').absolute()}\n")
    assert {'id="book"', 'id="statement"', 'id="saving"'} <= set(Path("cashcast-demo.html").read_text("utf-8").split())
    assert not Path("mine.db").exists()
    assert "in 6 replayed weeks" in shown.out
    assert len(view("sqlite:///cashcast-demo.db", "refill_outlook"))

    series = view("sqlite:///cashcast-demo.db", "series").query("level == 'series'")
    assert set(series["run_id"]) == {Store.open("cashcast-demo.db").runs()[0].id}
    assert set(series["method"].dropna()) == {"croston", "statespace", "pattern", "simple"}
    assert set(series["status"]) == {"ok", "fallback", "inactive"}
    assert series["shift_date"].notna().any()
