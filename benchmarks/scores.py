"""How a forecast is scored. Each score is a mean over a set's origins. Lower is better, except for cover.

RMSSE        the mean's error over the size of the history's one-step changes, averaged over series, as in M5
WQL          twice the mean pinball loss at the nine deciles, over the sum of the actuals
upper RMSSE  RMSSE for the nodes above the series, averaged over levels
cash loss    twice the pinball loss of the 95% cash need for the first 7, 14 and 28 days, over the sum of those totals
cash cover   the share of those totals that the cash need covered
"""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from datasets import DataSet

import cashcast

CYCLES = [7, 14, 28]
NEED = 0.95

_DECILES = {f"q{percent}": percent / 100 for percent in range(10, 100, 10)}


def cashcast_forecasts(data: DataSet, settings: Mapping[str, object] | None = None) -> list[cashcast.Forecast]:
    """From each origin. cashcast is told the horizon, country, levels and predictors, and sees no later value."""
    given = (data.horizon, data.levels, data.country, settings)
    with warnings.catch_warnings(action="ignore", category=cashcast.InputWarning):
        return [
            cashcast.forecast(data.known_at(origin), *given, as_of=origin.date(), predictors=data.predictors)
            for origin in data.origins
        ]


def cashcast_scores(data: DataSet, results: list[cashcast.Forecast]) -> pd.Series:
    scored = []
    for origin, result in zip(data.origins, results, strict=True):
        levels = {level: by_date(rows) for level, rows in result.forecasts.groupby("level")}
        upper = {level: levels[level]["mean"] for level in data.ancestors}
        needs = result.cash_needs.query("level == 'series'").pivot(index="periods", columns="node", values="q95")
        scored.append(forecast_scores(data, origin, levels["series"], upper) | cash_scores(data, origin, needs))
    return pd.DataFrame(scored).mean()


def by_date(rows: pd.DataFrame) -> pd.DataFrame:
    """For the mean and each decile that there is, dates by nodes."""
    return rows.pivot(index="date", columns="node", values=[name for name in ("mean", *_DECILES) if name in rows])


def forecast_scores(
    data: DataSet, origin: pd.Timestamp, series: pd.DataFrame, upper: Mapping[str, pd.DataFrame]
) -> dict[str, float]:
    """`series` comes from `by_date`. `upper` has each higher level's means, dates by nodes."""
    past, actual = data.actuals.loc[:origin], data.actuals.reindex(data.future(origin))
    scores = {"RMSSE": _rmsse(past, actual, series["mean"])}
    if "q10" in series:
        scores["WQL"] = np.mean([_pinball(actual, series[name], share) for name, share in _DECILES.items()])
    if upper:
        by_level = [_rmsse(data.summed(past, level), data.summed(actual, level), upper[level]) for level in upper]
        scores["upper RMSSE"] = np.mean(by_level)
    return scores


def cash_scores(data: DataSet, origin: pd.Timestamp, needs: pd.DataFrame) -> dict[str, float]:
    """`needs` is cycles by series. A cycle with an unknown day is not scored, nor is monthly data."""
    if data.freq != "D":
        return {}
    totals = first_totals(data.actuals.reindex(data.future(origin)))
    if totals.isna().all(axis=None):
        return {}
    covered = (_errors(totals, needs) <= 0).sum(axis=None) / totals.count().sum()
    return {"cash loss": _pinball(totals, needs, NEED), "cash cover": covered}


def first_totals(daily: pd.DataFrame) -> pd.DataFrame:
    """Dates by series, as cycles by series."""
    return daily.cumsum(skipna=False).set_axis(range(1, len(daily) + 1)).loc[CYCLES]


def _errors(actual: pd.DataFrame, forecast: pd.DataFrame) -> pd.DataFrame:
    """A series with no forecast at all counts as forecast at zero. A hole in a forecast is a fault."""
    errors = actual - forecast.reindex(columns=actual.columns, fill_value=0).reindex(actual.index)
    if not np.isfinite(errors).equals(actual.notna()):
        raise ValueError("A forecast is missing or not finite.")
    return errors


def _rmsse(past: pd.DataFrame, actual: pd.DataFrame, forecast: pd.DataFrame) -> float:
    steps = past.diff().pow(2).mean()
    return (_errors(actual, forecast).pow(2).mean() / steps.where(steps > 0)).pow(0.5).mean()


def _pinball(actual: pd.DataFrame, quantile: pd.DataFrame, share: float) -> float:
    errors = _errors(actual, quantile)
    return 2 * (errors * (share - (errors < 0))).sum(axis=None) / actual.abs().sum(axis=None)
