"""Days on which a machine could not pay all that was wanted, and machines whose zeros look like that."""

import numpy as np
from scipy.special import gammaincc

from cashcast.arrays import Bools, Floats
from cashcast.models.robust import MAD_TO_SD

_TELLING = 0.25  # uptime below which a day's payout says more about the hour of the fault than about demand
_RECENT_DAYS = 182  # a machine's loads are revised too often for older days to matter
_LATEST_DAYS = 35  # it must have happened within a month's cycle, to be still a problem
_FEWEST_STOPS = 5  # fewer cannot show a habit
_BUSY = 0.5  # share of days with demand, below which zeros are ordinary
_SHORT_DAY = 0.6  # of the usual: where a machine that empties at a random hour mostly ends up, and a full day seldom
_OFTEN, _MORE_OFTEN = 0.4, 3.0  # share of the days before a stop that are short, and that over the share of other days
_ALIKE = 0.35  # of the spread that chance gives the totals between stops; equal loads leave almost none


def first_guess(paid: Floats, uptime: Floats) -> Floats:
    """Demand before any calendar is known. Dividing by the uptime overshoots, as faults come at quiet hours too."""
    return np.where(uptime < _TELLING, np.nan, paid / np.sqrt(np.fmin(np.maximum(uptime, _TELLING), 1)))


def expected_demand(paid: Floats, uptime: Floats, fitted: Floats, noise: Floats) -> Floats:
    """E[demand | demand ≥ paid] for a gamma variable of mean `fitted` and relative variance `noise`.

    It is at most what a whole day at the same pace would have paid. All arrays have one shape.
    """
    shape = 1 / noise
    bound = shape * np.divide(paid, fitted, out=np.zeros(paid.shape), where=fitted > 0)
    mean = fitted * gammaincc(shape + 1, bound) / np.maximum(gammaincc(shape, bound), 1e-300)
    demand: Floats = np.clip(mean, paid, paid / np.maximum(uptime, _TELLING))
    return np.where((uptime < _TELLING) & (paid <= fitted), np.nan, demand)


def runs_dry(raw: Floats, ratios: Floats) -> Bools:
    """For daily (series, history) payouts and their ratios to the fit: whether the zeros look like an empty machine.

    A machine that empties pays part of a day first, or pays the same sum between one stop and the next. Neither is
    so of a fault or a closed day.
    """
    raw, ratios = raw[:, -_RECENT_DAYS:], ratios[:, -_RECENT_DAYS:]
    eves = np.pad((raw[:, :-1] > 0) & (raw[:, 1:] == 0), ((0, 0), (0, 1)))
    suspects = (eves.sum(axis=1) >= _FEWEST_STOPS) & eves[:, -_LATEST_DAYS:].any(axis=1)
    suspects &= (raw > 0).sum(axis=1) > _BUSY * (raw >= 0).sum(axis=1)
    dry = np.zeros(len(raw), bool)
    for row in np.flatnonzero(suspects).tolist():
        own, eve = ratios[row], eves[row]
        others = own[~eve & (own > 0)]
        if len(others) < _FEWEST_STOPS:
            continue
        short = (own[eve] < _SHORT_DAY).mean() > max(_OFTEN, _MORE_OFTEN * (others < _SHORT_DAY).mean())
        totals, days = np.diff(np.nancumsum(raw[row])[eve]), np.diff((raw[row] > 0).cumsum()[eve])
        spread = MAD_TO_SD * np.median(np.abs(totals / np.median(totals) - 1))
        by_chance = others.std() / np.sqrt(np.median(days))
        dry[row] = short or (len(totals) >= 2 * _FEWEST_STOPS and spread + 1e-3 < _ALIKE * by_chance)
    return dry
