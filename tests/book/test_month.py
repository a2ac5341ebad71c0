"""A month of mornings with nobody keeping records. The statement must equal what this test counted for itself."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import pytest

from cashcast.tasks.refills.statements import statement
from tests.book.bank import DAY, SPREAD, Bank, confirmations

FIRST, LAST = date(2024, 4, 1), date(2024, 4, 30)
COSTS = {"visit_cost": 80, "stop_cost": 30, "dry_day_cost": 900, "interest": 0.08}
FLEET = pd.DataFrame(
    [
        ("007", 9_000, 40_000, 80_000, "swap", "station"),
        ("=1+1", 11_000, 50_000, 80_000, "add", "station"),
        ("late", 10_000, 35_000, 60_000, "swap", ""),
        ("never", 10_000, 55_000, 60_000, "add", ""),
        ("short", 10_000, 45_000, 70_000, "swap", ""),
        ("edited", 10_000, 25_000, 70_000, "swap", ""),
        ("small", 10_000, 22_000, 25_000, "swap", ""),
        ("surge", 6_000, 60_000, 90_000, "swap", ""),
    ],
    columns=["series_id", "mean", "balance", "capacity", "mode", "site"],
)
SURGE, EMERGENCY, KILLED = date(2024, 4, 13), date(2024, 4, 14), date(2024, 4, 17)


@dataclass
class Month:
    """The carrier and the test's own count. `blame` says what is wrong with each machine at present."""

    bank: Bank
    vans: dict = field(default_factory=dict)
    blame: dict = field(default_factory=dict)
    visits: list = field(default_factory=list)
    dry_days: list = field(default_factory=list)
    stops: int = 0
    cash_days: float = 0.0
    orders_for: Counter = field(default_factory=Counter)

    def take_orders(self):
        """The carrier reads the view. Some machines' first and third orders go wrong."""
        for order in self.bank.book().query("status == 'sent' and order_id not in @self.vans").itertuples():
            name, day, load = order.series_id, order.date, order.load
            goes_wrong = self.orders_for[name] in (0, 2)
            self.orders_for[name] += 1
            if goes_wrong and name == "late":
                day = np.busday_offset(day, 2).item()
            elif goes_wrong and name == "never":
                day = None
            elif goes_wrong and name == "short":
                load = 14_000
            self.vans[order.order_id] = order, day, load

    def live_a_day(self, random):
        today, loads = self.bank.today + DAY, {}
        for order, day, load in self.vans.values():
            if day == today:
                assert order.series_id not in loads
                loads[order.series_id] = load
                fault = "changed_order" if order.load < order.planned_load else None
                self.blame[order.series_id] = "short_load" if load < order.load else fault
            elif order.date == today:
                self.blame[order.series_id] = "late_van"
        if today == EMERGENCY:
            loads["surge"] = 45_000
        demand = {name: round(random.normal(mean, SPREAD * mean)) for name, mean in self.bank.means.items()}
        for name in self.bank.trade(loads, demand | ({"surge": 200_000} if today == SURGE else {})):
            self.dry_days.append((name, today, self.blame.get(name) or ("capacity" if name == "small" else "demand")))
        self.visits += [(name, today, load) for name, load in loads.items()]
        self.stops += len({self.bank.machines.loc[name, "site"] or name for name in loads})
        self.cash_days += sum(self.bank.balances.values())


def edit_the_sheet(cashcast):
    """A person cuts the load of `edited`, deletes any order of `007`, and saves the workbook."""
    cashcast("export --what orders --out orders.xlsx")
    sheet = pd.read_excel("orders.xlsx", dtype={"series_id": str}, engine="calamine")
    sheet.loc[sheet["series_id"] == "edited", "load"] = 3_000
    sheet[sheet["series_id"] != "007"].to_csv("edited.csv", index=False)
    cashcast("orders send edited.csv")


@pytest.mark.parametrize("confirmed", [True, False], ids=["with confirmations", "from the balances"])
def test_a_month_of_mornings(cashcast, confirmed):
    columns = {name: FLEET[name].tolist() for name in ("capacity", "mode", "site")}
    bank = Bank(
        dict(zip(FLEET["series_id"], FLEET["mean"], strict=True)), FLEET["balance"], today=FIRST - DAY, **columns
    )
    month, random, is_edited = Month(bank), np.random.default_rng(1), False
    terms = COSTS | ({"deliveries": confirmations()} if confirmed else {})
    while bank.today < LAST:
        if bank.today == KILLED:
            before = bank.book()
            bank.killed_night(send=True, **terms)
            pd.testing.assert_frame_equal(bank.book(), before)
        if is_edited:
            bank.night(send=True, **terms)
        elif "edited" in set(bank.night(**terms).todays_orders["series_id"]):
            edit_the_sheet(cashcast)
            is_edited = True
        else:
            cashcast("orders send")
        month.take_orders()
        month.live_a_day(random)
        confirmations(*month.visits)
        bank.store.prune(1)
    bank.night(**terms)

    book = bank.book()
    delivered = book.query("status == 'delivered'")[["series_id", "delivered_on", "delivered_load"]]
    assert sorted(delivered.itertuples(index=False, name=None)) == sorted(month.visits)
    assert book.query("status == 'lapsed'")["series_id"].tolist() == ["never", "never"]
    assert book.query("kind == 'extra'")["series_id"].tolist() == ["surge"]
    assert set(book.query("late == 1")["series_id"]) == {"late", "never"}

    made = statement(bank.store)
    (account,) = made.accounts
    interest = month.cash_days * COSTS["interest"] / 365
    cost = len(month.visits) * 80 + month.stops * 30 + len(month.dry_days) * 900 + interest
    assert (made.first_date, made.last_date) == (FIRST, LAST)
    assert (account.actual.visits, account.actual.dry_days) == (len(month.visits), len(month.dry_days))
    assert (account.actual.interest, account.actual.cost) == pytest.approx((interest, cost))
    assert sorted((name, day.date(), cause) for name, day, cause in made.dry_days.to_numpy()) == sorted(month.dry_days)
    assert all(account.causes.values())
    assert month.stops < len(month.visits)

    assert f"{cost:,.0f}" in cashcast("statement --out april.xlsx").out
    sheets = pd.read_excel("april.xlsx", sheet_name=None, dtype={"series_id": str}, engine="calamine")
    assert set(sheets["Machines"]["series_id"]) == set(FLEET["series_id"])
    assert [sheets["Machines"]["cost"].sum(), sheets["Totals"]["cost"][0]] == pytest.approx([cost, cost])
    assert len(sheets["Dry days"]) == len(month.dry_days)
