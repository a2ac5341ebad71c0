"""Dates in several columns, in another calendar, or only numbered."""

import pandas as pd
import pytest

from cashcast import InputError
from tests.files.samples import ACROSS, CLEAN, DAYS, HEADER, LONG, ROWS, advice, by_day


@pytest.fixture
def daily():
    when = pd.date_range("2023-11-01", periods=200)
    rows = pd.DataFrame({"when": when, "atm": "A1", "amount": when.day_of_year * 7919 % 1000})
    return rows.assign(year=when.year, month=when.month, day=when.day)


@pytest.mark.parametrize(
    "names",
    [
        {"year": "Year", "month": "Month", "day": "Date"},
        {"day": "Tag", "month": "Monat", "year": "Jahr"},
        {"year": "vuosi", "month": "kk", "day": "pv"},
    ],
)
def test_the_date_is_built_from_its_columns(read, daily, names):
    rows = daily[[*names, "atm", "amount"]].rename(columns=names)
    assert read(rows).cells == by_day(daily)
    assert read(rows, date=",".join(names[part] for part in ("year", "month", "day"))).cells == by_day(daily)


@pytest.mark.parametrize("spell", ["%B", "%b", "%m"])
def test_a_year_and_a_month_are_monthly(read, daily, spell):
    months = daily[daily["day"] == 1]
    rows = months.assign(month=months["when"].dt.strftime(spell)).drop(columns=["when", "day"])
    assert read(rows).cells == by_day(months)
    with pytest.raises(InputError, match="only a part") as error:
        read(rows, date="month")
    assert read(rows, date=advice(str(error.value), "--date")).cells == by_day(months)


def test_a_faulty_part_is_refused_with_its_line(read):
    rows = [["year", "month", "day", "cash"], *([2023, 2, day, 5] for day in (26, 27, 28))]
    for last in ([2023, 2, 29, 5], [2023, "", 5, 5]):
        with pytest.raises(InputError, match=r"line 5, columns 'year, month, day'"):
            read([*rows, last])


def test_a_quarter_or_a_week_is_not_a_month(read):
    for name in ("quarter", "week", "neljännes"):
        with pytest.raises(InputError, match="No column holds dates"):
            read([["year", name, "cash"], *([2024, number, 5] for number in range(1, 5))])


NUMBERED = {
    "d_1": [["id", *(f"d_{n}" for n in range(1, 7))], *ACROSS[1:]],
    "1": [["id", *range(1, 7)], *ACROSS[1:]],
    "V2": [[f"V{n}" for n in range(1, 8)], *ACROSS[1:]],
    "with items": [["id", "item_id", *(f"d_{n}" for n in range(1, 7))], *([r[0], "x", *r[1:]] for r in ACROSS[1:])],
    "long": [["atm", "day", "cash"], *([atm, day.day, value] for atm, day, value in ROWS[::-1])],
}


@pytest.mark.parametrize("form", NUMBERED)
def test_numbered_periods_need_a_start(read, form):
    with pytest.raises(InputError, match="--start"):
        read(NUMBERED[form])
    assert read(NUMBERED[form], start=str(DAYS[0])).cells == CLEAN


def test_numbered_periods_may_be_weeks_or_months(read):
    rows = [["id", "p1", "p2"], ["a", 5, 6]]
    assert read(rows, start="2024-01-31", freq="M").days == ["2024-01-31", "2024-02-29"]
    assert read(rows, start="2024-01-31", freq="W").days == ["2024-01-31", "2024-02-07"]
    assert read([["id", "week 1", "week 2"], rows[1]], start="2024-01-31").days == ["2024-01-31", "2024-02-07"]
    with pytest.raises(InputError, match="YYYY-MM-DD"):
        read(rows, start="1/2/2024")
    with pytest.raises(InputError, match="Leave it out"):
        read(LONG, start="2024-01-31")


@pytest.mark.parametrize(
    ("written", "day", "calendar"),
    [
        ("1402/02/29", "2023-05-19", "Solar Hijri"),
        ("۱۴۰۲/۰۲/۳۱", "2023-05-21", "Solar Hijri"),
        ("14031230", "2025-03-20", "Solar Hijri"),
        ("29/2/2567", "2024-02-29", "Buddhist"),
        ("1 Apr 2567", "2024-04-01", "Buddhist"),
    ],
)
def test_other_calendars_are_converted_and_named(read, written, day, calendar):
    found = read([HEADER, ["a", written, 1]])
    assert found.days == [day]
    assert calendar in found.understood


@pytest.mark.parametrize("written", ["1402-01-10", "2567-01-10"])
def test_one_such_year_among_gregorian_ones_is_a_mistake(read, written):
    with pytest.raises(InputError, match="line 20"):
        read([*LONG, ["a", written, 1]])


@pytest.mark.parametrize("written", ["1402/12/30", "1445/02/01"], ids=["no leap year", "lunar"])
def test_what_is_no_solar_hijri_date_is_refused(read, written):
    with pytest.raises(InputError, match="line 2"):
        read([HEADER, ["a", written, 1]])
