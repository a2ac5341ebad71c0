"""Programs written against a release keep working, and so do its stores. record.py adds a release."""

import gzip
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from cashcast.sql import Store
from tests.commands import cashcast
from tests.promises import surface

__all__ = ["cashcast"]

each_release = pytest.mark.parametrize(
    "release", sorted(each.parent for each in Path(__file__).parent.glob("*/surface.txt")), ids=lambda each: each.name
)


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    Store.open(str(store := tmp_path_factory.mktemp("promises") / "new.db"))
    return surface.statements(store)


def unpacked(release, path):
    path.write_bytes(gzip.decompress((release / "store.db.gz").read_bytes()))
    return path


def rows(store, relations):
    with closing(sqlite3.connect(store)) as connection:
        return {
            name: Counter(connection.execute(f"SELECT {', '.join(columns)} FROM {name}"))
            for name, columns in relations.items()
        }


@each_release
def test_all_that_was_public_still_is(release, today):
    assert surface.breaks(set((release / "surface.txt").read_text().splitlines()), today) == []


def test_an_addition_is_no_break_unless_it_is_required():
    def described(function):
        return set(surface.python_object("f", function))

    promised = described(lambda a, b=1: None)
    assert not surface.breaks(promised, described(lambda a=0, b=1, c=2, *, d=3: None))
    for broken in (
        lambda a: None,
        lambda a, b: None,
        lambda a, b=2: None,
        lambda z, b=1: None,
        lambda a, c=0, b=1: None,
        lambda a, *, b=1: None,
        lambda a, b=1, *, c: None,
    ):
        assert surface.breaks(promised, described(broken))


@each_release
def test_its_store_opens_whole_and_goes_on_working(release, cashcast, tmp_path, today):
    store = unpacked(release, tmp_path / "cashcast.db")
    relations = surface.relations(store)
    before = rows(store, relations)

    listed = cashcast("runs").out
    assert "forecast" in listed
    assert "backtest" in listed
    for what, relation in {"forecasts": "latest_forecasts", "history": "cashcast_observations"}.items():
        cashcast(f"export --what {what} --out out.csv")
        assert len(pd.read_csv("out.csv")) == before[relation].total()
    cashcast("export --what scores --out out.csv")
    assert len(pd.read_csv("out.csv")) == before["cashcast_scores"].total()
    cashcast("report --out report.html")
    assert all(name in Path("report.html").read_text() for (name,) in before["cashcast_fleet"])
    assert rows(store, relations) == before

    cashcast("run --country GB-ENG --horizon 14")
    after = rows(store, relations)
    assert after["latest_forecasts"].total() == 2 * before["latest_forecasts"].total()
    assert [name for name in relations if name.startswith("cashcast_") and before[name] - after[name]] == []
    assert set(surface.columns(store)) == {each for each in today if each.startswith("column ")}
