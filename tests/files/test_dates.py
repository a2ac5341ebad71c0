from datetime import date, timedelta

import pandas as pd
import pytest

from cashcast import InputError
from tests.files.samples import HEADER, Read, save_workbook, text


def column(*dates):
    return text([HEADER, *(["a", day, 1] for day in dates)], "\t")


@pytest.mark.parametrize(
    "written",
    [
        *["01APR2015", "01APR15", "1 Apr 2015", "1-Apr-15", "April 1st, 2015", "Wed, 1 Apr 2015", "1 avril 2015"],
        *["20150401", "2015/4/1", "2015.04.01", "2015年4月1日", "42095", "42095.0", "42,095", "1427846400"],
        *["2015-04", "201504", "04/2015", "Apr 2015", "Apr-15", "2015M04"],
        *["01APR2015:23:59:00", "2015-04-01T23:30:00.123-05:00", "1 Apr 2015 11:30 PM", "Wed Apr 01 10:00:00 BST 2015"],
    ],
)
def test_spellings(read, written):
    assert read(column(written)).days == ["2015-04-01"]


def test_the_order_is_decided_for_the_whole_column(read):
    assert read(column("1/4/2015", "13-04-2015")).days == ["2015-04-01", "2015-04-13"]
    assert read(column("1/4/15", "1/13/15")).days == ["2015-01-04", "2015-01-13"]


def test_the_last_row_decides_for_the_first(read, small_blocks):
    found = read([HEADER, *([n, "1/4/2015", 1] for n in range(4000)), ["last", "1/13/2015", 1]])
    assert set(found.days) == {"2015-01-04", "2015-01-13"}


def test_where_both_orders_fit_the_flags_are_named(read):
    content = column("1/4/2015", "2/4/2015")
    with pytest.raises(InputError, match=r"line 2.*--dayfirst.*--monthfirst"):
        read(content)
    assert read(content, dayfirst=True).days == ["2015-04-01", "2015-04-02"]
    assert read(content, dayfirst=False).days == ["2015-01-04", "2015-02-04"]


def test_two_orders_are_refused(read):
    with pytest.raises(InputError, match=r"line 3.*4/14/2015.*line 2.*13/4/2015"):
        read(column("13/4/2015", "4/14/2015"))
    with pytest.raises(InputError, match=r"line 2.*--monthfirst"):
        read(column("13/4/2015"), dayfirst=False)


@pytest.mark.parametrize(
    "written",
    [
        "2015-02-30",
        "31/31/2015",
        "2015-04-01 25:00",
        "soon",
        "20179",
        "1900-01-01",
        "2999-01-01",
        "9999-12-31",
        "0001-01-01",
    ],
)
def test_an_impossible_or_stray_date_names_its_line_and_column(read, written):
    with pytest.raises(InputError, match=f"line 3, column 'date' .'{written}'"):
        read(column("2015-04-13", written, "2015-04-14"))


def test_a_year_far_from_the_rest_is_a_warning(read):
    assert "2051-04-14" in read(column("2015-04-13", "2051-04-14")).warnings


def test_a_leading_two_digit_year_is_not_taken_for_a_day(read):
    with pytest.raises(InputError, match="two-digit year"):
        read(column("15-04-01", "15-04-02", "15-04-03"))
    with pytest.raises(InputError, match="two-digit year"):
        read(column("15-Apr-01", "15-Apr-02"))
    months = pd.date_range("2015-01-01", periods=36, freq="MS")
    assert len(read([HEADER, *([name, f"{day:%d-%b-%y}", 1] for name in "ab" for day in months)]).cells) == 72
    assert read(column("13-04-15", "14-04-15")).days == ["2015-04-13", "2015-04-14"]


def test_dates_that_a_spreadsheet_swapped_are_refused(tmp_path):
    days = [date(2015, 1, 1) + timedelta(n) for n in range(365)]

    def workbook(early):
        rows = [["a", early(day) if day.day <= 12 else f"{day:%d/%m/%Y}", 1] for day in days]
        return save_workbook(tmp_path / "a.xlsx", Data=[HEADER, *rows])

    assert Read(workbook(lambda day: day)).days == list(map(str, days))
    with pytest.raises(InputError, match=r"row 3.*swapped"):
        Read(workbook(lambda day: date(day.year, day.day, day.month)))


def test_transactions_across_a_clock_change(read):
    content = column("2024-10-26T23:30:00Z", *["2024-10-27T01:30:00+01:00"] * 2, "2024-10-27T23:30:00+00:00")
    assert read(content).transactions
    assert read(content).cells == {("a", "2024-10-26"): 1, ("a", "2024-10-27"): 3}
    assert read(content, timezone="Europe/London").cells == {("a", "2024-10-27"): 4}
    with pytest.raises(InputError, match="Europe/London"):
        read(content, timezone="Europe/Londn")


def test_a_separate_time_column_means_transactions(read):
    found = read("atm,date,time,cash\na,2024-01-01,09:00,20\na,2024-01-01,17:45,20\n")
    assert (found.values, found.transactions) == ([40], True)


def test_one_time_of_day_is_a_plain_date(read):
    assert not read(column("2024-01-01 23:59", "2024-01-02 23:59")).transactions


@pytest.mark.parametrize(("step", "word"), [("D", "daily"), ("W-WED", "weekly"), ("ME", "monthly")])
def test_the_frequency_is_printed(read, step, word):
    assert word in read(column(*pd.date_range("2024-01-01", periods=9, freq=step).date)).understood
