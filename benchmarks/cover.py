"""How often the 95% cash need lasted, by level and by length of history, over many origins.

    python benchmarks/cover.py [SET ...]

Origins are spread evenly from the tenth week of each fleet to its end. Every cycle of 3, 7, 14 and 28 days counts once.
A machine's cycle with an unknown day is left out. In the total, an unknown day counts as its forecast.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from datasets import ATM_FLEETS, DataSet, parse_arguments
from markdown_table import print_table
from scores import by_date, cashcast_forecasts

_ORIGINS = 40
_HORIZON = 28
_FIRST = 70  # days of history at the first origin


def cycles(data: DataSet) -> Iterator[pd.DataFrame]:
    """For each origin, a row for each node and cycle: its level, whether its history is short, whether it lasted."""
    days = data.actuals.index
    data = replace(
        data, horizon=_HORIZON, origins=days[np.linspace(_FIRST, len(days) - _HORIZON - 1, _ORIGINS, dtype=int)]
    )
    for origin, result in zip(data.origins, cashcast_forecasts(data), strict=True):
        means = by_date(result.forecasts.query("level == 'series'"))["mean"]
        actual = data.actuals.reindex_like(means)
        totals = (
            actual.assign(total=actual.fillna(means).sum(axis=1)).cumsum(skipna=False).set_axis(range(1, _HORIZON + 1))
        )
        needs = result.cash_needs.join(totals.stack().rename("paid"), on=["periods", "node"]).dropna(subset="paid")
        opened = data.actuals.notna().idxmax().reindex(needs["node"]).fillna(days[0]).to_numpy()
        yield needs[["level"]].assign(
            short=opened > origin - pd.DateOffset(years=1), lasted=needs["paid"] <= needs["q95"]
        )


def row(data: DataSet) -> list[str]:
    table = pd.concat(cycles(data))
    series = table.query("level == 'series'")
    groups = (series, series.query("short"), series.query("not short"), table.query("level == 'total'"))
    return [f"`{data.name}`", *(f"{each['lasted'].mean():.1%} of {len(each):,}" for each in groups)]


if __name__ == "__main__":
    header = ["Fleet", "Machines", "Under a year of history", "A year or more", "The fleet's total"]
    print_table(header, map(row, parse_arguments(__doc__, ATM_FLEETS)))
