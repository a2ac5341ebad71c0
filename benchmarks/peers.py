"""Forecast the public sets with what a user would pick instead of cashcast, and save the forecasts for accuracy.py.

    python -m venv build/peers && build/peers/bin/pip install -r benchmarks/peers.txt
    build/peers/bin/python benchmarks/peers.py [SET ...]

It uses one core. Each forecast is saved as it is made, in $CASHCAST_PEERS or ~/.cache/cashcast/peers, and is not made
again.
"""

import warnings

import holidays
import numpy as np
import pandas as pd
from datasets import DataSet, parse_arguments
from hierarchicalforecast.methods import MinTrace
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean, SeasonalRollingMean
from mlforecast.utils import PredictionIntervals
from peer_cache import file_of, make_missing, peer_names
from statsforecast import StatsForecast, models

_MOST_PERIODS = 1096  # three years of days; with more, AutoETS only gets slower
_HOLIDAY_REACH = 8  # days either side that LightGBM can tell apart
_WIDTHS = [20, 40, 60, 80]  # the central intervals whose ends are the deciles
_DECILES = {
    **{f"q{50 - width // 2}": f"-lo-{width}" for width in reversed(_WIDTHS)},
    "q50": "",
    **{f"q{50 + width // 2}": f"-hi-{width}" for width in _WIDTHS},
}


class Peers:
    """Each method returns rows of `date`, `node`, `mean` and, if the peer has them, the deciles."""

    def __init__(self, data: DataSet, origin: pd.Timestamp) -> None:
        """No peer takes gaps, so each is filled from the nearest earlier season, or else the nearest later one."""
        self.data, self.origin = data, origin
        self.season = 7 if data.freq == "D" else 12
        past = data.actuals.loc[:origin]
        slots = np.arange(len(past)) % self.season
        self.past = past.groupby(slots).ffill().groupby(slots).bfill().fillna(0).tail(_MOST_PERIODS)

    def forecast(self, name: str) -> pd.DataFrame:
        return {
            "seasonal naive": lambda: self.statistical(models.SeasonalNaive(self.season), self.past, _WIDTHS),
            "recent average": self.recent_average,
            "LightGBM": self.lightgbm,
            "AutoETS": lambda: self.statistical(models.AutoETS(self.season), self.past, _WIDTHS),
            "AutoTheta": lambda: self.statistical(models.AutoTheta(self.season), self.past, _WIDTHS),
            "Croston": lambda: self.statistical(models.CrostonOptimized(), self.past),
            "IMAPA": lambda: self.statistical(models.IMAPA(), self.past),
            "AutoETS with MinT": self.reconciled_ets,
        }[name]()

    def statistical(self, model: object, past: pd.DataFrame, widths: list[int] | None = None) -> pd.DataFrame:
        forecaster = StatsForecast([model], self.data.freq, fallback_model=models.SeasonalNaive(1))
        return _renamed(forecaster.forecast(df=_stacked(past), h=self.data.horizon, level=widths), str(model))

    def recent_average(self) -> pd.DataFrame:
        """A spreadsheet's: the same weekday of the last 13 weeks, or the last 36 months."""
        rows = []
        for day in self.data.future(self.origin):
            like = self.past[self.past.index.day_of_week == day.weekday()].tail(13)
            sample = like if self.data.freq == "D" else self.past.tail(36)
            deciles = {name: sample.quantile(int(name[1:]) / 100) for name in _DECILES}
            rows.append(pd.DataFrame({"date": day, "mean": sample.mean(), **deciles}))
        return pd.concat(rows).rename_axis("node").reset_index()

    def lightgbm(self) -> pd.DataFrame:
        """One model for the fleet, on series divided by their means, with conformal intervals."""
        season, horizon, daily = self.season, self.data.horizon, self.data.freq == "D"
        forecaster = MLForecast(
            {"trees": LGBMRegressor(n_estimators=300, learning_rate=0.05, n_jobs=1, verbose=-1)},
            self.data.freq,
            lags=[1, 2, 3, 7, 14, 21, 28] if daily else [1, 2, 3, 12],
            lag_transforms={
                1: [RollingMean(season), RollingMean(8 * season, min_samples=1)],
                season: [SeasonalRollingMean(season, 8, min_samples=1)],
            },
            date_features=["month", "dayofweek", "day", "dayofyear", self.from_holiday] if daily else ["month"],
        )
        sizes = self.past.mean().clip(lower=1e-9)
        windows = min(max(len(self.past) // horizon - 2, 2), 4)
        forecaster.fit(_stacked(self.past / sizes), prediction_intervals=PredictionIntervals(windows, horizon))
        rows = _renamed(forecaster.predict(horizon, level=_WIDTHS), "trees").set_index(["date", "node"])
        return rows.mul(sizes, axis=0, level="node").reset_index()

    def from_holiday(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """Days since the nearest public holiday, negative before it. Of two as near, the first listed."""
        country, part = (*self.data.country.split("-"), None)[:2]
        years = range(dates.min().year - 1, dates.max().year + 2)
        closed = np.array([day for year in years for day in holidays.country_holidays(country, part, year)], "M8[D]")
        since = np.subtract.outer(dates.to_numpy("M8[D]"), closed).astype(int)
        nearest = np.take_along_axis(since, abs(since).argmin(axis=1, keepdims=True), axis=1)
        return nearest.ravel().clip(-_HOLIDAY_REACH, _HOLIDAY_REACH)

    def reconciled_ets(self) -> pd.DataFrame:
        """AutoETS at every node, then MinT with structural weights."""
        series = self.past.columns
        identity = pd.DataFrame(np.eye(len(series)), series, series)
        sums = pd.concat([self.data.summed(identity, level) for level in self.data.ancestors], axis=1)
        above = self.statistical(models.AutoETS(self.season), self.past @ sums)
        below = pd.read_parquet(file_of(self.data, self.origin, "AutoETS"))
        summing = pd.concat([sums, identity], axis=1).T
        base = pd.concat([above, below]).pivot(index="node", columns="date", values="mean").loc[summing.index]
        coherent = MinTrace("wls_struct").fit_predict(S=summing.to_numpy(), y_hat=base.to_numpy())["mean"]
        return (
            pd.DataFrame(coherent, base.index, base.columns)
            .loc[series]
            .rename_axis("node")
            .stack()
            .reset_index(name="mean")
        )


def _stacked(past: pd.DataFrame) -> pd.DataFrame:
    return past.stack().rename_axis(["ds", "unique_id"]).reset_index(name="y")


def _renamed(rows: pd.DataFrame, model: str) -> pd.DataFrame:
    """With cashcast's column names, and nothing below zero."""
    suffixes = {"mean": ""} | (_DECILES if f"{model}-lo-20" in rows else {})
    values = {name: rows[model + suffix].clip(lower=0) for name, suffix in suffixes.items()}
    return pd.DataFrame({"date": rows["ds"], "node": rows["unique_id"], **values})


def main() -> None:
    warnings.simplefilter("ignore")
    for data in parse_arguments(__doc__):
        for name in peer_names(data):
            make_missing(data, name, lambda origin, data=data, name=name: Peers(data, origin).forecast(name))


if __name__ == "__main__":
    main()
