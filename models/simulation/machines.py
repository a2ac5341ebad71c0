"""The cash in simulated ATMs, night by night, with a carrier that is not perfect."""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
import pandas as pd

from cashcast.book import Order
from cashcast.frequency import day_number
from cashcast.history import DEPOSITS, Observations

_LATELY = 56  # An ATM with no row for this many days has been taken away.
_DAYS_HELD = 12  # A full ATM holds at least this many days of payouts, so a refill is due every week or two.
_CASSETTE = 50_000  # An ATM has a whole number of cassettes, each of 2,500 twenties.
_FEWEST_DAYS_LEFT = 2  # At the start, each ATM can last until a first order arrives.
_LATE_ORDER, _SHORT_ORDER = 1, 2  # The first order comes a day late, and the second brings half its load.

# The machines of each site stand in one city.
_SITES = {
    "Liverpool Street": ("ATM00001", "ATM00034"),
    "Bullring": ("ATM00003", "ATM00025", "ATM00036"),
    "Albert Dock": ("ATM00007", "ATM00040"),
}


class SimulatedMachines:
    """At the close of `day`, each ATM is at a random point between refills. `next_day` moves on through `history`."""

    def __init__(self, history: Observations, day: date) -> None:
        self.day, self._history = day, history
        lately = history.days > history.days.max() - _LATELY
        rows = np.bincount(history.series[lately], minlength=len(history.ids))
        daily = np.bincount(history.series[lately], history.values[lately], len(history.ids)) / np.maximum(rows, 1)
        self._in_use = rows > 0
        self._capacity = np.maximum(np.ceil(_DAYS_HELD * daily / _CASSETTE), 1) * _CASSETTE
        days_left = np.random.default_rng(0).uniform(_FEWEST_DAYS_LEFT, _DAYS_HELD, len(daily))
        self._balance = np.round(daily * days_left, -1)

    def table(self) -> pd.DataFrame:
        """The table of machines, as a bank would export it tonight."""
        sites = {machine: site for site, machines in _SITES.items() for machine in machines}
        ids = self._history.ids
        columns = {"series_id": ids, "balance": self._balance, "capacity": self._capacity}
        return pd.DataFrame(columns | {"site": [sites.get(machine) for machine in ids]})[self._in_use]

    def next_day(self, orders: Iterable[Order]) -> None:
        """The vans swap their loads in, and then the day's cash is paid out and in, as far as each machine allows."""
        self.day += timedelta(days=1)
        history = self._history
        for order in orders:
            if order.date + timedelta(days=order.order_id == _LATE_ORDER) == self.day:
                load = order.load / 2 if order.order_id == _SHORT_ORDER else order.load
                self._balance[history.ids.index(order.series_id)] = load
        today = history.days == day_number(self.day)
        outflows = history.values[today] - np.nan_to_num(history.covariates[DEPOSITS][today])
        self._balance[history.series[today]] -= outflows
        self._balance = np.clip(self._balance, 0, self._capacity)
