from pathlib import Path
from typing import get_args

import pandas as pd
import pytest

from cashcast.cli.export import Table
from cashcast.results import COLUMNS
from cashcast.sql import Store
from tests.commands import filled, history, view
from tests.sql.samples import whole_run


@pytest.fixture
def store(cashcast):
    return filled("cashcast.db")


@pytest.mark.parametrize("what", ["forecasts", "cash_needs", "series"])
def test_exports_what_the_view_shows(cashcast, store, what):
    whole_run(store, nodes=("007", "b"))
    whole_run(store, nodes=("later",), publish=False)
    cashcast(f"export --what {what} --out out.parquet")
    exported, shown = pd.read_parquet("out.parquet"), view("sqlite:///cashcast.db", what)
    assert set(exported.columns) == set(shown.columns)
    assert exported[["node", "run_id"]].to_numpy().tolist() == [["007", 1], ["b", 1]]

    cashcast(f"export --what {what} --out out.parquet --run 2")
    assert pd.read_parquet("out.parquet")["node"].tolist() == ["later"]


def test_every_choice_is_a_table():
    assert set(get_args(Table)) - set(COLUMNS) == {"history", "order_book"}


def test_exported_history_can_be_ingested_again(cashcast, store):
    assert f"{len(history()):,} rows" in cashcast("export --what history --out out.csv").out
    assert f"{len(history()):,} unchanged" in cashcast("ingest out.csv --levels region,city").out


@pytest.mark.parametrize("command", ["export --out out.csv", "report"])
def test_says_how_to_get_a_run_when_there_is_none(cashcast, command):
    assert "no store" in cashcast(command, status=2).err
    assert not list(Path().iterdir())
    store = Store.open("cashcast.db")
    assert "cashcast run" in cashcast(command, status=2).err
    whole_run(store, publish=False)
    assert "--run 1" in cashcast(command, status=2).err
    store.fail_run(store.start_run("forecast", {}), "broken")
    assert "failed" in cashcast(f"{command} --run 2", status=2).err


def test_the_store_is_never_overwritten(cashcast):
    whole_run(Store.open("store.csv"))
    assert "the store itself" in cashcast("export --db store.csv --out ./store.csv", status=2).err
