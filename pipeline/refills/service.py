"""The days on which a van can come to each machine, and the mornings on which it must be ordered."""

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Ints
from cashcast.frequency import day_number, weekdays
from cashcast.models.calendar.public_holidays import working_days
from cashcast.pipeline.refills.machines import Machines
from cashcast.settings.refills import WEEKDAYS


def service_days(machines: Machines, calendars: np.ndarray, days: Ints, categories: tuple[str, ...]) -> Bools:
    """(machines, days). `calendars` holds each machine's country code, and `categories` the kinds of holiday."""
    return _open_days(machines, calendars, days, categories)[0]


def visit_days(machines: Machines, calendars: np.ndarray, days: Ints, categories: tuple[str, ...]) -> Ints:
    """(machines, days): the position in `days` of the visit that each morning's order is for, or -1 for no order.

    An order goes out at the last moment: `notice_days` working days before its visit if that is given, and otherwise
    `lead_days` service days before. A machine's own lead time overrides the fleet's notice. The carrier works in the
    country's working week, and on every service day.
    """
    served, working = _open_days(machines, calendars, days, categories)
    notice = machines.terms["notice_days"].each(lambda count: -1 if count is None else count)
    notice[(machines.terms["lead_days"].codes > 0) & (machines.terms["notice_days"].codes == 0)] = -1
    lead = np.where(notice < 0, machines.terms["lead_days"].each(), notice)
    counted = served | (working & (notice >= 0)[:, None])
    visits = np.full(served.shape, -1)
    for count in np.unique(lead).tolist():
        rows, counted_days = np.nonzero(counted & (lead == count)[:, None])
        orders = np.arange(len(rows) - count)
        orders = orders[(rows[orders + count] == rows[orders]) & served[rows, counted_days][orders + count]]
        visits[rows[orders], counted_days[orders]] = counted_days[orders + count]
    return visits


def _open_days(
    machines: Machines, calendars: np.ndarray, days: Ints, categories: tuple[str, ...]
) -> tuple[Bools, Bools]:
    """Each machine's service days, and the days of its country's working week on which a van is not ruled out."""
    terms, (country, codes) = machines.terms, pd.factorize(calendars)
    by_country = [working_days(code, days, categories) for code in codes]
    working_week = np.array([each.in_working_week for each in by_country])[country]
    holiday = np.array([each.holiday for each in by_country])[country] & terms["holidays"].each()[:, None]
    closed = terms["closed_dates"].each(lambda dates: np.isin(days, [day_number(day) for day in dates]))
    chosen = terms["days"].each(lambda names: np.isin(weekdays(days), [WEEKDAYS.index(name) for name in names or ()]))
    usual = np.where(terms["days"].each(bool)[:, None], chosen, working_week)
    return usual & ~closed & ~holiday, working_week & ~closed & ~holiday
