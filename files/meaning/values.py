"""Values that behave as something other than payouts: a counter, a balance, an id, or a group's total."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.files.cells.spellings import DAY
from cashcast.files.history.counter import follows, in_time_order
from cashcast.files.layout import vocabulary
from cashcast.files.options import ReadOptions
from cashcast.notices import Notice
from cashcast.rows import Rows

_SAMPLED_ROWS = 50_000  # of a batch, in whole series: ample for a share, and quick to sort
_ONE_WAY = 3  # rises to each fall: payouts have about one, a counter refilled at every fourth reading three
_LEAST_RISES = 12  # amounts in random order give so many, with few falls, about once in a thousand files
_LEAST_EVEN_RISES = 3  # will do where the rows come at even intervals, as readings do and customers do not
_LEAST_DAILY_RISES = 20  # with one row a day, since payouts too can grow for a week or two
_RISES_FOR_A_FALL = 2  # more are needed where there is any fall, since chance then explains the rises more easily
_LONG_RUN = 6  # rises between falls; a shorter pattern may be the few amounts that a machine offers
_RESTART = 0.5  # a counter loses most of its reading at a refill, where a weekly pattern loses a part
_NEARLY_ALL = 0.9  # which leaves room for a missed reading or a reversal
_LEAST_CONSTANT = 3  # rows of a series; two may be equal by chance


def sampled(rows: Rows) -> Rows:
    """Series from all over a batch, in time order."""
    return in_time_order(rows.take(rows.ids.codes % (len(rows.days) // _SAMPLED_ROWS + 1) == 0))


@dataclass(frozen=True)
class _Steps:
    """From each value to the next of its series.

    falls_far     whether most falls lose most of the value
    is_even       whether the rows come at even intervals
    is_pattern    whether every rise is the same, or the same few values come round, as in made-up data
    falls_weekly  whether each series falls on one weekday only, or never, as payouts with a pattern or a trend may
    """

    rises: int
    falls: int
    falls_far: bool
    is_even: bool
    is_pattern: bool
    falls_weekly: bool

    @classmethod
    def of(cls, rows: Rows, values: Floats) -> Self:
        later = follows(rows)
        before, after = np.roll(values, 1)[later], values[later]
        waits = np.diff(rows.days * DAY + rows.times_of_day, prepend=0)[later]
        is_even = bool(len(waits) and waits.any() and (waits == np.median(waits)).mean() >= _NEARLY_ALL)
        fell = after < before
        restarts = np.abs(before - after) >= _RESTART * np.maximum(np.abs(before), np.abs(after))
        weekdays = np.unique(rows.ids.codes[later][fell] * 7 + rows.days[later][fell] % 7)
        rose, series = after > before, int((~later).sum())
        distinct_values = pd.Series(values).groupby(rows.ids.codes).nunique().sum()
        is_ramp = len(np.unique(np.round(after - before, 6)[rose])) == 1
        is_cycle = bool(fell.sum() > series and distinct_values / series <= rose.sum() / fell.sum() + 2)
        return cls(
            int(rose.sum()),
            int(fell.sum()),
            bool((fell & restarts).sum() * 2 >= fell.sum()),
            is_even,
            is_ramp or is_cycle,
            len(weekdays) == len(np.unique(weekdays // 7)),
        )

    def only_rise(self, least: int) -> bool:
        needed = least + _RISES_FOR_A_FALL if self.falls else least
        one_way = self.rises >= max(needed, _ONE_WAY * self.falls)
        rarely_falls = self.rises >= _LEAST_RISES * self.falls
        return one_way and (self.falls_far or rarely_falls)


def check_readings(rows: Rows, column: str, options: ReadOptions, several_a_day: bool) -> list[Notice]:
    """Takes `sampled` rows, and raises InputError if they are readings. A flag that says otherwise leaves a warning."""
    written = 0 - rows.values if options.negate else rows.values
    up, down = _Steps.of(rows, written), _Steps.of(rows, 0 - written)
    least = _LEAST_DAILY_RISES if not several_a_day else _LEAST_EVEN_RISES if up.is_even else _LEAST_RISES
    if up.only_rise(least) and written.min() >= 0:
        steps, message = up, "only rise until they restart, as a counter's readings do. Pass --counter to use its rises"
    elif down.only_rise(max(least, _LEAST_RISES)):
        steps, message = down, "only fall until they are topped up, as a balance does. Name the payouts with --value"
        message += ", or pass --counter --negate to use its falls"
    else:
        return []
    restarts_seldom = steps.rises >= _LONG_RUN * steps.falls > 0
    if steps.is_pattern and not (several_a_day and steps.is_even and restarts_seldom):
        return []
    message = f"The values in {column!r} {message}."
    if several_a_day and not options.transactions:
        raise InputError(f"{message} If they really are payouts, pass --transactions.")
    if not several_a_day and not options.value and steps.falls_far and not steps.falls_weekly:
        raise InputError(f'{message} If they really are payouts, pass --value "{column}".')
    return [Notice("unusual", f"{message} They are read as payouts.")]


def check_counter(rows: Rows, column: str, options: ReadOptions) -> list[Notice]:
    """Takes `sampled` rows that are said to be readings, and checks that they can be."""
    steps = _Steps.of(rows, rows.values)
    if steps.falls >= _ONE_WAY * max(steps.rises, 1):
        remedy = "Leave out --negate" if options.negate else "If they are a balance, add --negate"
        raise InputError(f"The values in {column!r} mostly fall, and --counter needs readings that rise. {remedy}.")
    if steps.falls >= _LEAST_RISES and steps.falls * 2 > steps.rises:
        message = (
            f"The values in {column!r} fall {steps.falls:,} times and rise {steps.rises:,} times, unlike a counter."
        )
        return [
            Notice("unusual", f"{message} Leave out --counter if they are payouts, or name the machines with --id.")
        ]
    return []


def check_constant(rows: Rows, column: str) -> None:
    """Takes `sampled` rows of a column that was guessed. One number for each series describes it, as its id does."""
    later = follows(rows)
    series = int((~later).sum())
    unchanging = (rows.values == np.roll(rows.values, 1))[later].all() and len(later) >= _LEAST_CONSTANT * series
    if unchanging and len(np.unique(rows.values)) > 1 and not vocabulary.names_an_amount(column):
        raise InputError(
            f"Each series has one value throughout in {column!r}, as if it were its number or its capacity. "
            "Name the column of payouts with --value."
        )


def check_groups(groups: Mapping[str, Mapping[int, str]], sums: Floats, key: str, column: str) -> None:
    """Raises InputError if the series that share a cell of some other column also share their values."""
    totals = pd.Series(sums)
    if not totals[totals != 0].duplicated().any():
        return
    for name, cells in groups.items():
        group = pd.Series(cells)
        group = group[(group != "") & (totals[group.index] != 0)]
        own = totals[group.index].groupby(group).agg(["size", "nunique", "first"])
        shared = own[own["size"] > 1]
        repeats = (shared["size"] - shared["nunique"]).sum() * 2 > (shared["size"] - 1).sum()
        differ = own["first"].nunique() * 2 > len(own) > 1 or (len(own) == 1 and vocabulary.names_a_key(name))
        if repeats and differ:
            raise InputError(
                f"It is not clear which column holds the ids: every {key!r} of one {name!r} has the same {column!r}, "
                f'so the values seem to be the whole group\'s. Pass --id "{name}" to count them once, name the '
                f'machines\' own values with --value, or pass --id "{key}" if each really paid out that much.'
            )
