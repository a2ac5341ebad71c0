"""Machines, placed orders and events as people save them, from a file or a table to the checked types."""

import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pandas as pd
import pytest

from cashcast import InputError
from cashcast.events import Event
from cashcast.files import ReadOptions, read_hierarchy
from cashcast.frames import observations_from_frame
from cashcast.frequency import day_number
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import NEVER
from cashcast.pipeline.refills.plausibility import against_forecast
from cashcast.rows import NO_DAY
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.inputs import divide_series, read_events
from cashcast.tasks.refills.inputs import check_files, find_machines, find_placed
from tests.files.samples import save_workbook
from tests.pipeline.refills.plans import SUNDAY, known

HEADER = "series_id,balance,capacity"
MACHINES = f"{HEADER}\n001,15000,200000\n012,20000,200000\n"
PLACED = "series_id,date,load\n"


@pytest.fixture
def given(tmp_path):
    """The machines and the placed orders, as a plan for two machines that pay out 10,000 a day would get them."""

    def read(machines=MACHINES, placed=None, ids=("001", "012"), **terms):
        for name, content in {"machines": machines, "placed": placed}.items():
            if isinstance(content, str):
                (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
            terms[name] = tmp_path / f"{name}.csv" if isinstance(content, str) else content
        settings = Settings().changed({"db": str(tmp_path / "bank.db"), "refill": terms})
        forecast = known(dict.fromkeys(ids, 10_000))
        tables = {"forecasts": forecast.forecasts, "cash_needs": forecast.cash_needs}
        demand = Demand.of(tables | {"histories": forecast.series.assign(calendar="")}, SUNDAY)
        listed = find_machines(settings)
        return against_forecast(listed, find_placed(settings, listed), demand)

    return read


def warnings_of(checked):
    return [notice.message for notice in checked.notices if notice.is_warning]


def save_table(folder, table, **columns):
    with closing(sqlite3.connect(folder / "bank.db")) as connection:
        pd.DataFrame(columns).to_sql(table, connection, index=False)


@pytest.mark.parametrize(
    "content",
    [
        "Balances at close\n\nSeries ID;Balance;Capacity\n001;15.000,00;200.000,00\n\n012;20.000,00;200.000,00\n",
        'ATM,balance,capacity,address\n001,"£15,000","£200,000",High St\n012,"£20,000","£200,000",Mall\n',
        f"{MACHINES}Total,35000,400000\n",
        f"{MACHINES}\n(2 rows affected)\n",
        f"{HEADER}\n---,---,---\n001,15000,200000\n{HEADER}\n012,20000,200000\n",
    ],
)
def test_a_file_is_read_as_the_history_is(given, content):
    machines, _ = given(content)
    assert machines.ids.tolist() == ["001", "012"]
    assert (machines.balance.tolist(), machines.capacity.tolist()) == ([15_000, 20_000], [200_000] * 2)


@pytest.mark.parametrize("rows", ["001;15.000;200.000", "001;15.000;200000"])
def test_amounts_a_thousand_times_too_small_are_refused_and_the_advice_works(given, rows):
    content = f"series_id;balance;capacity\n{rows}\n"
    with pytest.raises(InputError, match="--decimal ','"):
        given(content)
    machines, _ = given(content, decimal=",")
    assert (machines.balance.tolist(), machines.capacity.tolist()) == ([15_000], [200_000])


def test_one_balance_with_three_decimals_is_a_warning_and_thousands_with_commas_are_not(given):
    assert "15.000 is 15" in warnings_of(given(f"{HEADER}\n001,15.000,200000\n012,20000,200000\n")[0])[0]
    assert warnings_of(given(f'{HEADER}\n001,50,"200,000"\n012,"20,000","200,000"\n')[0]) == []


def test_amounts_a_thousand_times_too_large_are_refused_where_the_mark_is_in_doubt(given):
    content = "series_id;balance;capacity\n001;15000,000;200000,000\n"
    assert given(content)[0].capacity.tolist() == [200_000]
    with pytest.raises(InputError, match=r"20,000 days.*--decimal"):
        given("series_id;balance;capacity\n001;15,000;200000000\n")
    assert "20,000 days" in warnings_of(given(f"{HEADER}\n001,15000000,200000000\n")[0])[0]


def test_balances_in_thousands_are_a_warning(given):
    (warning,) = warnings_of(given(f"{HEADER}\n001,15,200000\n012,90,200000\n")[0])
    assert "under a thousandth of their capacities" in warning


def test_a_placed_load_is_neither_cut_at_its_comma_nor_at_its_point(given):
    with pytest.raises(InputError, match=r"line 2 of placed.csv.*more cells than in the header"):
        given(placed=f"{PLACED}012,2024-03-05,140,000\n")
    assert given(placed=f'{PLACED}012,2024-03-05,"140,000"\n')[1].loads.tolist() == [140_000]
    with pytest.raises(InputError, match=r"load of 140 .*--decimal ','"):
        given(placed=f"{PLACED}012,2024-03-05,140.000\n")
    assert given(placed=f"{PLACED}012,2024-03-05,140.000\n", decimal=",")[1].loads.tolist() == [140_000]


def test_of_two_balances_the_newer_counts_however_its_date_is_written(given):
    content = f"{HEADER},as_of\n001,90000,200000,2024-02-28\n001,15000,200000,{{}}\n"
    with pytest.raises(InputError, match="--dayfirst"):
        given(content.format("01/03/2024"))
    assert given(content.format("01/03/2024"), dayfirst=True)[0].balance.tolist() == [15_000]
    assert given(content.format("1 Mar 2024"))[0].balance.tolist() == [15_000]
    with pytest.raises(InputError, match="'yesterday' is not a YYYY-MM-DD date"):
        given(content.format("yesterday"))


def test_a_balance_read_in_the_morning_is_last_nights_close(given):
    rows = "001,1,200000,2024-03-04 02:00\n001,2,200000,2024-03-03 18:00\n012,3,200000,2024-03-03 23:30\n"
    machines, _ = given(f"{HEADER},as_of\n{rows}")
    assert (machines.dated.tolist(), machines.balance.tolist()) == ([day_number(SUNDAY)] * 2, [1, 3])


def test_balances_from_the_future_are_refused(given):
    with pytest.raises(InputError, match="in the future"):
        given(f"{HEADER},as_of\n001,15000,200000,{date.today() + timedelta(days=7)}\n")


def test_a_failed_export_is_not_a_morning_with_no_orders(given):
    with pytest.raises(InputError, match=r"no column 'series_id'.*ORA-01017"):
        given(placed="ORA-01017: invalid username/password; logon denied\n")
    _, header_only = given(placed=PLACED)
    assert (len(header_only.ids), header_only.notices) == (0, ())
    with pytest.raises(InputError, match="give the header alone"):
        given(placed="")


def test_an_order_a_year_ahead_or_placed_twice_is_a_warning(given):
    _, placed = given(placed=f"{PLACED}001,2025-03-05,50000\n")
    assert "2025-03-05, more than 28 days ahead" in warnings_of(placed)[0]
    for mode, load in (("swap", 140_000), ("add", 200_000)):
        _, placed = given(placed=PLACED + "012,2024-03-05,140000\n" * 2, mode=mode)
        assert placed.loads.tolist() == [load]
        assert "2 orders are placed for '012' on 2024-03-05" in warnings_of(placed)[0]


def test_unused_columns_are_named_with_the_nearest_of_ours_and_the_advice_works(given):
    content = f"{HEADER},service_days,lead_time,Balance As Of,status\n001,15000,200000,wed,2,2024-03-02,ok\n"
    machines, _ = given(content)
    for warning, advice in zip(warnings_of(machines), ("days", "lead_days", "as_of"), strict=True):
        assert f"set refill.columns={{{advice}=" in warning
    assert "'status'" in machines.notices[-1].message
    machines, _ = given(content, columns={"days": "service_days", "as_of": "Balance As Of", "lead_days": ""})
    assert (warnings_of(machines), machines.terms["days"].values[-1]) == ([], ("wed",))
    assert machines.dated.tolist() == [day_number(date(2024, 3, 2))]


def test_a_machine_at_a_filling_station_called_total_is_kept(given):
    machines, _ = given(f"{HEADER},site\n001,15000,200000,Mall\n012,20000,200000,Total Leeds Road\n")
    assert machines.site.tolist() == ["Mall", "Total Leeds Road"]
    assert len(given(f"{HEADER}\n001,15000,200000\nTotal Leeds Road,20000,200000\n")[0].ids) == 2


def test_of_two_sheets_the_one_with_the_columns_is_read_or_the_one_named(given, tmp_path):
    old, new = ([HEADER.split(","), ["001", balance, 200_000]] for balance in (90_000, 15_000))
    book = save_workbook(tmp_path / "a.xlsx", Orders=[PLACED.strip().split(",")], Machines=new)
    machines, placed = given(book, book)
    assert (machines.balance.tolist(), len(placed.ids)) == ([15_000], 0)
    book = save_workbook(tmp_path / "b.xlsx", Friday=old, Sunday=new)
    with pytest.raises(InputError, match=r"'Friday', 'Sunday'.*refill.sheet"):
        given(book)
    assert given(book, sheet="Sunday")[0].balance.tolist() == [15_000]
    assert len(given(sheet="Sunday")[0].ids) == 2


def test_ids_match_those_that_a_char_column_has_padded(given):
    machines, placed = given(placed=f"{PLACED}012,2024-03-05,140000\n", ids=("001   ", "012   "))
    assert (machines.ids.tolist(), placed.ids.tolist()) == (["001   ", "012   "], ["012   "])


def test_machines_come_and_go(given):
    rows = "001,1,200000,Yes,,\n002,1,200000,25/03/2024,9999-12-31,001\n012,1,200000,no,1 Apr 2024,\n"
    machines, _ = given(f"{HEADER},out_of_service,closes,like\n{rows}")
    assert machines.back_on.tolist() == [NEVER, day_number(date(2024, 3, 25)), NO_DAY]
    assert machines.closes.tolist() == [NEVER, day_number(date.max), day_number(date(2024, 4, 1))]
    assert machines.like.tolist() == ["", "001", ""]


def test_in_a_table_a_bad_row_is_set_aside_and_reported(given, tmp_path):
    save_table(tmp_path, "m", series_id=["001", "001", "012"], balance=1, capacity=200_000, as_of=[SUNDAY, "1/3", None])
    save_table(tmp_path, "p", series_id=["001", "012", "012"], date=[SUNDAY, SUNDAY, "soon"], load=[140, 50_000, 1])
    machines, placed = given(None, machines_table="m", placed_table="p")
    assert machines.faults == {0: "its as_of '1/3' is not a YYYY-MM-DD date"}
    assert (placed.loads.tolist(), len(warnings_of(placed))) == ([50_000], 2)


@pytest.fixture
def events(tmp_path):
    def read(content):
        if isinstance(content, str):
            (tmp_path / "events.csv").write_text(content, encoding="utf-8")
            content = tmp_path / "events.csv"
        return read_events(Settings().changed({"calendar.events": content}))

    return read


def test_events_from_a_file(events, tmp_path):
    expected = (Event("Payday", date(2024, 1, 25)), Event("Total eclipse", date(2024, 2, 3), "007"))
    assert events("Name,Date,Node\nPayday,25/1/2024,\nTotal eclipse,3/2/2024,007\n") == expected
    rows = [["name", "date", "node"], *([event.name, event.day, event.node] for event in expected)]
    assert events(save_workbook(tmp_path / "a.xlsx", Events=rows)) == expected
    found = events("name;date;Factor\nfair;2024-05-01;1,5\nflood;2024-05-02;Ignore\nmatch;2024-05-03;\n")
    assert [(each.factor, each.ignore) for each in found] == [(1.5, False), (None, True), (None, False)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,date\nMatch,2024-02-30\n", "line 2"),
        ("what,date\nMatch,2024-02-03\n", "no column 'name'"),
        ("name,date\nMatch,2/3/2024\n", "Write them as YYYY-MM-DD"),
        ("name,date,factor\nMatch,2024-02-03,double\n", "line 2.*no factor"),
        ("name,date,factor\nMatch,2024-02-03,1,5\n", "more cells"),
    ],
)
def test_bad_events_are_refused(events, content, message):
    with pytest.raises(InputError, match=message):
        events(content)


def test_a_bad_event_in_a_table_is_set_aside_and_reported(tmp_path):
    save_table(tmp_path, "e", name=["fair", "fete"], date=["2024-05-01", "May Day"], factors=2)
    told = []
    found = read_events(Settings().changed({"db": str(tmp_path / "bank.db"), "calendar.events_table": "e"}), told)
    assert found == (Event("fair", date(2024, 5, 1)),)
    assert ["Did you mean 'factor'" in told[0].message, "'fete'" in told[1].message] == [True, True]


def test_a_run_refuses_a_wrong_decimal_mark_before_it_starts(tmp_path):
    store = Store.open(tmp_path / "bank.db")
    days = pd.DataFrame({"series_id": "001", "date": pd.date_range(end=SUNDAY, periods=60), "value": 10_000})
    store.ingest([observations_from_frame(days)], ())
    (tmp_path / "atms.csv").write_text("series_id;balance;capacity\n001;15.000;200.000\n")
    settings = Settings().changed({"db": str(tmp_path / "bank.db"), "refill.machines": tmp_path / "atms.csv"})
    with pytest.raises(InputError, match=r"capacity of 200 is far less than the 10,000.*refill.decimal"):
        check_files(settings)
    check_files(settings.changed({"refill.decimal": ","}))


def test_a_hierarchy_may_give_its_ids_in_several_columns(tmp_path):
    (tmp_path / "places.csv").write_text("atm,currency,city\n007,EUR,York\n007,USD,York\n")
    found = read_hierarchy(tmp_path / "places.csv", ReadOptions(id="atm,currency", levels=("city", "currency")))
    assert found.paths == {"007/EUR": ("York", "EUR"), "007/USD": ("York", "USD")}


@pytest.mark.parametrize(("series", "workers", "chunks"), [(1000, 2, 2), (1000, 4, 4), (1300, 2, 2), (200, 2, 1)])
def test_every_worker_gets_a_chunk_unless_the_fleet_is_tiny(series, workers, chunks):
    rows = pd.DataFrame({"series_id": range(series), "date": SUNDAY, "value": 1})
    assert len(divide_series(MemorySource(observations_from_frame(rows), ()), 2000, workers)) == chunks
