"""A small bank whose nights are published without a forecast's cost: the forecast is the known distribution."""

import os
import signal
import warnings
from datetime import date, timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.stats import norm

from cashcast.frequency import Frequency
from cashcast.pipeline.refills.demand import Demand
from cashcast.results import NEED_QUANTILES, QUANTILES
from cashcast.settings.loading import load_settings
from cashcast.sql import Store
from cashcast.tasks.refills.stored import make_plan
from tests.servers import engine

DAY = timedelta(days=1)
SUNDAY = date(2024, 3, 3)
MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (SUNDAY + days * DAY for days in range(1, 6))
SPREAD = 0.1
_HORIZON, _PAST = 28, 70


class Bank:
    """`means` are the usual net outflows, and `columns` go into the machines' file. `today` is the last closed day."""

    def __init__(self, means, balances, url="sqlite:///cashcast.db", today=SUNDAY, capacity=100_000, **columns):
        self.url, self.store, self.today, self.means = url, Store.open(url), today, means
        self.balances = dict(zip(means, map(float, balances), strict=True))
        self.machines = pd.DataFrame({"series_id": list(means), "capacity": capacity} | columns).set_index("series_id")
        self.history = {name: [float(mean)] * _PAST for name, mean in means.items()}
        self.start = today - (_PAST - 1) * DAY
        self.write_machines()

    def write_machines(self, **columns):
        table = self.machines.assign(balance=pd.Series(self.balances), as_of=self.today).assign(**columns)
        table.to_csv("machines.csv")

    def trade(self, visits=(), demand=()):
        """A day passes. `visits` gives loads and `demand` any unusual outflows. Returns the machines that ran dry."""
        self.today += DAY
        dry = []
        for name, mean in self.means.items():
            capacity, cash = self.machines.loc[name, "capacity"], self.balances[name]
            if name in visits:
                adds = "mode" in self.machines and self.machines.loc[name, "mode"] == "add"
                cash = min(visits[name] + adds * cash, capacity)
            wanted = dict(demand).get(name, mean)
            self.balances[name] = float(np.clip(cash - wanted, 0, capacity))
            self.history[name].append(cash - self.balances[name])
            if wanted > cash:
                dry.append(name)
        self.write_machines()
        return dry

    def draft(self, **terms):
        """Start a run and store its plan. Returns a function that publishes it."""
        given = {f"refill.{name}": value for name, value in ({"machines": Path("machines.csv")} | terms).items()}
        settings = load_settings(flags={"db": self.url, "as_of": self.today, "workers": 1} | given)
        run_id, tables, as_of = (
            self.store.start_run("forecast", settings.model_dump(mode="json")),
            self._run(),
            self.today,
        )
        self.store.save(run_id, tables)
        draft = make_plan(self.store, run_id, Demand.of(tables, as_of), tables["series"], settings)
        self.store.replace_plan(run_id, draft.plan.tables(), draft.last_order_seen)

        def publish(**options):
            ending = {"as_of": as_of, "frequency": Frequency("D"), "levels": [], "horizon": _HORIZON}
            self.store.finish_run(run_id, entry=draft.entry, **ending, **options)
            return draft.plan

        return publish

    def night(self, **terms):
        """A whole run, as the flow makes it. Returns its plan."""
        return self.draft(**terms)()

    def killed_night(self, **terms):
        """A run in another process, which is killed after writing its orders and before committing them."""
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if not child:
            try:
                publish = self.draft(**terms)
                with mock.patch(
                    "cashcast.sql.book.arrow_schema", side_effect=lambda _: os.kill(os.getpid(), signal.SIGKILL)
                ):
                    publish()
            finally:
                os._exit(1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL

    def book(self, relation="cashcast_order_book"):
        with engine(self.url).connect() as connection:
            rows = pd.read_sql(f"SELECT * FROM {relation} ORDER BY order_id", connection)
        for name in ("order_date", "date", "planned_date", "delivered_on"):
            rows[name] = [None if pd.isna(day) else pd.Timestamp(day).date() for day in rows[name]]
        return rows

    def order_of(self, name):
        (order,) = self.book().query("series_id == @name").itertuples()
        return order

    def _run(self):
        nodes = pd.DataFrame({"level": "series", "node": list(self.means)})
        means = np.array(list(self.means.values()), float)

        def spread(levels, days):
            sd = SPREAD * np.abs(means) * days**0.5
            return nodes.assign(mean=days * means, **{q: days * means + norm.ppf(p) * sd for q, p in levels.items()})

        days = pd.DataFrame({"date": pd.date_range(self.today + DAY, periods=_HORIZON)})
        total = pd.DataFrame({"level": ["total"], "node": ["total"]})
        packed = [np.array(values, "<f4").tobytes() for values in self.history.values()]
        return {
            "forecasts": spread(QUANTILES, 1).assign(base_mean=means).merge(days, how="cross"),
            "cash_needs": spread(NEED_QUANTILES, 3).assign(periods=3),
            "series": pd.concat([total, nodes.assign(parent="total")], ignore_index=True).assign(status="ok"),
            "histories": nodes.assign(start_date=pd.Timestamp(self.start), packed=packed, calendar="none"),
        }


def confirmations(*rows, path="van.csv"):
    pd.DataFrame(rows, columns=["series_id", "date", "load"]).to_csv(path, index=False)
    return Path(path)


def warnings_of(plan):
    return " ".join(plan.notices["message"][plan.notices["kind"] == "refill"])
