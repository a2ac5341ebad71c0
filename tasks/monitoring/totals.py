"""The highest nodes whose amounts mean something. A total of several currencies does not."""

import pandas as pd

from cashcast.currencies import currency_level
from cashcast.results import TOTAL
from cashcast.runs import Run
from cashcast.sql import Store


def read_totals(store: Store, run: Run, table: str) -> pd.DataFrame:
    """The total's rows of a table, or those of its level of currencies if there is one. Each row has its `currency`."""
    if level := currency_level(run.levels):
        rows = store.read(table, run.id, level=level)
        return rows.assign(currency=rows["node"].str.rpartition("/")[2])
    return store.read(table, run.id, level=TOTAL, nodes=[TOTAL]).assign(currency=None)
