"""The twelve ATMs of Bates (2015): a year of days, a ramp-up, and a level shift on New Year's Day."""

from collections.abc import Callable
from datetime import date

import numpy as np

from cashcast.frequency import day_number
from cashcast.models.simulation.fleet import Fleet, as_rows
from cashcast.models.simulation.sas import SasRandom

# Every figure is that of the paper's data step.
_LAST_DAY = day_number(date(2015, 4, 30))
_SHIFT_DAY = day_number(date(2015, 1, 1))
_DAYS = 365
_RAMP_DAYS = 34
_RAMP_FACTOR = 0.7
_USUAL = 1000  # both the mean usage and the scale of the errors
_WEEKDAYS = np.array([1.1, 1.7, 0.5, 0.3, 1.5, 1.0, 0.9])  # from Thursday, the weekday of day 0
_SHIFTS = {"50UP": 1.5, "75UP": 1.75, "100UP": 2.0, "30DOWN": 0.7, "50DOWN": 0.5, "70DOWN": 0.3}


def paper_fleet(seed: int = 123) -> Fleet:
    """The paper's data step, value for value. Its charts use the default seed."""
    random = SasRandom(seed)
    draws: dict[str, Callable[[], float]] = {"UNIFORM": random.uniform, "NORMAL": lambda: abs(random.normal())}
    days = np.arange(_LAST_DAY - _DAYS + 1, _LAST_DAY + 1)
    usual = _USUAL * _WEEKDAYS[days % 7]
    usual[:_RAMP_DAYS] *= _RAMP_FACTOR
    ids: list[str] = []
    rows = []
    for error, draw in draws.items():
        for shift, factor in _SHIFTS.items():
            ids.append(f"ATM{len(ids) + 1}_{shift}_{error}_ERROR")
            rows.append(usual * np.where(days >= _SHIFT_DAY, factor, 1.0) + [_USUAL * draw() for _ in days])
    values = np.floor(np.array(rows) + 0.5)  # SAS rounds halves up
    return Fleet(len(ids), (), None, lambda: iter([as_rows(tuple(ids), ((),) * len(ids), int(days[0]), values)]))
