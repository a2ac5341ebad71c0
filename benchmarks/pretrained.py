"""Forecast the public sets with Chronos-2, a pretrained model, and save the forecasts for accuracy.py.

    python -m venv build/pretrained && build/pretrained/bin/pip install -r benchmarks/pretrained.txt
    build/pretrained/bin/python benchmarks/pretrained.py [SET ...]

This installs PyTorch and downloads the model. The model is told what cashcast is told: the other series of the fleet,
the public holidays, the day of the month and the set's predictors. By default it forecasts the daily sets that have no
hierarchy. Forecasts are saved beside those of peers.py, and are not made again.
"""

from functools import partial

import holidays
import numpy as np
import pandas as pd
from chronos import Chronos2Pipeline
from datasets import DATA_SETS, DataSet, parse_arguments
from peer_cache import PRETRAINED, make_missing

_MOST_PERIODS = 1096  # three years of days, as the other peers get
_MOST_TOGETHER = 64  # series that attend to each other; the time grows with the square of their number
_PERCENTS = (*range(10, 100, 10), 95)


def forecast(model: Chronos2Pipeline, data: DataSet, origin: pd.Timestamp) -> pd.DataFrame:
    """Rows of `date`, `node`, `mean`, the deciles and `q95`."""
    past, future = data.actuals.loc[:origin].tail(_MOST_PERIODS).dropna(axis="columns", how="all"), data.future(origin)
    frames = []
    for names, covariates in _groups(data, past.columns, past.index.append(future)):
        task = {
            "target": past[names].T.to_numpy(np.float32),
            "past_covariates": {name: column.loc[past.index].to_numpy() for name, column in covariates.items()},
            "future_covariates": {name: column.loc[future].to_numpy() for name, column in covariates.items()},
        }
        (quantiles,) = model.predict([task], prediction_length=data.horizon)
        for name, own in zip(names, quantiles.numpy().clip(min=0), strict=True):
            frames.append(_summarised(pd.DataFrame(own.T, future, model.quantiles)).assign(node=name))
    return pd.concat(frames).reset_index()


def _groups(data: DataSet, series: pd.Index, dates: pd.DatetimeIndex) -> list[tuple[list[str], pd.DataFrame]]:
    """The series that are forecast together, with their covariates. These are shared, so predictors part them."""
    calendar = pd.DataFrame(index=dates)
    if data.freq == "D":
        country, part = (*data.country.split("-"), None)[:2]
        days_off = holidays.country_holidays(country, part)
        calendar = calendar.assign(holiday=[day in days_off for day in dates], day=dates.day).astype(np.float32)
    if data.predictors:
        known = data.history.set_index(["series_id", "date"])[list(data.predictors)].astype(np.float32)
        return [([name], calendar.join(known.loc[name])) for name in series]
    count = int(np.ceil(len(series) / _MOST_TOGETHER))
    return [(list(names), calendar) for names in np.array_split(series.to_numpy(), count)]


def _summarised(quantiles: pd.DataFrame) -> pd.DataFrame:
    """The model gives no mean, so that is the average of its quantile function over an even grid of probabilities."""

    def at(probabilities: np.ndarray) -> np.ndarray:
        return np.array([np.interp(probabilities, quantiles.columns, row) for row in quantiles.to_numpy()])

    named = pd.DataFrame(at(np.array(_PERCENTS) / 100), quantiles.index, [f"q{percent}" for percent in _PERCENTS])
    return named.assign(mean=at(np.arange(0.005, 1, 0.01)).mean(axis=1))


def main() -> None:
    default = tuple(data for data in DATA_SETS if data.freq == "D" and not data.levels)
    chosen = parse_arguments(__doc__, default=default)
    model = Chronos2Pipeline.from_pretrained("amazon/chronos-2")
    for data in chosen:
        make_missing(data, PRETRAINED, partial(forecast, model, data))


if __name__ == "__main__":
    main()
