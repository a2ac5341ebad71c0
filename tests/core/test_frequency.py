from datetime import date

import numpy as np
import pandas as pd
import pytest

from cashcast.errors import InputError
from cashcast.frequency import Frequency, day_date, day_number, infer_frequency
from cashcast.timeline import Timeline

WEEKLY = [f"W-{day}" for day in ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")]


def numbers(dates):
    return pd.DatetimeIndex(dates).to_numpy("M8[D]").astype(np.int64)


def infer(dates, unit=None):
    return infer_frequency(*np.unique(numbers(dates), return_counts=True), unit)


@pytest.mark.parametrize("start", ["1965-11-01", "2023-11-01"])
@pytest.mark.parametrize("count", [2, 3, 40])
@pytest.mark.parametrize("freq", ["D", *WEEKLY, "MS", "ME"])
def test_future_dates_continue_the_users(freq, count, start):
    dates = pd.date_range(start, periods=count + 14, freq=freq)
    frequency = infer(dates[:count])
    assert list(Timeline(frequency, frequency.period(dates[0].date()), count, 14).days) == list(numbers(dates))


@pytest.mark.parametrize("day", [15, 28, 29, 30])
def test_months_keep_their_day_where_they_have_it(day):
    dates = [pd.Timestamp(2023, 1, day) + pd.DateOffset(months=months) for months in range(30)]
    frequency = infer(dates[:24])
    assert list(frequency.days(frequency.periods(numbers(dates)))) == list(numbers(dates))


@pytest.mark.parametrize(("freq", "anchor"), [("BMS", 1), ("BME", 31)])
@pytest.mark.parametrize("kept", [slice(None), [0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11]], ids=["all", "one missing"])
def test_months_may_be_dated_by_a_working_day(freq, anchor, kept):
    assert infer(pd.date_range("2023-01-01", periods=24, freq=freq)[kept]) == Frequency("M", anchor)


@pytest.mark.parametrize("freq", ["W-FRI", "MS"])
def test_gaps_and_a_stray_date_do_not_change_the_frequency(freq):
    dates = pd.date_range("2020-01-01", periods=40, freq=freq)
    assert infer([*dates.delete([3, 4, 20]), dates[9] + pd.Timedelta(days=2)]) == infer(dates)


@pytest.mark.parametrize("freq", ["B", "2D", "3D"])
def test_days_with_regular_gaps_are_daily(freq):
    assert infer(pd.date_range("2024-01-01", periods=60, freq=freq)) == Frequency("D")


def test_one_date_is_daily():
    assert infer(["2024-03-01"]) == Frequency("D")


@pytest.mark.parametrize("freq", ["QS", "QE", "YS"])
def test_coarser_data_is_refused_unless_the_frequency_is_given(freq):
    dates = pd.date_range("2000-01-01", periods=8, freq=freq)
    with pytest.raises(InputError, match="quarterly or yearly"):
        infer(dates)
    assert infer(dates, "M").unit == "M"


@pytest.mark.parametrize(
    ("freq", "cause", "unit"), [("2W-FRI", "fortnightly", "W"), ("4W", "four-weekly", "W"), ("SMS", "twice a", "M")]
)
def test_fortnights_are_not_passed_off_as_weeks_or_days(freq, cause, unit):
    dates = pd.date_range("2023-01-01", periods=20, freq=freq)
    with pytest.raises(InputError, match=f"{cause}.*--freq {unit}"):
        infer(dates)
    assert infer(dates, unit).unit == unit


def test_a_gap_or_a_stray_week_does_not_hide_fortnights():
    dates = pd.date_range("2023-01-01", periods=20, freq="2W")
    with pytest.raises(InputError, match="fortnightly"):
        infer([*dates.delete([3]), dates[9] + pd.Timedelta(days=7)])


@pytest.mark.parametrize(("unit", "first"), [("W", date(2024, 2, 12)), ("M", date(2024, 2, 1))])
def test_days_are_summed_into_weeks_from_monday_and_months_from_the_first(unit, first):
    frequency = infer(pd.date_range("2024-01-03", periods=90), unit)
    assert frequency.date(frequency.period(date(2024, 2, 18))) == first


@pytest.mark.parametrize("frequency", [Frequency("D"), Frequency("W", 3), Frequency("M", 31)], ids=str)
def test_each_day_is_in_one_period(frequency):
    days = np.arange(-800, 800)
    periods = frequency.periods(days)
    assert ((frequency.first_days(periods) <= days) & (days < frequency.first_days(periods + 1))).all()
    assert (frequency.periods(frequency.days(periods)) == periods).all()


def test_days_are_counted_from_1970():
    assert (day_number(date(1969, 12, 31)), day_date(365)) == (-1, date(1971, 1, 1))
