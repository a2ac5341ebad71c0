"""`cashcast.plan_refills` as a policy for the benchmark's replay, with a record of what each plan foretold."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from refill_replay import BUNDLE, DRY_DAY_COST, Economy, Fleet

import cashcast

HORIZON = 35  # days: a forecast that is a week old still has the usual four weeks to run
VAULT_NOTICE = 3  # working days


class Forecasts:
    """A fleet's forecasts, renewed on Sunday nights. With a `folder` they are kept there, and used again."""

    def __init__(self, fleet: Fleet, folder: Path | None = None) -> None:
        self._fleet, self._folder = fleet, folder
        self._made: dict[pd.Timestamp, cashcast.Forecast] = {}

    def for_morning(self, day: pd.Timestamp) -> cashcast.Forecast:
        as_of = day - pd.offsets.Week(weekday=6)
        if as_of not in self._made:
            self._made[as_of] = self._kept(as_of, self._folder) if self._folder else self._forecast(as_of)
        return self._made[as_of]

    def _kept(self, as_of: pd.Timestamp, folder: Path) -> cashcast.Forecast:
        file = folder / f"{as_of:%Y-%m-%d}.pickle"
        if not file.exists():
            folder.mkdir(parents=True, exist_ok=True)
            file.write_bytes(pickle.dumps(self._forecast(as_of)))
        return pickle.loads(file.read_bytes())

    def _forecast(self, as_of: pd.Timestamp) -> cashcast.Forecast:
        past = long_history(self._fleet).query("date <= @as_of")
        deposits = "deposits" if "deposits" in past else None
        return cashcast.forecast(past, HORIZON, country=self._fleet.country, as_of=as_of.date(), deposits=deposits)


class Planner:
    """Call it as a `Policy`.

    dry_days, full_days  those that each plan expected, from its order's visit until the next service day
    vault                by service day, the `load_q90` that was stated for it `VAULT_NOTICE` mornings before
    """

    def __init__(self, fleet: Fleet, economy: Economy, forecasts: Forecasts) -> None:
        self._fleet, self._forecasts = fleet, forecasts
        self._machines, self._settings = machines_of(fleet, economy), settings_of(fleet, economy)
        self.dry_days = self.full_days = 0.0
        self.vault: dict[int, float] = {}

    def __call__(self, today: int, balances: np.ndarray, loads: np.ndarray) -> np.ndarray:
        names, capacities = self._machines["series_id"], self._machines["capacity"].to_numpy()
        day, delivery = self._fleet.service_days[today : today + 2]
        plan = cashcast.plan_refills(
            self._forecasts.for_morning(day),
            self._machines.assign(balance=balances),
            placed=pd.DataFrame({"series_id": names, "date": day, "load": loads}).dropna(),
            as_of=(day - pd.Timedelta(days=1)).date(),
            settings=self._settings,
        )
        self._record(today, plan)
        ordered = plan.orders.set_index("series_id")["load"].reindex(names).to_numpy(float)
        if plan.orders["date"].ne(delivery).any() or (ordered > capacities).any() or (ordered % BUNDLE > 0).any():
            raise ValueError(f"An order of {day:%Y-%m-%d} is for the wrong day, too large, or not in bundles.")
        return ordered

    def _record(self, today: int, plan: cashcast.RefillPlan) -> None:
        days, dates = self._fleet.service_days, plan.outlook["date"]
        first = days[today + 1] if today else days[0]
        decided = plan.outlook[(dates >= first) & (dates < days[today + 2]) & (dates <= self._fleet.end)]
        self.dry_days += decided["dry_risk"].sum()
        self.full_days += decided["full_risk"].sum()
        if today + VAULT_NOTICE < len(self._fleet.spells):
            ahead = plan.vault[(plan.vault["level"] == "total") & (plan.vault["date"] == days[today + VAULT_NOTICE])]
            self.vault[today + VAULT_NOTICE] = ahead["load_q90"].sum()


def long_history(fleet: Fleet) -> pd.DataFrame:
    amounts = {"value": fleet.payouts} | ({} if fleet.deposits is None else {"deposits": fleet.deposits})
    rows = pd.DataFrame({name: frame.stack() for name, frame in amounts.items()})
    return rows.dropna(subset="value").rename_axis(["date", "series_id"]).reset_index()


def machines_of(fleet: Fleet, economy: Economy) -> pd.DataFrame:
    machines = pd.DataFrame({"series_id": fleet.net.columns, "capacity": fleet.capacities(economy)})
    return machines.assign(site=fleet.sites(economy)) if economy.site_size > 1 else machines


def settings_of(fleet: Fleet, economy: Economy) -> dict[str, object]:
    terms = {
        "visit_cost": economy.visit_cost,
        "stop_cost": economy.stop_cost,
        "dry_day_cost": DRY_DAY_COST,
        "availability": economy.availability,
        "interest": economy.interest,
        "bundle": BUNDLE,
        "days": "mon-fri",
        "holidays": False,
        "closed_dates": fleet.holidays,
    }
    return {f"refill.{name}": value for name, value in terms.items()}
