"""Orders go into the book as planned, or as a person edited the sheet."""

from pathlib import Path

import pandas as pd
import pytest

from tests.book.bank import DAY, FRIDAY, MONDAY, TUESDAY, WEDNESDAY, Bank, confirmations


@pytest.fixture
def bank(cashcast):
    """On Monday morning `a`, `b` and `c` need a visit on Tuesday, and `full` does not."""
    made = Bank(dict.fromkeys(["a", "b", "c", "full"], 10_000), [15_000, 15_000, 15_000, 95_000])
    made.night()
    return made


def exported(cashcast):
    cashcast("export --what orders --out orders.csv")
    return pd.read_csv("orders.csv").set_index("series_id")


def send(cashcast, sheet, status=0):
    sheet.to_csv("sheet.csv")
    return cashcast("orders send sheet.csv", status=status)


def statuses(bank):
    return list(zip(bank.book()["series_id"], bank.book()["status"], strict=True))


def test_sending_again_changes_nothing_and_replanning_counts_on_what_was_sent(cashcast, bank):
    planned = exported(cashcast)
    assert "3 orders as sent" in cashcast("orders send").out
    book = bank.book()
    assert book["load"].tolist() == book["planned_load"].tolist() == planned["load"].tolist()
    assert set(zip(book["order_date"], book["date"], book["run_id"], strict=True)) == {(MONDAY, TUESDAY, 1)}
    cashcast("orders send")
    send(cashcast, planned)
    assert "3 open orders" in cashcast("refills").out
    assert exported(cashcast).empty
    cashcast("orders send")
    pd.testing.assert_frame_equal(bank.book(), book)
    assert len(bank.book("cashcast_book_changes")) == 3
    cashcast("export --what order_book --out book.csv")
    assert pd.read_csv("book.csv")["load"].tolist() == book["load"].tolist()


def test_loads_changed_rows_deleted_and_rows_added(cashcast, bank):
    planned = exported(cashcast)
    sheet = planned.drop(index="b")
    sheet.loc["a", "load"], sheet.loc["c", "date"] = 30_000, str(WEDNESDAY)
    sheet.loc["full", ["date", "load"]] = str(FRIDAY), 50_000
    for _ in range(2):
        send(cashcast, sheet)
        cashcast("orders send")
        book = bank.book().set_index("series_id")
        assert book["load"].to_dict() == {"a": 30_000, "c": planned["load"]["c"], "full": 50_000}
        assert book["date"].to_dict() == {"a": TUESDAY, "c": WEDNESDAY, "full": FRIDAY}
        assert book["planned_load"].dropna().to_dict() == planned["load"][["a", "c"]].to_dict()


def test_a_new_version_of_the_sheet_corrects_what_was_sent_and_keeps_each_change(cashcast, bank):
    planned = exported(cashcast)
    cashcast("orders send")
    assert "they are cancelled" in send(cashcast, planned.drop(index="b").assign(load=40_000)).err
    assert statuses(bank) == [("a", "sent"), ("b", "cancelled"), ("c", "sent")]
    send(cashcast, planned)
    assert statuses(bank) == [("a", "sent"), ("b", "sent"), ("c", "sent")]
    changes = bank.book("cashcast_book_changes").query("series_id == 'a'").sort_values("changed_at")
    assert changes["load"].tolist() == [planned["load"]["a"], 40_000, planned["load"]["a"]]
    assert changes["changed_at"].is_unique


def test_a_sheet_in_parts_or_one_more_order_cancels_nothing(cashcast, bank):
    planned = exported(cashcast)
    send(cashcast, planned.loc[["a"]])
    send(cashcast, planned.loc[["b", "c"]])
    cashcast("orders send", confirmations(("a", MONDAY, 20_000)))
    assert statuses(bank) == [("a", "sent"), ("b", "sent"), ("c", "sent"), ("a", "sent")]


def test_an_emergency_order_before_the_mornings_deletes_none_of_them(cashcast, bank):
    cashcast("orders send", confirmations(("full", MONDAY, 20_000)))
    cashcast("orders send")
    assert statuses(bank) == [("full", "sent"), ("a", "sent"), ("b", "sent"), ("c", "sent")]


def test_sending_the_plan_names_what_a_sheet_left_out_and_the_advice_works(cashcast, bank):
    planned = exported(cashcast)
    send(cashcast, planned.drop(index="b"))
    assert "A sheet left out these orders" in cashcast("orders send").err
    send(cashcast, planned)
    assert bank.order_of("b").status == "sent"
    assert not cashcast("orders send").err


def test_an_order_that_is_moved_after_a_replanning_is_not_doubled(cashcast, bank):
    sheet = exported(cashcast)
    send(cashcast, sheet)
    cashcast("refills")
    sheet.loc["c", "date"] = str(WEDNESDAY)
    send(cashcast, sheet)
    assert bank.order_of("c").date == WEDNESDAY


def test_yesterdays_sheet_neither_doubles_its_orders_nor_deletes_todays(cashcast, bank):
    planned = exported(cashcast)
    send(cashcast, planned.loc[["a", "b"]])
    bank.trade()
    bank.night()
    send(cashcast, planned.loc[["a", "b"]])
    cashcast("orders send")
    assert statuses(bank) == [("a", "sent"), ("b", "sent"), ("c", "sent")]


def test_a_bad_row_stores_nothing(cashcast, bank):
    for row, cause in [
        (("typo", TUESDAY, 1000), "have that id"),
        (("b", TUESDAY, "lots"), "is no number"),
        (("b", TUESDAY, 100_001), "capacity"),
        (("b", MONDAY - DAY, 1000), "orders deliver"),
        (("b", TUESDAY + 365 * DAY, 1000), "days ahead"),
        (("a", TUESDAY, 2000), "another order on that day"),
    ]:
        assert cause in cashcast("orders send", confirmations(("a", TUESDAY, 1000), row), status=2).err
    assert bank.book("cashcast_book").empty


def test_a_load_with_a_point_for_thousands_is_refused_until_the_mark_is_given(cashcast, bank):
    Path("sheet.csv").write_text(f"series_id;date;load\na;{TUESDAY};40.000\n")
    assert "--decimal ','" in cashcast("orders send sheet.csv", status=2).err
    cashcast("orders send sheet.csv --decimal ,")
    assert bank.order_of("a").load == 40_000


def test_a_cancelled_order_is_sent_again_only_by_a_new_plan(cashcast, bank):
    planned = exported(cashcast)
    cashcast("orders send")
    assert "no order 99" in cashcast("orders cancel 1 99", status=2).err
    assert bank.order_of("a").status == "sent"
    cashcast("orders cancel 1")
    cashcast("orders send")
    assert "that order is cancelled" in send(cashcast, planned).err
    assert bank.order_of("a").status == "cancelled"
    cashcast("refills")
    cashcast("orders send")
    assert statuses(bank) == [("a", "cancelled"), ("b", "sent"), ("c", "sent"), ("a", "sent")]


def test_orders_of_a_later_morning_wait_for_it(cashcast):
    bank = Bank({"daily": 10_000, "thursdays": 5_000}, [15_000, 20_000], days=["mon-fri", "thu"])
    assert set(bank.night(send=True).orders["series_id"]) == {"daily", "thursdays"}
    assert "1 order for a later morning" in cashcast("orders send").out
    assert statuses(bank) == [("daily", "sent")]


def test_a_what_if_changes_nothing(cashcast, bank):
    def everything():
        tables = ("cashcast_book", "cashcast_book_changes")
        return [exported(cashcast), bank.store.book.balances(MONDAY - DAY, FRIDAY), *map(bank.book, tables)]

    before = everything()
    bank.trade()
    assert "not published" in cashcast("refills --no-publish --set refill.send=true --set refill.visit_cost=1").out
    bank.draft(send=True)(publish=False)
    for was, now in zip(before, everything(), strict=True):
        pd.testing.assert_frame_equal(was, now)


def test_with_placed_orders_of_the_users_own_the_book_is_not_counted_on(cashcast, bank):
    cashcast("orders send")
    cashcast("refills --placed", confirmations(("a", TUESDAY, 90_000)))
    assert list(exported(cashcast).index) == ["b", "c"]
    cashcast("orders send")
    assert len(bank.book()) == 3


def test_the_sheet_keeps_a_sites_machines_together_with_notes_in_straps(cashcast):
    sites = {"site": ["mall", "", "mall"], "currency": ["EUR", "EUR", "USD"]}
    bank = Bank(dict.fromkeys("abc", 10_000), [15_000] * 3, **sites)
    bank.night(notes={20: 0.5, 50: 0.5}, strap=100)
    sheet = exported(cashcast)
    assert list(sheet.index) == ["a", "c", "b"]
    assert (sheet[["notes_of_20", "notes_of_50"]] % 100 == 0).all(axis=None)
    shown = send(cashcast, sheet)
    assert not shown.err
    assert f"{sheet['load'][['a', 'b']].sum():,.0f} EUR and {sheet['load']['c']:,.0f} USD" in shown.out
    assert (bank.order_of("c").site, bank.order_of("c").currency) == ("mall", "USD")
    sheet.loc["b", "load"] -= 2_000
    assert "The notes for 'b' add up to" in send(cashcast, sheet).err
