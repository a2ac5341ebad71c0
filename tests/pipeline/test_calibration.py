"""Quantiles and cash needs cover what they claim to, over many futures of fleets whose laws are known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from cashcast.results import NEED_QUANTILES, QUANTILES
from tests.fleets import Scene, forecast, long

SERIES = 160
GROUPS = 40
FUTURES = 50


def steady(random, mean):
    return mean * random.gamma(25, 1 / 25, mean.shape)


def mixed_noise(random, mean):
    shape = random.choice([3, 30, 400], (len(mean), 1))
    return mean * random.gamma(shape, 1 / shape, mean.shape)


def wandering(random, mean):
    """Its level takes a random walk: see `outcome`."""
    return steady(random, mean)


def signed(random, mean):
    return random.normal(mean - mean.mean(axis=1, keepdims=True), mean.mean(axis=1, keepdims=True) / 2)


def counts(random, mean):
    return random.poisson(np.minimum(mean / 300, 14)).astype(float)


def sparse(random, mean):
    return (random.random(mean.shape) < random.uniform(0.05, 0.35, (len(mean), 1))) * random.gamma(3, 40, mean.shape)


CASES = [(kind, "D") for kind in (mixed_noise, wandering, signed, counts, sparse)]
CASES += [(wandering, "W-SUN"), (steady, "MS"), (sparse, "MS")]


@cache
def outcome(kind, freq):
    """The result, and for each level (nodes, FUTURES, horizon) values that might follow the same history."""
    random, horizon = np.random.default_rng(11), {"D": 28, "W": 13, "M": 12}[freq[0]]
    usual = Scene(freq=freq, periods={"D": 200, "W": 120, "M": 60}[freq[0]]).usual()
    past, step = usual.iloc[:-horizon], 0.02 if kind is wandering else 0
    walked = random.normal(0, step, (SERIES, len(past))).cumsum(axis=1)
    onwards = walked[:, -1, None, None] + random.normal(0, step, (SERIES, FUTURES, horizon)).cumsum(axis=2)
    means = np.r_[past, np.tile(usual.iloc[-horizon:], FUTURES)] * np.exp(np.c_[walked, onwards.reshape(SERIES, -1)])
    values = kind(random, random.lognormal(0, 0.5, (SERIES, 1)) * means)

    history = long({f"{row:03}": pd.Series(own[: len(past)], past.index) for row, own in enumerate(values)})
    groups = (history["series_id"].astype(int) % GROUPS).map("{:02}".format)
    futures = values[:, len(past) :].reshape(SERIES, FUTURES, horizon)
    by_level = {"series": futures, "group": futures.reshape(-1, GROUPS, FUTURES, horizon).sum(axis=0)}
    return forecast(history.assign(group=groups), levels=["group"]), by_level


def covers(table, actuals, name):
    """The shares of actuals below a quantile, and at or below it. They differ where there are ties."""
    bounds = table[name].to_numpy().reshape(len(actuals), 1, -1)
    return (actuals < bounds).mean(), (actuals <= bounds).mean()


def needs_and_totals(kind, freq, level):
    result, futures = outcome(kind, freq)
    table = result.cash_needs.query("level == @level")
    return table, futures[level].cumsum(axis=2)[..., table["periods"].unique() - 1]


@pytest.mark.parametrize("level", ["series", "group"])
@pytest.mark.parametrize(("kind", "freq"), CASES)
def test_quantiles_are_calibrated(kind, freq, level):
    result, futures = outcome(kind, freq)
    for name, share in QUANTILES.items():
        below, up_to = covers(result.forecasts.query("level == @level"), futures[level], name)
        slack = (0.12 if level == "series" else 0.18) * np.sqrt(share * (1 - share))
        assert below - slack <= share <= up_to + slack, name


@pytest.mark.parametrize("level", ["series", "group"])
@pytest.mark.parametrize(("kind", "freq"), CASES)
def test_cash_needs_are_calibrated(kind, freq, level):
    """These fleets have none of the surprises that a need allows for, so it may last more often than on real ones."""
    ranges = {
        "q50": (0.42, 0.58),
        "q80": (0.78, 0.9),
        "q90": (0.89, 0.965),
        "q95": (0.945, 0.987),
        "q99": (0.975, 0.999),
    }
    assert set(ranges) == set(NEED_QUANTILES)
    for name, (least, most) in ranges.items():
        below, up_to = covers(*needs_and_totals(kind, freq, level), name)
        assert up_to >= least, name
        assert below <= most, name


@pytest.mark.parametrize("kind", [mixed_noise, wandering, signed, sparse])
def test_the_95_percent_cash_need_has_little_to_spare(kind):
    """Its loss is held against that of the true quantile, which knows each series' level and has seen the futures."""
    table, totals = needs_and_totals(kind, "D", "series")

    def loss(needs):
        short = totals - needs
        return np.maximum(0.95 * short, -0.05 * short).mean()

    ours = table["q95"].to_numpy().reshape(SERIES, 1, -1)
    assert loss(ours) < 1.6 * loss(np.quantile(totals, 0.95, axis=1, keepdims=True))


def test_a_noisier_series_gets_a_wider_band():
    result, _ = outcome(mixed_noise, "D")
    table = result.forecasts.query("level == 'series'")
    widths = ((table["q95"] - table["q05"]) / table["mean"]).groupby(table["node"]).mean()
    assert widths.quantile(0.85) > 6 * widths.quantile(0.15)


def test_a_series_of_counts_gets_whole_numbers():
    table = outcome(counts, "D")[0].forecasts.query("level == 'series'")
    assert (table[list(QUANTILES)] % 1 == 0).all(axis=None)
