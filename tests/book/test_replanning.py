"""`cashcast refills` keeps the run's refill settings, and reads files as people save them."""

from pathlib import Path

import pandas as pd

from tests.book.bank import MONDAY, TUESDAY, WEDNESDAY, Bank, confirmations
from tests.commands import view
from tests.servers import engine


def visit_days(bank):
    return pd.to_datetime(view(bank.url, "orders")["date"]).dt.date.tolist()


def test_the_runs_names_for_columns_are_kept_where_the_new_file_has_them(cashcast):
    bank = Bank({"a": 10_000}, [15_000], visit_days="mon,wed")
    theirs = pd.read_csv("machines.csv").rename(columns={"balance": "cash", "as_of": "read_on"})
    theirs.to_sql("positions", engine(bank.url), index=False)
    names = {"days": "visit_days", "balance": "cash", "as_of": "read_on"}
    bank.night(machines=None, machines_table="positions", columns=names)
    Path("ours.csv").write_text('series_id,balance,capacity,visit_days\na,15000,100000,"mon,wed"\n')
    for command in ("refills", "refills --machines ours.csv"):
        assert "Warning" not in cashcast(command, "--as-of", bank.today).err
        assert visit_days(bank) == [WEDNESDAY]
    Path("bare.csv").write_text("series_id,balance,capacity\na,15000,100000\n")
    assert "'visit_days', which the machines now lack" in cashcast("refills --machines bare.csv").err
    assert visit_days(bank) == [TUESDAY]


def test_the_runs_machines_table_is_found_again_in_its_source_database(cashcast, monkeypatch):
    bank = Bank({"a": 10_000}, [15_000])
    pd.read_csv("machines.csv").to_sql("positions", engine("sqlite:///source.db"), index=False)
    history = pd.DataFrame({"series_id": ["a"], "date": str(bank.today), "value": 10_000})
    history.to_sql("payouts", engine("sqlite:///source.db"), index=False)
    with monkeypatch.context() as night:
        night.setenv("CASHCAST_SOURCE_DB", "source.db")
        night.setenv("CASHCAST_SOURCE_TABLE", "payouts")
        bank.night(machines=None, machines_table="positions")
    assert "Planned 1 machine from" in cashcast("refills").out
    assert visit_days(bank) == [TUESDAY]


def test_the_runs_placed_orders_are_kept_until_they_are_unset_or_gone(cashcast):
    bank = Bank({"a": 10_000}, [15_000])
    bank.night(placed=confirmations(("a", TUESDAY, 90_000)))
    cashcast("refills --machines machines.csv")
    assert visit_days(bank) == []
    cashcast("refills --set refill.placed=")
    assert visit_days(bank) == [TUESDAY]
    Path("van.csv").unlink()
    assert "van.csv, which is gone" in cashcast("refills").err


def test_a_plans_notices_go_with_it(cashcast):
    bank = Bank({"a": 10_000}, [15_000], colour="red", lead_time=2)
    assert len(bank.night().notices) == 2
    Path("plain.csv").write_text("series_id,balance,capacity\na,15000,100000\n")
    cashcast("refills --machines plain.csv --as-of", bank.today)
    assert bank.store.read("notices", 1).empty


def test_the_advised_sheet_and_decimal_mark_work(cashcast):
    bank = Bank({"a": 10_000}, [15_000])
    bank.night()
    with pd.ExcelWriter("book.xlsx") as book:
        for name, balance in (("old", 1_000), ("new", 70_000)):
            pd.read_csv("machines.csv").assign(balance=balance).to_excel(book, sheet_name=name, index=False)
    assert "--sheet" in cashcast("refills --machines book.xlsx", status=2).err
    cashcast("refills --machines book.xlsx --sheet new")
    assert view(bank.url, "machines")["balance"].tolist() == [70_000]
    Path("german.csv").write_text("series_id;balance;capacity\na;15.000;200.000\n")
    assert "--decimal ','" in cashcast("refills --machines german.csv", status=2).err
    cashcast("refills --machines german.csv --decimal ,")
    assert view(bank.url, "machines")[["balance", "capacity"]].to_numpy().tolist() == [[15_000, 200_000]]


def test_a_sheet_says_when_this_mornings_orders_went_out_before_its_plan(cashcast):
    bank = Bank({"a": 10_000}, [15_000])
    bank.night(send=True)
    assert "leaves out" not in cashcast("export --what orders --out orders.csv").err
    cashcast("refills")
    assert "leaves out the orders that were sent" in cashcast("export --what orders --out orders.csv").err
    assert bank.order_of("a").order_date == MONDAY


def test_the_runs_default_costs_are_still_refused_beside_amounts_in_rupiah(cashcast):
    bank = Bank({"a": 50_000_000}, [100_000_000], capacity=500_000_000, visit_cost=500_000, dry_day_cost=3_000_000)
    bank.night()
    pd.read_csv("machines.csv").drop(columns=["visit_cost", "dry_day_cost"]).to_csv("bare.csv", index=False)
    assert "refill.dry_day_cost" in cashcast("refills --machines bare.csv", status=2).err
