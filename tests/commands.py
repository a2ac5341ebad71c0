"""Commands run as a user would run them, but in this process, and the fleet that they are run on."""

import os
import sys
from dataclasses import dataclass
from functools import cache
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from cashcast import forecast
from cashcast.cli.main import invoke
from cashcast.frames import observations_from_frame
from cashcast.sql import Store
from tests.fleets import LEVELS, TABLES, Scene
from tests.servers import engine

PROGRAM = [sys.executable, "-c", "import sys; from cashcast.cli.main import main; sys.exit(main())"]


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cashcast(prefect_api, tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and checks its exit status. Text is split into words; the rest is not."""

    def run(words, *arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(invoke([*words.split(), *map(str, arguments)]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        assert "Traceback" not in outcome.err
        return outcome

    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(os.environ):
        for name in [name for name in os.environ if name.startswith("CASHCAST_")]:
            del os.environ[name]
        yield run


@cache
def history():
    """Twelve ATMs in two levels: ordinary ones, a quiet one, a shift, a new one, and ids that must stay text."""
    scene = Scene(0.1, 7, hierarchy=True, periods=200)
    usual, age = scene.usual(), np.arange(200)
    series = {
        "007": usual,
        "[bold]x[/]": usual * np.where(age < 120, 1, 2),
        "quiet": usual * (age % 5 == 0),
        "Zürich": usual.where(age > 190),
        "NA": usual * 2,
    }
    frame = scene.history({name: scene.draw(mean, name) for name, mean in series.items()})
    return frame.assign(value=frame["value"].round())


@cache
def expected():
    """`cashcast.forecast`'s result for that history, with the default settings."""
    return forecast(history(), levels=LEVELS)


def filled(db):
    store = Store.open(db)
    store.ingest([observations_from_frame(history(), LEVELS)], LEVELS)
    return store


def view(url, name):
    with engine(url).connect() as connection:
        return pd.read_sql(f"select * from latest_{name}", connection)


def assert_views_hold(url, result):
    """The three views have the rows of `cashcast.forecast`'s result, to a relative 1e-6."""
    for name in TABLES:
        wanted, found = getattr(result, name), view(url, name)
        for column in wanted.select_dtypes("datetime"):
            found[column] = pd.to_datetime(found[column])
        keys = [column for column in ("level", "node", "date", "periods") if column in wanted]
        found = found[wanted.columns].astype(wanted.dtypes)
        found, wanted = (each.sort_values(keys, ignore_index=True) for each in (found, wanted))
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-6, atol=1e-9)
