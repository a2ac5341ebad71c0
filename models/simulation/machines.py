"""Capacities and last night's balances for simulated ATMs."""

import numpy as np

from cashcast.history import Observations

_LATELY = 56  # days; an ATM with no row for so long has been taken away
_DAYS_HELD = 12  # of mean demand, at the least, when full: invented, so that a refill is due every week or two
_CASSETTE = 50_000  # pounds: 2,500 twenties. An ATM has a whole number of cassettes
_EMPTIEST = 0.8  # days of mean demand: under one, so that a machine or two are at risk


def machines_of(history: Observations) -> dict[str, np.ndarray]:
    """The columns series_id, balance and capacity. Each ATM is at a random point between refills."""
    lately = history.days > history.days.max() - _LATELY
    rows = np.bincount(history.series[lately], minlength=len(history.ids))
    paid = np.bincount(history.series[lately], history.values[lately], len(history.ids))[rows > 0]
    daily = paid / rows[rows > 0]
    capacity = np.maximum(np.ceil(_DAYS_HELD * daily / _CASSETTE), 1) * _CASSETTE
    balance = np.round(daily * np.random.default_rng(0).uniform(_EMPTIEST, _DAYS_HELD, len(daily)), -1)
    return {"series_id": np.array(history.ids)[rows > 0], "balance": balance, "capacity": capacity}
