"""The whole procedure, step by step."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.errors import InputError, InputWarning
from cashcast.models.statespace.autoregression import Autoregression, highest_order, yule_walker
from cashcast.models.statespace.covariances import autocovariances
from cashcast.models.statespace.differencing import Differenced, difference
from cashcast.models.statespace.estimation import (
    ParameterEstimates,
    check_invertible,
    estimate,
    fit_warnings,
    unestimated,
)
from cashcast.models.statespace.forecasting import forecast_table
from cashcast.models.statespace.innovations import Likelihood, Residuals
from cashcast.models.statespace.model import Model
from cashcast.models.statespace.options import Interval, Options
from cashcast.models.statespace.preliminary import preliminary_model, starting_point
from cashcast.models.statespace.sample import ModelledRows, as_names, check_columns, take_sample
from cashcast.models.statespace.selection import Trial, select_state
from cashcast.models.statespace.timeline import check_spacing


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The fitted `model`, and what each step found on the way. `tabulate` and `summarize` present it."""

    options: Options
    sample: ModelledRows
    series: Differenced
    autocovariances: Floats
    autoregressions: tuple[Autoregression, ...]
    order: int
    trials: tuple[Trial, ...]
    preliminary: Model
    model: Model
    estimates: ParameterEstimates
    warnings: tuple[str, ...]

    def forecast(self, lead: int = 0, back: int = 0) -> pd.DataFrame:
        """The id, and `x, x_forecast, x_residual, x_se` for each variable x.

        Forecasts are one step ahead until `back` periods before the end of the data. From there they run for `lead`
        periods, or to the end of the data if that is further.
        """
        return forecast_table(self.model, self.sample, self.series, lead, back)

    def __repr__(self) -> str:
        return f"<Fit of {' '.join(self.model.state_names)} to {len(self.series.values)} observations>"


def fit(
    table: pd.DataFrame,
    variables: str | Sequence[str],
    options: Options | None = None,
    *,
    id: str | None = None,
    interval: Interval | None = None,
    intper: int | None = None,
) -> Fit:
    """Identify and estimate a joint model of the `variables`, which are columns of `table`. List inputs first.

    `id` is the column that numbers or dates the rows, which lie `intper` × `interval` apart; both are inferred
    if not given. Bad or singular input raises `InputError`. Each of the fit's `warnings`, such as a failure to
    converge, is also issued as an `InputWarning`.
    """
    variables, options = as_names(variables), options or Options()
    check_columns(table, variables, [] if id is None else [id])
    check_spacing(id, interval, intper)
    options.check_variables(variables)
    fitted = fit_sample(take_sample(table, variables, id, interval, intper), options)
    for message in fitted.warnings:
        warnings.warn(message, InputWarning, stacklevel=2)
    return fitted


def fit_sample(sample: ModelledRows, options: Options) -> Fit:
    series = difference(sample.values, sample.variables, options)
    n = len(series.values)
    least = max(options.pastmin, *options.form.values(), 0)
    wanted = max(options.armax, least)
    covariances = autocovariances(series.values, max(2 * wanted, options.klag, options.lagmax), options.center)

    highest = highest_order(covariances, n, wanted, sample.variables, options.singular)
    limit = f"These {n} observations allow autoregressions only up to order {highest}"
    if highest < least:
        raise InputError(f"{limit}, but pastmin or the form needs {least}. Lower it, or give more history.")
    autoregressions = tuple(yule_walker(covariances, n, order) for order in range(highest + 1))
    order = max(int(np.argmin([each.aic for each in autoregressions[: options.armax + 1]])), least)

    state, trials = select_state(covariances, n, order, sample.variables, options)
    preliminary = preliminary_model(sample.variables, state, trials, autoregressions[order])
    start = starting_point(preliminary, trials, options)

    if options.estimator == "preliminary":
        model, estimates = start.model, unestimated(start.model, start.free)
    else:
        by_residuals = options.estimator == "residuals"
        criterion = Residuals(series.values) if by_residuals else Likelihood.of(covariances, options.klag)
        model, estimates = estimate(start.model, start.free, criterion, n, options)
    check_invertible(model)
    capped = [f"{limit}."] if highest < wanted else []
    messages = (*sample.warnings, *capped, *start.warnings, *fit_warnings(model, estimates, options))
    return Fit(
        options, sample, series, covariances, autoregressions, order, trials, preliminary, model, estimates, messages
    )
