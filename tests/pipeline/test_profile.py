from datetime import date

import numpy as np
import pytest

from cashcast.frequency import Frequency, day_number
from cashcast.history import Observations
from cashcast.pipeline.preparing.profile import gaps_are_zero, latest_reported, merge, profile_data

START = day_number(date(2024, 1, 1))  # a Monday
DAILY = Frequency("D")
LATER = date(2030, 1, 1)


def profile(days_by_series, value=1.0, transactions=False):
    series = np.repeat(np.arange(len(days_by_series)), [len(days) for days in days_by_series])
    days = START + np.array([day for days in days_by_series for day in days], dtype=np.int64)
    ids = tuple(f"{id(days_by_series)}-{i}" for i in range(len(days_by_series)))
    return profile_data(Observations(ids, ((),) * len(ids), series, days, np.full(len(days), value), transactions))


def test_a_census_counts_rows_by_series_and_by_day():
    taken = profile([[5, 0, 2], [], [2]])
    assert list(taken.rows) == [3, 0, 1]
    assert (list(taken.first[::2] - START), list(taken.last[::2] - START)) == ([0, 2], [5, 2])
    assert dict(zip(taken.days - START, taken.counts, strict=True)) == {0: 1, 2: 2, 5: 1}


def test_unknown_values_are_not_counted():
    assert len(profile([[0, 1]], np.nan).days) == 0


def test_merged_chunks_are_the_census_of_the_whole():
    days = [[-30_000, 3], [], [3, 4], [4, 9]]
    whole, merged = profile(days), merge([profile(days[:1]), profile(days[1:2]), profile(days[2:])])
    for name in ("first", "last", "rows", "days", "counts"):
        np.testing.assert_array_equal(getattr(merged, name), getattr(whole, name))


WEEKDAYS_ONLY = [day for day in range(70) if day % 7 < 5]


@pytest.mark.parametrize(
    ("days", "latest"),
    [
        pytest.param([range(60)] * 10, 59, id="all have reported"),
        pytest.param([range(60)] * 8 + [range(57)] * 2, 59, id="a few are late"),
        pytest.param([range(60)] * 2 + [range(59)] * 8, 58, id="a few are early"),
        pytest.param([range(60)] * 2 + [range(57)] * 8, 56, id="a few are three days early"),
        pytest.param([range(60)] * 2 + [range(50)] * 8, 49, id="a few are ten days early"),
        pytest.param([range(200)] * 2 + [range(100)] * 8, 199, id="most were removed long ago"),
        pytest.param([range(70)] * 2 + [WEEKDAYS_ONLY] * 8, 69, id="most shut at weekends"),
        pytest.param([[*range(60), 400]], 59, id="a stray row of one series"),
        pytest.param([[*range(60), 400], [*range(60), 900]], 59, id="two stray rows"),
        pytest.param([[*range(60), 400]] * 2 + [range(60)] * 8, 59, id="a stray date in a fleet"),
        pytest.param([[*range(60), *range(300, 310)]] * 3, 309, id="back after a long gap"),
        pytest.param([[3]], 3, id="one row"),
    ],
)
def test_the_latest_period_is_the_fleets(days, latest):
    assert latest_reported(profile(days), DAILY, LATER) == START + latest


def test_the_period_that_is_still_going_on_is_not_complete():
    weekly = Frequency("W", START % 7)
    assert latest_reported(profile([range(31)]), DAILY, date(2024, 1, 31)) == START + 29
    assert weekly.date(latest_reported(profile([range(0, 35, 7)]), weekly, date(2024, 1, 31))) == date(2024, 1, 22)


@pytest.mark.parametrize(
    ("taken", "zero"),
    [
        pytest.param(profile([range(70)] * 3), False, id="full"),
        pytest.param(profile([WEEKDAYS_ONLY] * 3), False, id="no weekends"),
        pytest.param(profile([range(0, 70, 2)] * 3), True, id="half"),
        pytest.param(profile([range(0, 70, 2)] * 3, 0.0), False, id="half, with zeros"),
        pytest.param(profile([range(70)] * 2 + [range(0, 70, 9)]), False, id="one sparse series"),
        pytest.param(profile([range(70)] + [range(60, 70), range(10)] * 2), False, id="new and removed series"),
        pytest.param(profile([[0], [20], [69]]), True, id="single demands"),
        pytest.param(profile([range(70)], 0.0, transactions=True), True, id="transactions"),
    ],
)
def test_gaps_are_zero_for_transactions_and_for_sparse_tables_with_no_zero(taken, zero):
    assert gaps_are_zero(taken, DAILY, START + 69) is zero
