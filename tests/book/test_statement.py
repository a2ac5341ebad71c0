"""The statement's periods, currencies, deposits and gaps. `test_month.py` holds its sums to a month's own count."""

from datetime import date

import pandas as pd
import pytest

from cashcast.tasks.refills.statements import latest_statement, recent_orders, statement
from tests.book.bank import DAY, FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, Bank, confirmations

FREE_CASH = {"interest": 0}


def test_currencies_are_kept_apart_and_share_their_stop(cashcast):
    columns = {"currency": ["EUR", "USD"], "site": "airport", "exchange_rate": [1, 0.5]}
    bank = Bank({"euros": 1_000, "dollars": 2_000}, [50_000, 50_000], **columns)
    terms = {"visit_cost": 10, "stop_cost": 100, "interest": 0.365}
    bank.night(**terms)
    bank.trade({"euros": 61_000, "dollars": 62_000})
    bank.night(deliveries=confirmations(("euros", MONDAY, 61_000), ("dollars", MONDAY, 62_000)), **terms)
    costs = {account.currency: account.actual.cost for account in statement(bank.store).accounts}
    assert costs == pytest.approx({"EUR": 10 + 50 + 60, "USD": 10 + 50 + 30})
    shown = cashcast("statement").out
    assert "1 machine that holds EUR" in shown
    assert "1 machine that holds USD" in shown


def test_a_deposit_terminal_is_full_and_never_dry_and_its_collection_is_read_from_the_balances(cashcast):
    bank = Bank({"terminal": -10_000, "shut": 5_000}, [85_000, 0], out_of_service=["", "yes"])
    terms = FREE_CASH | {"full_day_cost": 70, "visit_cost": 20}
    bank.night(**terms)
    cashcast("orders send", confirmations(("terminal", THURSDAY, 0)))
    for visits in ({}, {}, {}, {"terminal": 0}):
        bank.trade(visits, {"terminal": 0} if visits else {})
        bank.night(**terms)
    assert bank.order_of("terminal").delivered_on == THURSDAY
    actual = statement(bank.store).accounts[0].actual
    assert (actual.visits, actual.dry_days, actual.full_days, actual.cost) == (1, 0, 2, 2 * 70 + 20)


def test_days_with_no_plan_follow_from_the_history_and_each_day_has_its_mornings_terms(cashcast):
    bank = Bank({"a": 10_000}, [15_000])
    bank.night(dry_day_cost=1_000, **FREE_CASH)
    cashcast("orders send", confirmations(("a", THURSDAY, 50_000)))
    for visits in ({}, {}, {}, {"a": 50_000}):
        bank.trade(visits)
    bank.night(dry_day_cost=5, interest=0.365)
    bank.trade()
    bank.night()
    made = statement(bank.store)
    assert made.accounts[0].actual.cost == pytest.approx(2 * 1_000 + 100 + 30)
    assert made.dry_days["date"].dt.date.tolist() == [TUESDAY, WEDNESDAY]
    assert set(made.dry_days["cause"]) == {"changed_order"}
    assert "Days with no balance, which were worked out from the visits and the history: 3." in made.notes
    assert any(note.startswith("So short a period flatters the rule") for note in made.notes)
    assert statement(bank.store, FRIDAY).accounts[0].actual.cost == pytest.approx(30)


def test_a_plan_that_nobody_sent_is_not_blamed_on_demand_and_an_availability_prices_no_dry_day(cashcast):
    bank = Bank({"a": 10_000, "b": 1_000}, [15_000, 50_000], availability=0.99)
    bank.night()
    cashcast("orders deliver", confirmations(("b", MONDAY - DAY, 51_000)))
    for _ in range(2):
        bank.trade()
        bank.night()
    made = statement(bank.store)
    assert made.dry_days["cause"].tolist() == ["changed_order"]
    assert made.machines["dry_cost"].tolist() == [0, 0]


def test_the_period_and_what_is_said_when_the_book_lacks_it(cashcast):
    bank = Bank({"a": 1_000}, [90_000], today=date(2024, 2, 26))
    bank.night()
    assert "orders send" in cashcast("statement", status=2).err
    assert latest_statement(bank.store, bank.store.published_run()) is None
    assert recent_orders(bank.store, bank.store.published_run()) is None
    cashcast("orders send", confirmations(("a", "2024-03-20", 50_000)))
    bank.trade()
    bank.night()
    assert "from 2024-02-27 to 2024-02-27" in cashcast("statement").out
    for _ in range(4):
        bank.trade()
    bank.night()
    assert "from 2024-02-27 to 2024-02-29" in cashcast("statement").out
    assert "from 2024-03-01 to 2024-03-02" in cashcast("statement --to 2024-03-31 --out march.csv").out
    assert pd.read_csv("march.csv")[["series_id", "days", "average_cash"]].to_numpy().tolist() == [["a", 2, 85_500]]
    assert "covers only 2024-02-27 to 2024-03-02" in cashcast("statement --from 2024-04-01", status=2).err
    assert "YYYY-MM-DD" in cashcast("statement --from March", status=2).err
    assert "is after" in cashcast("statement --from 2024-03-02 --to 2024-03-01", status=2).err
    run = bank.store.published_run()
    assert latest_statement(bank.store, run).last_date == date(2024, 2, 29)
    assert recent_orders(bank.store, run)["load"].tolist() == [50_000]


def test_a_month_in_which_nothing_was_planned_has_no_statement(cashcast):
    bank = Bank({"a": 1_000}, [90_000], today=date(2024, 1, 25))
    bank.night()
    cashcast("orders send", confirmations(("a", "2024-01-29", 50_000)))
    for _ in range(38):
        bank.trade()
    bank.night()
    assert latest_statement(bank.store, bank.store.published_run()) is None
    assert "no balances from 2024-02-01 to 2024-02-29" in cashcast("statement", status=2).err
