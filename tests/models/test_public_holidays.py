from datetime import date

import numpy as np
import pytest

from cashcast import InputError
from cashcast.models.calendar.public_holidays import country_code, differs_by_subdivision, named_holidays, working_days


@pytest.mark.parametrize(
    ("code", "day"),
    [("BR", date(2024, 2, 13)), ("HK", date(2024, 3, 29)), ("CA", date(2024, 10, 14)), ("GB", date(2024, 4, 1))],
)
def test_the_days_on_which_banks_close_are_holidays(code, day):
    assert day in dict(named_holidays(code, [2024]))


@pytest.mark.parametrize(("code", "day"), [("SE", date(2025, 12, 23)), ("US", date(2026, 7, 3))])
def test_a_day_on_which_banks_open_is_no_holiday(code, day):
    assert day not in dict(named_holidays(code, [day.year]))


def test_the_categories_can_be_chosen():
    assert date(2024, 2, 13) not in dict(named_holidays("BR", [2024], ["public"]))


def test_a_place_keeps_its_own_holidays():
    assert date(2024, 4, 1) not in dict(named_holidays("GB-SCT", [2024]))
    assert "GB-SCT" in differs_by_subdivision("GB", 2024)
    assert differs_by_subdivision("GB-ENG", 2024) == differs_by_subdivision("PL", 2024) == []


def test_a_renamed_holiday_keeps_its_past():
    assert (
        len({name for day, name in named_holidays("NZ-AUK", range(2021, 2026)) if day.month == 6 and day.day < 8}) == 1
    )


@pytest.mark.parametrize(
    ("code", "day", "is_open"),
    [
        ("MY-03", "2026-01-09", False),  # a Friday in Kelantan
        ("MY-03", "2026-01-11", True),
        ("MY-10", "2026-01-09", True),
        ("AE", "2021-11-12", False),  # a Friday, before the weekend moved
        ("AE", "2022-11-11", True),
        ("CN", "2026-02-14", True),  # a Saturday that pays for a day off
        ("HU", "2026-01-10", True),
        ("HU", "2026-01-02", False),
        ("SE", "2025-01-06", False),
        ("SE", "2025-12-23", True),  # a half day
        ("SE", "2025-12-24", False),
        ("US", "2026-07-03", True),  # the Friday before a Saturday holiday
        ("US", "2027-07-05", False),  # the Monday after a Sunday holiday
        ("US", "2025-01-09", True),  # only the government's offices closed
        ("none", "2025-12-25", True),
    ],
)
def test_working_days_follow_the_place_and_the_date(code, day, is_open):
    assert working_days(code, np.array([day], "M8[D]").astype(np.int64)).open.tolist() == [is_open]


@pytest.mark.parametrize(
    ("text", "meant"), [("Britain", "GB"), ("Germny", "DE"), ("South Africa", "ZA"), ("MY-Kelantan", "MY-03")]
)
def test_a_wrong_country_names_the_setting_and_a_code_that_works(text, meant):
    with pytest.raises(InputError, match=f"in the setting country. Did you mean '{meant}'"):
        country_code(text)
    assert country_code(meant) == meant
