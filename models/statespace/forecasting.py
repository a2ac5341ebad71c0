"""Forecasts and their standard errors, integrated back to the scale of the observations."""

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.limits import MAX_HORIZON
from cashcast.models.statespace.differencing import Differenced
from cashcast.models.statespace.model import Model
from cashcast.models.statespace.options import check_count
from cashcast.models.statespace.sample import ModelledRows


def forecast_table(model: Model, sample: ModelledRows, series: Differenced, lead: int, back: int) -> pd.DataFrame:
    check_count("lead", lead, 0, MAX_HORIZON)
    check_count("back", back, 0, len(series.values))
    with np.errstate(over="ignore", invalid="ignore"):
        means, errors = _forecast(model, sample.values, series, len(sample.values) - back, max(lead, back))
    if not np.isfinite([means[-1], errors[-1]]).all():
        raise InputError("The forecasts overflow, as the model is not stationary. Difference the series.")
    future = max(lead - back, 0)
    actual = np.vstack([sample.values, np.full((future, len(model.variables)), np.nan)])
    names = [name + suffix for name in model.variables for suffix in ("", "_forecast", "_residual", "_se")]
    if clashes := [name for name in names if [sample.id, *names].count(name) > 1]:
        raise InputError(f"The forecasts would have two columns called {clashes[0]!r}. Rename that column.")
    table = pd.DataFrame(np.dstack([actual, means, actual - means, errors]).reshape(len(means), -1), columns=names)
    if sample.id is not None:
        table.insert(0, sample.id, sample.timeline.extended(future))
    return table


def _forecast(model: Model, observed: Floats, series: Differenced, origin: int, steps: int) -> tuple[Floats, Floats]:
    """Forecasts and standard errors, each (origin + steps, r).

    The first `origin` observations are each forecast one step ahead, from a state of zero, except those that
    differencing uses up. The rest are forecast from the origin.
    """
    r, lost = len(model.variables), series.lost
    means, errors = np.full((2, origin + steps, r), np.nan)
    state = np.zeros(len(model.state))
    for t in range(lost, origin):
        state = model.transition @ state
        innovation = series.values[t - lost] - state[:r]
        state += model.input @ innovation
        means[t] = observed[t] - innovation
    errors[lost:origin] = np.sqrt(np.diag(model.covariance))

    changes = np.empty((steps, r))
    for step in range(steps):
        state = model.transition @ state
        changes[step] = state[:r] + series.offset
    means[origin:] = series.integrate(changes, observed[origin - lost : origin])

    shocks = model.impulse_responses(steps) @ np.linalg.cholesky(model.covariance)
    effects = series.integrate(shocks.swapaxes(1, 2), np.zeros((lost, r, r)))
    errors[origin:] = np.sqrt((effects**2).sum(axis=1).cumsum(axis=0))
    return means, errors
