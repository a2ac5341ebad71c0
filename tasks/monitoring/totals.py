"""The highest nodes whose amounts mean something. A total of several currencies does not."""

import pandas as pd

from cashcast.results import TOTAL
from cashcast.runs import Run
from cashcast.sql import Store


def currency_level(run: Run) -> str | None:
    return next((level for level in run.levels if level.lower() == "currency"), None)


def read_totals(store: Store, run: Run, table: str) -> pd.DataFrame:
    """The total's rows of a table, or those of the level `currency` if there is one. Each row has its `currency`."""
    if level := currency_level(run):
        rows = store.read(table, run.id, level=level)
        return rows.assign(currency=rows["node"].str.rpartition("/")[2])
    return store.read(table, run.id, level=TOTAL, nodes=[TOTAL]).assign(currency=None)
