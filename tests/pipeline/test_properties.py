"""Whatever the fleet, the result is sound, and nothing but its history up to the origin moves a number."""

import os
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.fleets import LEVELS, WEEKDAYS, assert_same, forecast, long

SEEDS = range(int(os.environ.get("CASHCAST_FLEETS", "0"))) or (1, 4, 7, 10)  # set it to a count to search for faults

pytestmark = pytest.mark.filterwarnings("ignore::cashcast.InputWarning")


def nasty_series(random, size):
    mean = 10 ** random.uniform(-1, 4) * WEEKDAYS[np.arange(size) % 7] ** random.integers(3)
    values = [
        mean * random.gamma(20, 0.05, size),
        mean * random.lognormal(0, 1.5, size),
        random.poisson(10 ** random.uniform(-2, 1.3), size) * random.choice([1.0, 20.0]),
        random.normal(mean * random.integers(-1, 2), mean),
        mean * np.linspace(*random.uniform(0, 2, 2), size),
        np.full(size, mean[0] * random.integers(-1, 2)),
        mean,
    ][random.integers(7)]
    for _ in range(random.integers(4)):
        start, width = random.integers(size), random.choice([1, 3, 20, size])
        where = [np.s_[start : start + width], np.s_[:start], np.s_[-width:], np.s_[start % 7 :: 7]][random.integers(4)]
        values[where] *= random.choice([0, np.nan, np.nan, 0.3, 3, 100, -1])
    return values


@cache
def nasty_fleet(seed):
    """A history, the options to forecast it with, and the result."""
    random = np.random.default_rng(seed)
    freq = ["D", "W-THU", "D", "ME"][seed % 4]
    size = random.choice([2, 9, 30, 100] + [420, 800] * (freq == "D"))
    dates = pd.date_range(end="2024-12-31", periods=size, freq=freq)
    series = {f"s{i}": pd.Series(nasty_series(random, size), dates) for i in range(random.choice([1, 3, 25, 25]))}
    history = long(series | {"steady": pd.Series(random.gamma(20, 5, size), dates)})
    places = random.choice(["a", "b", ""], (len(series) + 1, 2))
    history[LEVELS] = places[pd.factorize(history["series_id"])[0]]
    settings = {
        "shift.method": random.choice(["likelihood", "likelihood", "rolling", "none"]),
        "select.method": random.choice(["auto"] * 5 + ["croston", "statespace", "pattern"]),
        "reconcile.method": random.choice(["top_down", "top_down", "middle_out", "bottom_up", "mint"]),
        "reconcile.level": "region",
        "reconcile.shares": random.choice(["forecast", "forecast", "historical"]),
        "gaps": random.choice(["auto", "unknown", "zero"]),
        "country": [None, "GB-ENG", "AE"][random.integers(3)],
        "horizon": [None, None, 1, 40][random.integers(4)],
        "as_of": dates[-1].date(),
    }
    return history, settings, forecast(history, levels=LEVELS, settings=settings)


@pytest.mark.parametrize("seed", SEEDS)
def test_row_order_chunks_workers_and_later_rows_change_nothing(seed):
    history, settings, result = nasty_fleet(seed)
    later = history.assign(date=history["date"] + pd.DateOffset(years=20), value=0.0, region="moved")
    rows = pd.concat([history, later, later.assign(series_id="new " + later["series_id"])])
    divided = settings | {"chunk_size": 2 if history["series_id"].nunique() < 5 else 11, "workers": seed % 3 + 1}
    assert_same(result, forecast(rows.sample(frac=1, random_state=seed), levels=LEVELS, settings=divided))


@pytest.mark.parametrize("scale", [1e-6, 1e12])
@pytest.mark.parametrize("seed", SEEDS)
def test_scaled_values_give_scaled_forecasts(seed, scale):
    history, settings, result = nasty_fleet(seed)
    assert_same(
        result, forecast(history.assign(value=history["value"] * scale), levels=LEVELS, settings=settings), scale
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_no_forecast_runs_away_from_its_history(seed):
    history, _, result = nasty_fleet(seed)
    largest = history["value"].abs().groupby(history["series_id"]).max()
    forecasts = result.forecasts.query("level == 'series'")
    assert (forecasts["base_mean"].abs() <= 10 * forecasts["node"].map(largest)).all()
