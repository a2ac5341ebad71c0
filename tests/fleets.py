"""Small fleets with a known truth, and `forecast`, which holds every result to the rules of the views."""

import warnings
import zlib
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

import cashcast
from cashcast.frames import observations_from_frame
from cashcast.pipeline.backtest import Variant
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.results import NEED_QUANTILES, QUANTILES
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.validation import validate

WEEKDAYS = np.array([0.85, 0.8, 0.9, 1.1, 1.5, 1.15, 0.7])
MONTHS = 1 + 0.2 * np.cos(np.arange(12) * np.pi / 6)
LEVELS = ["region", "city"]
TABLES = ("forecasts", "cash_needs", "series")

_PLACES = [("north", "leeds"), ("north", "york"), ("south", "bath"), ("south", "dover"), ("south", "hove")]
_AMOUNTS_IN_WORDS = ("reason", "model")
_PERIODS = {"D": 500, "W": 160, "M": 60}


@dataclass(frozen=True)
class Scene:
    """The surroundings of a series. `noise` is relative; None makes small Poisson counts."""

    noise: float | None = 0.1
    neighbours: int = 0
    hierarchy: bool = False
    country: str | None = None
    freq: str = "D"
    periods: int | None = None
    end: str = "2024-10-13"

    def __str__(self):
        place = "hierarchy" if self.hierarchy else "fleet" if self.neighbours else "alone"
        return "-".join(filter(None, [place, self.freq, str(self.noise or "counts"), self.country]))

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def dates(self):
        return pd.date_range(end=self.end, periods=self.periods or _PERIODS[self.freq[0]], freq=self.freq)

    @property
    def tolerance(self):
        """How far a level that was estimated from a few weeks may be from the truth."""
        return 0.04 + 0.4 * (self.noise or 0.4)

    def usual(self, dates=None):
        """The mean demand of an ordinary series."""
        dates = self.dates if dates is None else dates
        shape = {"D": WEEKDAYS[dates.day_of_week], "W": 1.0, "M": MONTHS[dates.month - 1]}[self.freq[0]]
        return pd.Series((1000.0 if self.noise else 6.0) * shape, dates)

    def draw(self, mean, seed):
        random = np.random.default_rng(zlib.crc32(f"{self} {seed}".encode()))
        if self.noise is None:
            return pd.Series(random.poisson(mean), mean.index, float)
        return mean * random.gamma(self.noise**-2, self.noise**2, len(mean))

    def history(self, series, mean=None):
        """The series beside their neighbours, whose mean is `mean` or the usual one."""
        mean = self.usual() if mean is None else mean
        others = {f"n{i:02}": self.draw(mean * (0.7 + 0.2 * (i % 5)), i) for i in range(self.neighbours)}
        frame = long(series | others)
        if self.hierarchy:
            places = np.array(_PLACES)[pd.factorize(frame["series_id"])[0] % len(_PLACES)]
            frame[LEVELS] = places
        return frame

    def forecast(self, series, mean=None, **options):
        levels = LEVELS if self.hierarchy else None
        return forecast(self.history(series, mean), levels=levels, country=self.country, **options)


ALONE = Scene()
FLEET = Scene(0.05, 20, country="GB-ENG")
TREE = Scene(0.3, 20, hierarchy=True)
COUNTS = Scene(None, 20, hierarchy=True, country="US")
DAILY = (ALONE, Scene(0.3, country="GB-ENG"), FLEET, TREE, COUNTS)
COARSE = (Scene(0.1, 20, freq="W-WED", country="GB-ENG"), Scene(0.1, 20, hierarchy=True, freq="MS"))


class Scenarios:
    """Series that each have something happen to them. In a scene with neighbours they share one fleet and one run.

    A scenario takes the usual mean and a function that adds the scene's noise, and returns the history.
    """

    def __init__(self, *scenarios):
        @cache
        def run(scene, told):
            usual = scene.usual()
            return scene.forecast(
                {
                    scenario.__name__: scenario(usual, lambda mean, s=scenario: scene.draw(mean, s.__name__))
                    for scenario in told
                }
            )

        self._scenarios, self._run = scenarios, run

    def node(self, scenario, scene):
        return Node(self._run(scene, self._scenarios if scene.neighbours else (scenario,)), scenario.__name__, scene)


class Node:
    """One node's rows of a result."""

    def __init__(self, result, name, scene=None, level="series"):
        def own(table):
            return table[(table["node"] == name) & (table["level"] == level)]

        self.result, self.scene = result, scene
        self.row = own(result.series).iloc[0]
        self.forecasts = own(result.forecasts).set_index("date")
        self.needs = own(result.cash_needs).set_index("periods")
        self.masked = own(result.masked).set_index("date")
        self.mean = self.forecasts["mean"]

    @property
    def ratio(self):
        """The forecast over the usual demand."""
        return self.mean.sum() / self.scene.usual(self.mean.index).sum()

    @property
    def shape_error(self):
        """Root mean squared error of the forecast's shape, whatever its level."""
        return np.sqrt(((self.mean / self.scene.usual(self.mean.index) / self.ratio - 1) ** 2).mean())

    @property
    def has_shift(self):
        return pd.notna(self.row["shift_date"])


def long(series):
    """Rows from a dict of dated Series. NaN gets no row."""
    known = {name: values.dropna() for name, values in series.items()}
    return pd.DataFrame(
        {
            "series_id": np.repeat(list(known), [len(values) for values in known.values()]),
            "date": np.concatenate([values.index for values in known.values()]),
            "value": np.concatenate([values.to_numpy(float) for values in known.values()]),
        }
    )


def source(history, levels=()):
    return MemorySource(observations_from_frame(history, levels), tuple(levels))


def variant(name, settings=None):
    return Variant(name, validate(ForecastSettings, settings or {}))


def forecast(history, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        result = cashcast.forecast(history, **options)
    assert_sound(result, set(history["series_id"][history["value"] < 0]))
    return result


def assert_sound(result, negative):
    """Finite, ordered, coherent, and negative only where one of the series in `negative` is below the node."""
    nodes = result.series[result.series["status"] != "inactive"]
    depths = pd.factorize(nodes["level"])[0].tolist()
    rows = {key: row for row, key in enumerate(zip(depths, nodes["node"], strict=True))}
    parents = [rows[depth - 1, parent] for depth, parent in zip(depths[1:], nodes["parent"][1:], strict=True)]
    signed = (nodes["level"] == "series").to_numpy() & nodes["node"].isin(negative).to_numpy()
    for row in range(len(nodes) - 1, 0, -1):
        signed[parents[row - 1]] |= signed[row]
    for table, quantiles in ((result.forecasts, QUANTILES), (result.cash_needs, NEED_QUANTILES)):
        values = table[["mean", *quantiles]].to_numpy().reshape(len(nodes), -1, len(quantiles) + 1)
        assert np.isfinite(values).all()
        assert (np.diff(values[..., 1:]) >= 0).all(), "quantiles cross"
        assert (values[~signed] >= 0).all(), "negative without a negative history"
        means, sums = values[..., 0], np.zeros(values.shape[:2])
        np.add.at(sums, parents, means[1:])
        above = np.unique(parents)
        np.testing.assert_allclose(means[above], sums[above], 1e-9, 1e-9 * np.abs(means).max(initial=0))


def assert_same(result, other, scale=1.0):
    """The same tables to a relative 1e-6, where `other` came from values `scale` times as large."""
    for name in TABLES:
        left, right = getattr(result, name), getattr(other, name)
        numbers = list(left.select_dtypes(float))
        words = [column for column in left if column not in numbers and (scale == 1 or column not in _AMOUNTS_IN_WORDS)]
        pd.testing.assert_frame_equal(left[words], right[words])
        floor = 1e-9 if name == "series" else 1e-9 * left["mean"].abs().max()
        np.testing.assert_allclose(right[numbers] / (1 if name == "series" else scale), left[numbers], 1e-6, floor)
