"""What became of an order, by the carrier's word or by the balances."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cashcast.settings.loading import load_settings
from cashcast.tasks.refills.replanning import replan
from tests.book.bank import DAY, FRIDAY, MONDAY, SPREAD, THURSDAY, TUESDAY, WEDNESDAY, Bank, confirmations, warnings_of
from tests.servers import engine


@pytest.fixture
def bank(cashcast):
    """It is Tuesday morning, and `a` is to get 80,000 today."""
    made = Bank(dict.fromkeys(["a", "x", "y", "z"], 10_000), [25_000, 100_000, 100_000, 100_000])
    made.night()
    cashcast("orders send", confirmations(("a", TUESDAY, 80_000)))
    made.trade()
    assert not warnings_of(made.night())
    return made


def delivery(order):
    return order.status, order.delivered_on, order.delivered_load


@pytest.mark.parametrize(("late_days", "lapses_on"), [(0, TUESDAY), (4, FRIDAY + 3 * DAY)])
def test_a_late_van_is_not_ordered_twice_until_its_order_lapses(bank, late_days, lapses_on):
    while bank.today < lapses_on:
        bank.trade()
        plan = bank.night(late_days=late_days)
        has_lapsed = bank.today == lapses_on
        assert (bank.order_of("a").status, bank.order_of("a").late) == ("lapsed" if has_lapsed else "sent", True)
        assert ("a" in set(plan.orders["series_id"])) == has_lapsed
        assert ("has lapsed" if has_lapsed else "The van is late for 'a' (order 1)") in warnings_of(plan)
    bank.trade({"a": 80_000})
    bank.night()
    assert delivery(bank.order_of("a")) == ("delivered", bank.today, 80_000)


@pytest.mark.parametrize(("load", "warning"), [(80_000, ""), (76_000, "Less cash came"), (90_000, "More cash came")])
def test_the_balances_show_the_load_as_it_came_and_the_carrier_has_the_last_word(cashcast, bank, load, warning):
    bank.trade({"a": load})
    assert warnings_of(bank.night())[:14] == warning
    assert delivery(bank.order_of("a")) == ("delivered", TUESDAY, load)
    Path("van.csv").write_text(f"series_id,date,load,returned\na,{TUESDAY},{load + 20},15000\n")
    cashcast("orders deliver van.csv")
    assert "1 were known" in cashcast("orders deliver van.csv").out
    bank.night()
    assert (*delivery(bank.order_of("a")), bank.order_of("a").returned) == ("delivered", TUESDAY, load + 20, 15_000)
    assert "cannot be cancelled" in cashcast("orders cancel 1", status=2).err
    cashcast("orders deliver", confirmations(("a", TUESDAY, load)))
    assert bank.order_of("a").delivered_load == load


def test_a_confirmation_for_the_wrong_machine_can_be_cancelled_and_does_not_come_back(cashcast, bank):
    bank.trade({"a": 80_000})
    wrong = confirmations(("x", TUESDAY, 80_000))
    cashcast("orders deliver", wrong)
    cashcast("orders cancel", bank.order_of("x").order_id)
    bank.night(deliveries=wrong)
    assert (bank.order_of("x").status, bank.order_of("a").status) == ("cancelled", "delivered")


def test_newer_balances_with_no_date_do_not_rewrite_an_earlier_day(cashcast, bank):
    before = bank.store.book.balances(MONDAY, MONDAY)
    bank.trade({"a": 80_000})
    bank.write_machines(as_of=None)
    assert "keeps the balances that it had" in cashcast("refills").err
    pd.testing.assert_frame_equal(bank.store.book.balances(MONDAY, MONDAY), before)
    cashcast("refills --as-of", TUESDAY)
    assert (bank.order_of("a").delivered_on, bank.order_of("a").late) == (TUESDAY, False)


def test_a_plan_for_a_mistyped_later_day_does_not_lapse_orders_for_good(cashcast, bank):
    cashcast("refills --as-of", FRIDAY + 3 * DAY, "--set", 'refill.columns={as_of=""}')
    assert bank.order_of("a").status == "lapsed"
    cashcast("refills --as-of", MONDAY)
    assert (bank.order_of("a").status, bank.order_of("a").late) == ("sent", False)


def test_an_emergency_visit_leaves_the_order_open_and_an_early_van_does_not(cashcast, bank):
    assert "matches no order" in cashcast("orders deliver", confirmations(("a", MONDAY, 30_000))).err
    book = bank.book()
    assert book["status"].tolist() == ["sent", "delivered"]
    assert (book["kind"][1], pd.isna(book["planned_load"][1])) == ("extra", True)
    cashcast("orders deliver", confirmations(("a", MONDAY, 30_000), ("a", MONDAY, 80_000)))
    assert bank.book()["delivered_load"].tolist() == [80_000, 30_000]


def test_a_visit_seen_in_the_balances_is_not_doubled_by_its_confirmation(cashcast, bank):
    bank.trade({"a": 80_000})
    bank.trade()
    assert not warnings_of(bank.night())
    bank.trade({"y": 100_000})
    bank.trade()
    assert "nobody ordered, for 'y'" in warnings_of(bank.night())
    cashcast("orders deliver", confirmations(("y", THURSDAY, 100_000)))
    assert delivery(bank.order_of("y")) == ("delivered", THURSDAY, 100_000)


@pytest.mark.parametrize("confirmed", [True, False])
def test_a_stale_balance_is_brought_forward_through_the_deliveries_since(cashcast, bank, confirmed):
    stale = {"balance": [15_000, 70_000, 70_000, 70_000], "as_of": [MONDAY, *[WEDNESDAY] * 3]}
    bank.trade({"a": 60_000})
    bank.trade()
    bank.write_machines(**stale)
    plan = bank.night(**({"deliveries": confirmations(("a", TUESDAY, 60_000))} if confirmed else {}))
    assert plan.machines.set_index("series_id")["balance"]["a"] == (40_000 if confirmed else 60_000)
    assert not bank.order_of("a").late


def test_a_bad_row_in_a_file_stores_nothing_and_one_in_a_table_is_set_aside(cashcast, bank):
    bank.trade({"a": 80_000})
    rows = [("a", TUESDAY, 80_000), ("x", TUESDAY, -5), ("who", TUESDAY, 5), ("y", "2150-01-01", 5)]
    for bad in rows[1:]:
        cashcast("orders deliver", confirmations(rows[0], bad), status=2)
        cashcast("refills --set refill.deliveries=van.csv", status=2)
    assert bank.order_of("a").status == "sent"
    theirs = pd.DataFrame([*rows, ("gone", "2019-01-01", 5)], columns=["atm", "date", "load"]).astype({"date": str})
    theirs.to_sql("vans", engine(bank.url), index=False)
    plan = bank.night(deliveries_table="vans", deliveries_columns={"series_id": "atm"})
    assert warnings_of(plan).count("Set aside the delivery") == 3
    assert (len(bank.book()), bank.order_of("a").changed_by) == (1, "carrier")


def test_mornings_with_no_newer_history_read_each_van_and_invent_none(cashcast):
    """One forecast serves for two weeks, so the payouts between two balances are only known roughly."""
    random, means = np.random.default_rng(2), {f"m{n}": 4_000 + 1_500 * n for n in range(8)}
    bank = Bank(means, random.integers(20_000, 90_000, 8), mode=["swap", "add"] * 4)
    bank.night(send=True)
    vans, came = {}, []
    for _ in range(14):
        for order in bank.book().query("order_id not in @vans").itertuples():
            vans[order.order_id] = (
                order.series_id,
                np.busday_offset(order.date, order.order_id % 3 == 0).item(),
                order.load,
            )
        today = [van for van in vans.values() if van[1] == bank.today + DAY]
        came += today
        demand = {name: round(random.normal(mean, SPREAD * mean)) for name, mean in means.items()}
        bank.trade({name: load for name, _, load in today}, demand)
        replan(load_settings())
    read = bank.book().query("status == 'delivered'")[["series_id", "delivered_on", "delivered_load"]]
    assert len(came) > 8
    assert sorted(read.itertuples(index=False, name=None)) == sorted(came)


def test_balances_that_are_cut_off_at_another_hour_than_the_history_raise_no_alarm(cashcast):
    random, means = np.random.default_rng(3), {f"m{n}": 10_000 for n in range(12)}
    bank = Bank(means, random.integers(30_000, 90_000, 12), capacity=120_000)
    for _ in range(10):
        bank.write_machines(
            balance=[np.clip(cash + random.normal(0, 500), 0, 120_000) for cash in bank.balances.values()]
        )
        plan = bank.night(send=True)
        assert not warnings_of(plan)
        bank.trade(
            {order.series_id: order.load for order in bank.book().itertuples() if order.date == bank.today + DAY}
        )
    assert (bank.book()["status"] == "delivered").sum() > 8
