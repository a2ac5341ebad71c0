"""The readings of a counter as the amounts that were paid out between them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats, Ints
from cashcast.notices import Notice
from cashcast.rows import Rows

_HIGH_QUANTILE = 0.95  # of a series' rises: a busy spell, which one wild reading cannot move
_HEADROOM = 2  # times that rise: more is not paid out between two readings, so the counter did not start from zero
_RESTART = 0.5  # a reading under this share of the last is a restart whatever its size; a correction is far smaller
_LATE = 1.5  # times the usual days between readings, so that a long month is not late and a missed day is


def in_time_order(rows: Rows) -> Rows:
    """The known values, series by series. Those of one moment stay in the order of the file."""
    rows = rows.take(~np.isnan(rows.values))
    return rows.take(np.lexsort((rows.times_of_day, rows.days, rows.ids.codes)))


def follows(rows: Rows) -> Bools:
    """Whether each row is of the same series as the one before."""
    same: Bools = np.diff(rows.ids.codes, prepend=-1) == 0
    return same


def rises(rows: Rows) -> tuple[Rows, list[Notice]]:
    """Takes readings, and gives what each added, on its own day. A series' first reading is only its start.

    After a restart the reading is itself the amount. Where the count did not restart from zero, as with a negated
    balance or a correction, the amount is unknown.
    """
    rows = in_time_order(rows)
    if not len(rows.days):
        return rows, []
    most = _most_paid(rows)
    rows = rows.take(~_dropouts(rows, most[rows.ids.codes]))
    later, readings, before = follows(rows), rows.values, np.roll(rows.values, 1)
    from_zero = (readings >= 0) & (readings <= np.fmax(most[rows.ids.codes], _RESTART * before))
    amounts = np.where(readings >= before, readings - before, np.where(from_zero, readings, np.nan))
    waits = np.where(later, np.diff(rows.days, prepend=0), 0)
    notices = _notices(later & np.isnan(amounts), (amounts > 0) & (waits > _LATE * _usual_wait(waits)))
    return replace(rows, values=amounts).take(later), notices


def _most_paid(rows: Rows) -> Floats:
    """For each series, the most that it could have paid out between two readings; NaN if it never rose."""
    steps = np.diff(rows.values, prepend=0)
    rose = follows(rows) & (steps > 0) & (np.roll(rows.values, 1) != 0)
    high = pd.Series(steps[rose]).groupby(rows.ids.codes[rose]).quantile(_HIGH_QUANTILE)
    return (_HEADROOM * high.reindex(range(len(rows.ids.names)))).to_numpy(np.float64)


def _dropouts(rows: Rows, most: Floats) -> Bools:
    """Zeros from a machine that did not answer: the count goes on after them from where it was."""
    held = pd.Series(np.where(rows.values == 0, np.nan, rows.values)).groupby(rows.ids.codes)
    before, after = held.ffill().to_numpy(), held.bfill().to_numpy()
    dropped: Bools = (rows.values == 0) & (after >= before) & (np.abs(after) > most)
    return dropped


def _usual_wait(waits: Ints) -> float:
    return float(np.median(waits[waits > 0])) if waits.any() else 1.0


def _notices(unknown: Bools, late: Bools) -> list[Notice]:
    causes = {
        "fall, but not as if the count began again from zero. What was paid out just before them is unknown": unknown,
        "follow days that have none. All that was paid out since the last reading is put on their own day": late,
    }
    return [Notice("changed", f"{rows.sum():,} reading(s) {cause}.") for cause, rows in causes.items() if rows.any()]
