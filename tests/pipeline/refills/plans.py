"""Forecasts with a known distribution, and plans made from them."""

import warnings
from dataclasses import fields
from datetime import date

import numpy as np
import pandas as pd
from scipy.stats import norm

from cashcast import Forecast, plan_refills
from cashcast.results import NEED_QUANTILES, QUANTILES

SUNDAY = date(2024, 3, 3)
WEEK = pd.date_range("2024-03-04", periods=7)  # Monday to Sunday


def known(means, spread=0.2, correlation=0.0, as_of=SUNDAY, horizon=28):
    """Normal demand. `means` gives each machine's, as one number or one for each day. The first half are `north`."""
    forecasts, needs, days = [], [], pd.date_range(as_of, periods=horizon + 1)[1:]
    for name, mean in means.items():
        mean, node = np.resize(np.array(mean, float), horizon), {"level": "series", "node": name}
        sd = spread * np.abs(mean)
        quantiles = {column: mean + norm.ppf(level) * sd for column, level in QUANTILES.items()}
        forecasts.append(pd.DataFrame(node | {"date": days, "mean": mean} | quantiles))
        total = np.sqrt((1 - correlation) * (sd[:3] ** 2).sum() + correlation * sd[:3].sum() ** 2)
        quantiles = {column: mean[:3].sum() + norm.ppf(level) * total for column, level in NEED_QUANTILES.items()}
        needs.append(node | {"periods": 3, "mean": mean[:3].sum()} | quantiles)
    nodes = [("total", "total", None), ("region", "north", "total"), ("region", "south", "total")]
    nodes += [("series", name, "north" if 2 * at < len(means) else "south") for at, name in enumerate(means)]
    tables = {
        "as_of": as_of,
        "forecasts": pd.concat(forecasts, ignore_index=True),
        "cash_needs": pd.DataFrame(needs),
        "series": pd.DataFrame([*nodes, ("series", "gone", "north")], columns=["level", "node", "parent"]),
    }
    return Forecast(**{field.name: pd.DataFrame() for field in fields(Forecast) if not field.kw_only} | tables)


def machines(balances, capacity=150_000, **columns):
    return pd.DataFrame(
        {"series_id": list(balances), "balance": list(balances.values()), "capacity": capacity} | columns
    )


def orders_placed(*rows):
    return pd.DataFrame(rows, columns=["series_id", "date", "load"])


def plan(forecast, table, placed=None, as_of=None, country=None, workers=None, **terms):
    settings = {"country": country, "workers": workers, "refill": terms}
    with warnings.catch_warnings(action="ignore"):
        return plan_refills(forecast, table, placed, as_of, settings)
