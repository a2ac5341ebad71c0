"""Whether history fits that of other files, and that in the store: the same periods, and the same machine."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cashcast.arrays import Ints
from cashcast.errors import InputError
from cashcast.files.history.scan import Scanned
from cashcast.frequency import Frequency, day_date, nearest_frequency
from cashcast.history import Observations

_LEAST_DATES = 3  # two dates a week or a month apart may be any two days
_NEARLY_ALL = 0.9  # of the rows, so that a stray date is no mismatch
_WORKING_DAY = 3  # days by which a month's first or last working day can be from its first or last day
_RESTATED = 0.1  # a correction moves a day's value by less than this share; two machines' days differ by more


@dataclass(frozen=True)
class Dates:
    """`counts` is the number of rows on each of the distinct `days`."""

    days: Ints
    counts: Ints

    @classmethod
    def of(cls, history: Observations) -> Self:
        days, counts = np.unique(history.days, return_counts=True)
        return cls(days, counts)

    @property
    def frequency(self) -> Frequency | None:
        """None if there are too few dates to tell."""
        return nearest_frequency(self.days, self.counts) if len(self.days) >= _LEAST_DATES else None

    def fall_on(self, frequency: Frequency) -> bool:
        """Whether they are dated as that frequency's periods are."""
        off = np.abs(frequency.days(frequency.periods(self.days)) - self.days)
        on_time = off <= (_WORKING_DAY if frequency.unit == "M" else 0)
        return bool(self.counts[on_time].sum() >= _NEARLY_ALL * self.counts.sum())


def mismatch(new: Dates, old: Dates) -> tuple[str, str] | None:
    """How each is dated, in words, if they cannot be periods of one history."""
    ours, theirs = new.frequency, old.frequency
    if ours and theirs and ours.unit != theirs.unit:
        return ours.adjective, theirs.adjective
    if theirs and old.fall_on(theirs) and not new.fall_on(theirs):
        example = day_date(theirs.days(theirs.periods(old.days[-1:]))[0])
        return (
            f"dated like {day_date(new.days[-1]):%A %Y-%m-%d}",
            f"{theirs.adjective}, dated like {example:%A %Y-%m-%d}",
        )
    return None


def check_tables(tables: Sequence[Scanned]) -> None:
    """Raises InputError if some are of other periods than the one with most dates."""
    dated = [(table.label, Dates(*np.array(sorted(table.days.items())).T)) for table in tables if table.days]
    longest, usual = max(dated, key=lambda each: len(each[1].days), default=("", None))
    for label, dates in dated:
        if usual and (found := mismatch(dates, usual)):
            raise InputError(
                f"The rows of {label} are {found[0]}, and those of {longest} are {found[1]}. "
                "Ingest them into separate stores, with --db; or pass --freq D if every row is for a single day."
            )


def check_periods(new: Dates, stored: Observations) -> None:
    if len(stored.days) and (found := mismatch(new, Dates.of(stored))):
        raise InputError(
            f"The new rows are {found[0]}, and the store's history is {found[1]}. One store holds one kind of period: "
            "use another, with --db. If every row of both is really for a single day, pass --freq D."
        )


def check_same_machine(batches: Iterable[Observations], stored: Observations) -> None:
    """Takes the one series of a file with no id. Raises InputError if it is unlike the stored one of its name."""
    (new,) = batches
    if new.ids != stored.ids:
        return
    ours, theirs = (pd.Series(each.values, each.days).dropna() for each in (new, stored))
    ours, theirs = ours.align(theirs, join="inner")
    differ = (ours - theirs).abs() > _RESTATED * np.maximum(ours.abs(), theirs.abs())
    if differ.sum() > max(((ours != 0) | (theirs != 0)).sum() / 2, 1):
        raise InputError(
            f"The file has no ids, so it would overwrite the stored series {new.ids[0]!r}, with quite different values "
            f"on {differ.sum():,} of the {len(differ):,} days that they share. If it is another machine, give its id "
            f'with --name. To replace those days, pass --name "{new.ids[0]}".'
        )
