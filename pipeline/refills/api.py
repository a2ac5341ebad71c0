"""`cashcast.plan_refills`: a morning's orders, from a forecast and a DataFrame of balances."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.errors import InputError, InputWarning
from cashcast.models.calendar.public_holidays import NO_COUNTRY, country_code
from cashcast.pipeline.api import Forecast
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.placed import NONE_PLACED, read_placed
from cashcast.pipeline.refills.planning import plan
from cashcast.pipeline.threads import worker_count
from cashcast.results import Tables
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.refills import RefillSettings
from cashcast.settings.validation import validate

_MOST_WARNINGS = 10  # `notices` has the rest


class _Settings(ForecastSettings):
    """The forecast's settings are accepted too, so that one mapping can serve both calls."""

    refill: RefillSettings = RefillSettings()


@dataclass(frozen=True)
class RefillPlan:
    """The tables of one plan, with the columns of the store's views, and the forecast that it was made from.

    `as_of` is the day at whose close the balances were read. `machines` lists each one's balance and capacity.
    """

    as_of: date
    orders: pd.DataFrame
    outlook: pd.DataFrame
    at_risk: pd.DataFrame
    vault: pd.DataFrame
    machines: pd.DataFrame
    notices: pd.DataFrame
    forecast: Forecast


def plan_refills(
    result: Forecast,
    machines: pd.DataFrame,
    placed: pd.DataFrame | None = None,
    as_of: date | str | None = None,
    settings: Mapping[str, object] | None = None,
) -> RefillPlan:
    """Choose the visits and loads that minimise the cost of visits, interest and dry days together.

    `machines` has the columns series_id, balance and capacity, and any setting that differs by machine. `placed` has
    the series_id, date and load of orders not yet delivered. `as_of` is the day of the balances: by default the
    forecast's. `settings` takes the keys of `--set`, such as refill.interest. Bad input raises InputError.
    """
    for name, value, kind, optional in (
        ("result", result, Forecast, False),
        ("machines", machines, pd.DataFrame, False),
        ("placed", placed, pd.DataFrame, True),
        ("settings", settings, Mapping, True),
    ):
        if not (isinstance(value, kind) or (optional and value is None)):
            raise InputError(f"`{name}` is a {type(value).__name__}. Give a {kind.__name__}.")
    chosen = validate(_Settings, settings or {}, {"as_of": as_of})
    terms = chosen.refill
    if terms.is_given or terms.placed or terms.placed_table:
        raise InputError("cashcast.plan_refills reads no file or table: pass DataFrames, in `machines` and `placed`.")
    listed = read_machines(machines, terms)
    due = NONE_PLACED if placed is None else read_placed(placed, listed, terms)
    demand = Demand.of(_tables(result, chosen.country), result.as_of)
    tables = plan(demand, result.series, listed, due, terms, chosen.as_of, worker_count(chosen))
    for message in tables["notices"]["message"].head(_MOST_WARNINGS):
        warnings.warn(message, InputWarning, stacklevel=2)
    return RefillPlan(
        tables["machines"]["balance_date"].iloc[0].date(),
        *(tables[name] for name in ("orders", "refill_outlook", "at_risk", "vault", "machines", "notices")),
        result,
    )


def _tables(result: Forecast, country: str | None) -> Tables:
    """A forecast that was built by hand does not know its series' countries, so they have the setting's."""
    if provenance := getattr(result, "_provenance", None):
        histories = provenance.tables["histories"]
    else:
        histories = result.series.assign(calendar=country_code(country) if country else NO_COUNTRY)
    return {"forecasts": result.forecasts, "cash_needs": result.cash_needs, "histories": histories}
