"""What cashcast's refill plan costs on the real ATM fleets, beside the rules that banks use and perfect foresight.

    python benchmarks/refills.py [SET ...]

Each service morning a policy knows last night's balances, and orders for the next service day. cashcast's forecast is
renewed on Sunday nights. Each rule is given its best parameters for the fleet, with hindsight.
"""

import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from datasets import ATM_FLEETS, DataSet, parse_arguments
from markdown_table import print_table
from refill_rules import (
    BUNDLE,
    DRY_DAY_COST,
    VISIT_COST,
    Economy,
    Fleet,
    Policy,
    best_fixed_cycle,
    best_min_max,
    foresight_cost,
    replay,
)

import cashcast

ECONOMIES = (Economy("dear visits", 0.05, 10), Economy("dear cash", 0.20, 14))
PERIODS = {
    "nn5": ("1997-06-02", "1998-03-22"),
    "atm_india": ("2014-01-06", "2016-10-30"),  # ends before the demonetisation, when there was no cash to load
    "atm_istanbul": ("2007-04-09", "2008-02-25"),
    "atm_iran": ("2015-08-03", "2016-04-01"),
}

_HORIZON = 35  # days: a forecast that is a week old still has the usual four weeks to run


class Planner:
    """`cashcast.plan_refills`, as a policy."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.forecast = cache(self._forecast)

    def _forecast(self, as_of: pd.Timestamp) -> cashcast.Forecast:
        past = self.fleet.history.loc[:as_of].stack().dropna().reset_index(name="value")
        return cashcast.forecast(past, _HORIZON, country=self.fleet.data.country, as_of=as_of.date())

    def policy(self, economy: Economy) -> Policy:
        names, capacities = self.fleet.history.columns, self.fleet.capacities(economy)
        terms = {"visit_cost": VISIT_COST, "dry_day_cost": DRY_DAY_COST, "interest": economy.interest, "bundle": BUNDLE}
        service = {"days": ["mon", "tue", "wed", "thu", "fri"], "holidays": False, "closed_dates": self.fleet.holidays}

        def order(today: int, balances: np.ndarray, loads: np.ndarray) -> np.ndarray:
            day, delivery = self.fleet.service_days[today : today + 2]
            orders = cashcast.plan_refills(
                self.forecast(day - pd.offsets.Week(weekday=6)),
                pd.DataFrame({"series_id": names, "balance": balances, "capacity": capacities}),
                placed=pd.DataFrame({"series_id": names, "date": day, "load": loads}).dropna(),
                as_of=(day - pd.Timedelta(days=1)).date(),
                settings={"refill": terms | service},
            ).orders
            ordered = orders.set_index("series_id")["load"].reindex(names).to_numpy(float)
            if orders["date"].ne(delivery).any() or (ordered > capacities).any() or (ordered % BUNDLE > 0).any():
                raise ValueError(f"An order of {day:%Y-%m-%d} is for the wrong day, too large, or not in bundles.")
            return ordered

        return order


def rows(data: DataSet) -> Iterator[list[str]]:
    fleet = Fleet(data, *PERIODS[data.name])
    planner = Planner(fleet)
    for economy in ECONOMIES:
        cycle, min_max = best_fixed_cycle(fleet, economy), best_min_max(fleet, economy)
        ours, best = replay(fleet, economy, planner.policy(economy)), min(cycle, min_max, key=lambda each: each.cost)
        yield [
            f"`{data.name}`",
            economy.name,
            *(f"{cost:,.0f}" for cost in (cycle.cost, min_max.cost, ours.cost, foresight_cost(fleet, economy))),
            f"{1 - ours.cost / best.cost:.1%}",
            f"{ours.visits:.0f} ({best.visits:.0f})",
            f"{ours.dry_days:.1f} ({best.dry_days:.1f})",
        ]


def main() -> None:
    warnings.simplefilter("ignore", cashcast.InputWarning)
    chosen = parse_arguments(__doc__, ATM_FLEETS)
    header = ["Set", "Economy", "Fixed cycle", "Min/max", "cashcast", "Foresight", "Saving", "Visits", "Dry days"]
    print_table(header, (row for data in chosen for row in rows(data)))


if __name__ == "__main__":
    main()
