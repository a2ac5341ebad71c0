"""`cashcast.plan_refills`: a morning's orders, from a forecast and a DataFrame of balances."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cashcast.errors import InputError, InputWarning
from cashcast.models.calendar.public_holidays import NO_COUNTRY, country_code
from cashcast.notices import Notice
from cashcast.pipeline.api import Forecast
from cashcast.pipeline.arguments import Frame, as_frame, as_mapping
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.placed import NONE_PLACED, read_placed
from cashcast.pipeline.refills.planning import plan_morning
from cashcast.pipeline.threads import worker_count
from cashcast.plan import Plan
from cashcast.results import Tables
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.refills import RefillSettings
from cashcast.settings.validation import validate

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_WARNINGS = 10  # `notices` has the rest


class _Settings(ForecastSettings):
    """The forecast's settings are accepted too, so that one mapping can serve both calls."""

    refill: RefillSettings = RefillSettings()


@dataclass(frozen=True, repr=False)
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

    def plot(self, node: str | None = None) -> "Figure":
        """A Plotly figure of a machine's visits and expected balance; by default, of the vault's cash for each day."""
        from cashcast.report.figures import balance_figure

        return balance_figure(self._tables(), node)

    def report(self, path: str | Path, nodes: Sequence[str] | str = ()) -> Path:
        """Write the forecast's HTML report, led by this plan, and return where it is."""
        notices = pd.concat([self.forecast.notices, self.notices], ignore_index=True)
        return self.forecast._report(path, nodes, {**self._tables(), "notices": notices})

    def __repr__(self) -> str:
        from cashcast.report.summary import summarise_plan

        return summarise_plan(self.as_of, self._tables()).text()

    def _repr_html_(self) -> str:
        from cashcast.report.summary import summarise_plan

        return summarise_plan(self.as_of, self._tables()).html()

    def _tables(self) -> Tables:
        return Plan(self.orders, self.outlook, self.at_risk, self.vault, self.machines, self.notices).tables()


def plan_refills(
    result: Forecast,
    machines: Frame,
    placed: Frame | None = None,
    as_of: date | str | None = None,
    settings: Mapping[str, object] | None = None,
) -> RefillPlan:
    """Choose the visits and loads that minimise the cost of visits, interest, and dry or full days together.

    `machines` has the columns series_id, balance and capacity, and any setting that differs by machine. `placed` has
    the series_id, date and load of orders not yet delivered. `as_of` is the day of the balances: by default the
    forecast's. `settings` takes the keys of `--set`, such as refill.interest. Bad input raises InputError.
    """
    if not isinstance(result, Forecast):
        raise InputError(f"`result` is a {type(result).__name__}. Give a Forecast, from cashcast.forecast.")
    chosen = validate(_Settings, as_mapping(settings, "settings"), {"as_of": as_of})
    terms = chosen.refill
    if terms.is_given or terms.placed or terms.placed_table:
        raise InputError("cashcast.plan_refills reads no file or table: pass DataFrames, in `machines` and `placed`.")
    if terms.send or terms.deliveries or terms.deliveries_table:
        raise InputError("cashcast.plan_refills keeps no order book. Leave out refill.send and refill.deliveries.")
    listed = read_machines(as_frame(machines, "machines"), terms)
    due = NONE_PLACED if placed is None else read_placed(as_frame(placed, "placed"), listed, terms)
    demand = Demand.of(_demand_tables(result, chosen.country), result.as_of)
    calendar = (result._provenance.setup.settings if result._provenance else chosen).calendar
    plan = plan_morning(
        demand, result.series, listed, due, terms, chosen.as_of, worker_count(chosen), calendar.holiday_categories
    )
    notices = map(Notice, plan.notices["kind"], plan.notices["message"])
    for notice in [notice for notice in notices if notice.is_warning][:_MOST_WARNINGS]:
        warnings.warn(notice.message, InputWarning, stacklevel=2)
    orders = plan.orders.sort_values("series_id", ignore_index=True)
    return RefillPlan(
        plan.balance_date, orders, plan.outlook, plan.at_risk, plan.vault, plan.machines, plan.notices, result
    )


def _demand_tables(result: Forecast, country: str | None) -> Tables:
    """A forecast that was built by hand does not know its series' countries, so they have the setting's."""
    if result._provenance:
        histories = result._provenance.tables["histories"]
    else:
        histories = result.series.assign(calendar=country_code(country) if country else NO_COUNTRY)
    return {"forecasts": result.forecasts, "cash_needs": result.cash_needs, "histories": histories}
