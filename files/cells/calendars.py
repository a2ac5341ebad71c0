"""Calendars whose years are far enough from the Gregorian ones to be known by their numbers alone."""

from datetime import date

from persiantools.jdatetime import JalaliDate

from cashcast.frequency import day_number
from cashcast.rows import NO_DAY

GREGORIAN, SOLAR_HIJRI, BUDDHIST = "Gregorian", "Solar Hijri", "Buddhist"

_SOLAR_HIJRI_YEARS = range(1300, 1420)  # 1921 to 2040; higher numbers are recent years of the lunar Hijri calendar
_BUDDHIST_YEARS = range(2500, 2600)  # 1957 to 2056, which leaves 2999 a stray date
_BUDDHIST_LEAD = 543  # years; the months and days are the Gregorian ones


def calendar_of(year: int) -> str:
    return SOLAR_HIJRI if year in _SOLAR_HIJRI_YEARS else BUDDHIST if year in _BUDDHIST_YEARS else GREGORIAN


def day_in(calendar: str, year: int, month: int, day: int) -> int:
    """The day's number, or NO_DAY if the calendar has no such day."""
    try:
        if calendar == SOLAR_HIJRI:
            return day_number(JalaliDate(year, month, day).to_gregorian())  # type: ignore[no-untyped-call]
        return day_number(date(year - _BUDDHIST_LEAD if calendar == BUDDHIST else year, month, day))
    except ValueError:
        return NO_DAY
