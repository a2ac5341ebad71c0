"""Quantiles and cash needs cover what they claim to, on fleets whose future is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from cashcast.results import NEED_QUANTILES, QUANTILES
from tests.fleets import Scene, forecast, long

SERIES = 240
GROUPS = 60


def steady(random, mean):
    return mean * random.gamma(25, 1 / 25, mean.shape)


def mixed_noise(random, mean):
    shape = random.choice([3, 30, 400], (len(mean), 1))
    return mean * random.gamma(shape, 1 / shape, mean.shape)


def wandering(random, mean):
    return steady(random, mean * np.exp(random.normal(0, 0.02, mean.shape).cumsum(axis=1)))


def signed(random, mean):
    return random.normal(mean - mean.mean(axis=1, keepdims=True), mean.mean(axis=1, keepdims=True) / 2)


def counts(random, mean):
    return random.poisson(mean / 300).astype(float)


def sparse(random, mean):
    return (random.random(mean.shape) < random.uniform(0.05, 0.35, (len(mean), 1))) * random.gamma(3, 40, mean.shape)


CASES = [(kind, "D") for kind in (mixed_noise, wandering, signed, counts, sparse)]
CASES += [(wandering, "W-SUN"), (steady, "MS"), (sparse, "MS")]


@cache
def outcome(kind, freq):
    """The result from a horizon before the end, and what each node then did."""
    random, horizon = np.random.default_rng(11), {"D": 28, "W": 13, "M": 12}[freq[0]]
    usual = Scene(freq=freq, periods={"D": 200, "W": 120, "M": 60}[freq[0]]).usual()
    size = SERIES * (4 if freq == "MS" else 1)  # a year of sparse months holds too few demands to judge by
    values = pd.DataFrame(kind(random, random.lognormal(0, 0.5, (size, 1)) * usual.to_numpy()).T, usual.index)
    history = long({str(name): own for name, own in values.iloc[:-horizon].items()})
    result = forecast(history.assign(group=history["series_id"].astype(int) % GROUPS), levels=["group"])
    future = values.iloc[-horizon:].T
    return result, {"series": future.rename(str), "group": future.groupby(future.index % GROUPS).sum().rename(str)}


def assert_covers(table, actuals, quantiles, slack):
    """With ties, a p-quantile has at most p of the actuals below it, and at least p at or below it."""
    for name, share in quantiles.items():
        bounds, allowed = table[name].to_numpy().reshape(actuals.shape), slack * np.sqrt(share * (1 - share))
        assert (actuals < bounds).mean() - allowed <= share <= (actuals <= bounds).mean() + allowed, name


@pytest.mark.parametrize("level", ["series", "group"])
@pytest.mark.parametrize(("kind", "freq"), CASES)
def test_quantiles_are_calibrated(kind, freq, level):
    result, future = outcome(kind, freq)
    table = result.forecasts.query("level == @level")
    actuals = future[level].loc[table["node"].unique()].to_numpy()
    assert_covers(table, actuals, QUANTILES, 0.13 if level == "series" else 0.2)


@pytest.mark.parametrize("level", ["series", "group"])
@pytest.mark.parametrize(("kind", "freq"), CASES)
def test_cash_needs_are_calibrated(kind, freq, level):
    result, future = outcome(kind, freq)
    table = result.cash_needs.query("level == @level")
    totals = future[level].loc[table["node"].unique()].to_numpy().cumsum(axis=1)[:, table["periods"].unique() - 1]
    assert_covers(table, totals, NEED_QUANTILES, 0.1 + 2 / np.sqrt(len(totals)))


@pytest.mark.parametrize("level", ["series", "group"])
def test_the_95_percent_cash_need_lasts_that_often_with_little_to_spare(level):
    """These fleets have none of the surprises that the need allows for, so it lasts more often than on real ones."""
    lasted = []
    for kind in (mixed_noise, wandering, signed, sparse):
        result, future = outcome(kind, "D")
        table = result.cash_needs.query("level == @level")
        totals = future[level].loc[table["node"].unique()].to_numpy().cumsum(axis=1)[:, table["periods"].unique() - 1]
        lasted.append((totals <= table["q95"].to_numpy().reshape(totals.shape)).mean())
    assert min(lasted) >= 0.94
    assert np.mean(lasted) < 0.99


def test_a_noisier_series_gets_a_wider_band():
    result, _ = outcome(mixed_noise, "D")
    table = result.forecasts.query("level == 'series'")
    widths = ((table["q95"] - table["q05"]) / table["mean"]).groupby(table["node"]).mean()
    assert widths.quantile(0.85) > 6 * widths.quantile(0.15)


def test_a_series_of_counts_gets_whole_numbers():
    table = outcome(counts, "D")[0].forecasts.query("level == 'series'")
    assert (table[list(QUANTILES)] % 1 == 0).all(axis=None)
