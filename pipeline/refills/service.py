"""The days on which a van can come to each machine."""

from functools import cache

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Ints
from cashcast.frequency import day_date, day_number, weekdays
from cashcast.models.calendar.public_holidays import NO_COUNTRY, named_holidays, weekend
from cashcast.pipeline.refills.machines import Machines
from cashcast.settings.refills import WEEKDAYS


def service_days(machines: Machines, calendars: np.ndarray, days: Ints, categories: tuple[str, ...]) -> Bools:
    """(machines, days). `calendars` holds each machine's country code, and `categories` the kinds of holiday."""
    terms, (country, codes) = machines.terms, pd.factorize(calendars)
    years = range(day_date(days[0]).year, day_date(days[-1]).year + 1)
    working = np.array([~np.isin(weekdays(days), _weekend(code)) for code in codes])[country]
    holiday = np.array([np.isin(days, _holidays(code, years, categories)) for code in codes])[country]
    chosen = terms["days"].each(lambda names: np.isin(weekdays(days), [WEEKDAYS.index(name) for name in names or ()]))
    closed = terms["closed_dates"].each(lambda dates: np.isin(days, [day_number(day) for day in dates]))
    usual = np.where(terms["days"].each(bool)[:, None], chosen, working)
    served: Bools = usual & ~closed & ~(holiday & terms["holidays"].each()[:, None])
    return served


@cache
def _weekend(code: str) -> list[int]:
    return sorted(weekend(code))


@cache
def _holidays(code: str, years: range, categories: tuple[str, ...]) -> list[int]:
    return [] if code == NO_COUNTRY else [day_number(day) for day, _ in named_holidays(code, years, categories)]
