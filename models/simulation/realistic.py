"""An English fleet of any size, with the calendar effects and the mishaps of a real one."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np
from numpy.random import Generator

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError
from cashcast.frequency import day_number
from cashcast.history import Observations
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.models.simulation import england, scenarios
from cashcast.models.simulation.fleet import Fleet, as_rows

_BATCH = 240  # This many ATMs share a random stream. All are drawn, so that the fleet's size changes none of them.
_NOTE = 10  # pounds: withdrawals are whole notes

# These are invented to look like a real fleet, and fitted to none. Only simulated data depend on them.
_SIZE_SD = 0.45  # of log levels, between ATMs
_WEEKDAY_SD = 0.06  # of each ATM's log weekday factors, about its location's
_YEARLY_TREND = (-0.03, 0.04)  # mean and standard deviation of log growth: cash is in slow decline
_DAILY_DRIFT = 0.002  # of the log level
_NOISE = (0.1, 0.2)  # least and most standard deviation of a day's log demand
_CYCLIC_NOISE = 0.15  # share of the usual noise and drift that a cyclic machine has, so that its cycle shows
_CARRY_OVER = 0.25  # share of one day's surprise that lasts into the next
_FAULT_CHANCE = 0.002  # that a machine pays nothing all day
_LOST_CHANCE = 0.001  # that a day's row never arrives


def realistic_fleet(atms: int, days: int, seed: int, end: date) -> Fleet:
    """`atms` machines over the `days` up to `end`. Each is the same whatever the fleet's size.

    Any sixty in a row include shifts, outages, an outlier, a gap, and closed-on-Sunday, quiet, cyclic, new and
    removed machines.
    """
    if atms < 1 or days < 1 or seed < 0:
        raise InputError("A simulated fleet needs at least one ATM, at least one day, and a seed of 0 or more.")
    if end > LATEST_DATE or days > (end - EARLIEST_DATE).days + 1:
        raise InputError(f"{days} days up to {end} do not fit from {EARLIEST_DATE} to {LATEST_DATE}. Ask for fewer.")
    numbers = np.arange(day_number(end) - days, day_number(end)) + 1
    return Fleet(atms, england.LEVELS, england.COUNTRY, partial(_batches, atms, numbers, seed))


def _batches(atms: int, days: Ints, seed: int) -> Iterator[Observations]:
    factors = england.calendar_factors(days)
    for first in range(0, atms, _BATCH):
        numbers = np.arange(first, first + _BATCH) + 1
        pounds = _pounds(numbers, days, factors, np.random.default_rng([seed, first]))[: atms - first]
        ids = tuple(f"ATM{number:05d}" for number in numbers[: len(pounds)])
        paths = tuple(england.PLACES[(number - 1) % len(england.PLACES)] for number in numbers[: len(pounds)])
        yield as_rows(ids, paths, int(days[0]), pounds)


def _pounds(numbers: Ints, days: Ints, factors: Floats, random: Generator) -> Floats:
    """(ATMs, days) withdrawals."""
    assigned = [scenarios.SCENARIOS.get(number % scenarios.CYCLE) for number in numbers]
    locations, each = (numbers - 1) % len(england.LOCATIONS), (len(numbers), 1)
    surprises = random.standard_normal((len(numbers), len(days) + 1))
    drift = random.normal(random.normal(*_YEARLY_TREND, each) / 365, _DAILY_DRIFT, (len(numbers), len(days)))
    logs = random.uniform(*_NOISE, each) * (surprises[:, 1:] + _CARRY_OVER * surprises[:, :-1]) + drift.cumsum(axis=1)
    logs[[scenario is scenarios.cyclic for scenario in assigned]] *= _CYCLIC_NOISE
    logs += random.normal(random.normal(0, _SIZE_SD, each), _WEEKDAY_SD, (len(numbers), 7))[:, days % 7]
    levels = np.array([[location.pounds] for location in england.LOCATIONS])
    pounds: Floats = levels[locations] * factors[locations] * np.exp(logs)
    for row, scenario in zip(pounds, assigned, strict=True):
        if scenario:
            scenario(row, days, random)
    draws = random.random(pounds.shape)
    draws[:, [0, -1]] = 0.5  # so that no ATM loses its only row
    pounds[draws < _FAULT_CHANCE] *= 0
    pounds[draws > 1 - _LOST_CHANCE] = np.nan
    return np.round(pounds / _NOTE) * _NOTE
