"""Where simulated ATMs stand, and what the English calendar does to them. The effects are invented, but plausible."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.frequency import day_date, day_number, month_numbers, month_starts, weekdays

COUNTRY = "GB-ENG"
LEVELS = ("region", "city")
PLACES = (
    ("London", "City of London"),
    ("North West", "Manchester"),
    ("Midlands", "Birmingham"),
    ("Yorkshire", "Leeds"),
    ("South West", "Bristol"),
    ("London", "Westminster"),
    ("North West", "Liverpool"),
    ("Midlands", "Nottingham"),
    ("Yorkshire", "Sheffield"),
    ("South West", "Plymouth"),
    ("Yorkshire", "York"),
)
SUNDAY = 6


@dataclass(frozen=True)
class Location:
    """A kind of place. `weekdays` run from Monday; `holiday` is a bank holiday's factor; `summer` is July's lift."""

    pounds: float
    weekdays: tuple[float, ...]
    holiday: float
    summer: float


_HIGH_STREET = Location(7000, (0.9, 0.85, 0.9, 1.1, 1.5, 1.2, 0.55), holiday=0.6, summer=0.04)
_SUPERMARKET = Location(9000, (0.8, 0.8, 0.85, 1.1, 1.35, 1.4, 0.7), holiday=0.75, summer=0.02)
_STATION = Location(6000, (1.15, 1.05, 1.1, 1.2, 1.4, 0.65, 0.45), holiday=0.4, summer=-0.05)
_NIGHTLIFE = Location(4000, (0.55, 0.55, 0.7, 1.0, 1.7, 1.8, 0.7), holiday=0.9, summer=0.06)
_TOURIST = Location(3000, (0.85, 0.8, 0.8, 0.9, 1.1, 1.4, 1.15), holiday=1.3, summer=0.2)
LOCATIONS = (_HIGH_STREET, _SUPERMARKET, _STATION, _HIGH_STREET, _NIGHTLIFE, _SUPERMARKET, _TOURIST)

_PAYDAY_LIFTS = (0.3, 0.18, 0.1, 0.08, 0.04)  # from the month's last working day on
_EVE_LIFT = 0.2  # on the last working day before a bank holiday
_CHRISTMAS = (1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 1.3, 0.2, 0.6, 0.75, 0.8, 0.85, 0.95, 1.2)  # 18 to 31 December
_MIDSUMMER = 200  # day of the year


def calendar_factors(days: Ints) -> Floats:
    """(locations, days): each location's demand relative to its level."""
    months, closed = month_numbers(days), _bank_holidays(days)
    dates, holiday_dates = days.astype("M8[D]"), closed.astype("M8[D]")
    common = np.ones(len(days))
    month_ends = month_starts(np.arange(months[0], months[-1] + 2)) - 1
    paydays = np.busday_offset(month_ends.astype("M8[D]"), 0, roll="backward", holidays=holiday_dates)
    for after, lift in enumerate(_PAYDAY_LIFTS):
        common += lift * np.isin(dates - after, paydays)
    common += _EVE_LIFT * np.isin(dates, np.busday_offset(holiday_dates, 0, roll="backward", holidays=holiday_dates))
    to_new_year = days - month_starts(months // 12 * 12 + 12)
    christmas = to_new_year >= -len(_CHRISTMAS)
    common[christmas] = np.array(_CHRISTMAS)[to_new_year[christmas]]
    holiday = np.isin(days, closed) & ~christmas
    season = np.cos(2 * np.pi * (to_new_year - _MIDSUMMER) / 365)
    factors = np.empty((len(LOCATIONS), len(days)))
    for row, location in enumerate(LOCATIONS):
        by_weekday = np.array(location.weekdays)[weekdays(days)]
        factors[row] = by_weekday * np.where(holiday, location.holiday, 1) * (1 + location.summer * season)
    return factors * common


def _bank_holidays(days: Ints) -> Ints:
    import holidays

    country, subdivision = COUNTRY.split("-")
    years = range(day_date(days[0]).year, day_date(days[-1]).year + 2)
    listed = holidays.country_holidays(country, subdiv=subdivision, years=years)
    return np.array(sorted(map(day_number, listed)), dtype=np.int64)
