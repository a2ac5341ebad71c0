"""Dates that only the whole column makes clear."""

import pandas as pd
import pytest

from cashcast import InputError
from tests.files.samples import HEADER


def written(days, form, ids="ab", header=HEADER):
    return [header, *([name, day.strftime(form), 100 + n % 7] for name in ids for n, day in enumerate(days))]


def iso(days, copies=2):
    return [str(day.date()) for day in days] * copies


@pytest.mark.parametrize(
    ("form", "start", "periods", "freq"),
    [
        ("%y%m%d", "2024-01-01", 60, "D"),
        ("%y%m%d", "1993-01-01", 400, "D"),
        ("%y%m%d", "2020-01-01", 45, "D"),
        ("%y%m%d", "2021-01-04", 5, "D"),
        ("%y%m%d", "2019-01-01", 36, "MS"),
        ("%y%m%d", "1999-11-01", 30, "W"),
        ("%d%m%y", "2024-01-01", 60, "D"),
        ("%m%d%y", "2024-01-01", 60, "D"),
        ("%y-%m-%d", "2024-01-01", 60, "D"),
        ("%d/%m/%y", "2024-01-01", 60, "D"),
        ("%Y%m", "2010-01-01", 36, "MS"),
        ("%y-%b", "2020-01-01", 48, "MS"),
        ("%y-%b", "1998-06-01", 48, "MS"),
        ("%y %B", "2020-01-01", 12, "MS"),
    ],
)
@pytest.mark.parametrize("name", ["date", "period"])
def test_the_column_decides(read, form, start, periods, freq, name):
    days = pd.date_range(start, periods=periods, freq=freq)
    found = read(written(days, form, header=["atm", name, "cash"]))
    assert found.days == iso(days)
    assert not found.warnings


def test_the_last_rows_decide_for_the_first(read, small_blocks):
    rows = [HEADER, *([n, "010224", 1] for n in range(3500)), *([0, f"{day}0224", 1] for day in range(10, 20))]
    assert min(read(rows).days) == "2024-02-01"


def test_one_day_that_fits_both_ways_is_a_warning_whose_advice_works(read):
    rows = written(pd.to_datetime(["2022-03-24"]), "%d%m%y")
    assert "--dayfirst" in read(rows).warnings
    assert read(rows, dayfirst=True).days == ["2022-03-24"] * 2


def test_a_mistyped_short_date_is_refused_with_its_line(read):
    rows = written(pd.date_range("2024-01-01", periods=60), "%y%m%d")
    rows[7][1] = "240141"
    with pytest.raises(InputError, match=r"line 8, column 'date' \('240141'\)"):
        read(rows)


@pytest.mark.parametrize("periods", [121, 366, 800])
@pytest.mark.parametrize("by_date", [False, True])
def test_years_are_counted_on_from_the_start(read, small_blocks, periods, by_date):
    days = pd.date_range("2023-11-01", periods=periods)
    rows = [[name, day.day, day.month, 100 + day.day % 5] for name in "ab" for day in days]
    rows = [
        ["atm", "Day", "Month", "cash"],
        *([rows[i + j] for i in range(periods) for j in (0, periods)] if by_date else rows),
    ]
    with pytest.raises(InputError, match=r"no year.*--start"):
        read(rows)
    assert sorted(read(rows, start="2023-11-01").days) == sorted(iso(days))
    assert sorted(read(rows, date="month,day", start="2023-11-01").days) == sorted(iso(days))


@pytest.mark.parametrize("periods", [20, 90, 366])
def test_a_day_beside_a_months_name_is_not_a_year(read, periods):
    days = pd.date_range("2024-01-01", periods=periods)
    with pytest.raises(InputError, match=r"no year.*--start"):
        read(written(days, "%d-%b"))
    assert read(written(days, "%d-%b"), start="2024-01-01").days == iso(days)


@pytest.mark.parametrize(
    ("days", "message"),
    [
        ([("a", 1, 5), ("a", 1, 3)], "line 3.*Sort the rows"),
        ([("a", 2, 28), ("a", 2, 29)], "line 3.*no 29 February"),
        ([("a", 1, 1), ("a", 12, 1), ("a", 2, 1), ("b", 6, 1)], "line 5.*its year is not clear"),
    ],
)
def test_a_year_that_cannot_be_told_is_refused(read, days, message):
    with pytest.raises(InputError, match=message):
        read([["atm", "month", "day", "cash"], *([*day, 100] for day in days)], start="2023-01-01")


@pytest.mark.parametrize(("form", "freq"), [("%y%m", "MS"), ("%y%j", "D"), ("%g%V", "W")])
def test_a_year_and_its_period_are_not_counted_as_one_number(read, form, freq):
    with pytest.raises(InputError, match="jump from 23"):
        read(written(pd.date_range("2023-12-01", periods=40, freq=freq), form), start="2023-12-01")


def test_months_that_a_spreadsheet_turned_round_only_after_2000(read):
    months = pd.date_range("1995-01-01", "2002-06-01", freq="MS")
    cells = [f"{day:%b-%y}" if day.year <= 2000 else f"{day.year % 100}-{day:%b}" for day in months]
    assert read([["Month", "cash"], *([cell, 100 + n % 7] for n, cell in enumerate(cells))]).days == iso(months, 1)
