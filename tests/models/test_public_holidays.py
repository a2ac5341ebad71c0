from datetime import date

import pytest

from cashcast.models.calendar.public_holidays import differs_by_subdivision, named_holidays


@pytest.mark.parametrize(
    ("code", "day"),
    [("BR", date(2024, 2, 13)), ("HK", date(2024, 3, 29)), ("CA", date(2024, 10, 14)), ("GB", date(2024, 4, 1))],
)
def test_the_days_on_which_banks_close_are_holidays(code, day):
    assert day in dict(named_holidays(code, [2024]))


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
