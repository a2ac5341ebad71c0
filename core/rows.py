"""Long rows as they were read, and what becomes of a fault in one.

A person can mend a file or a DataFrame, so there a fault is an error. Nobody watches a run from a SQL source, so it is
read leniently: the row is set aside with a notice, and no series has any effect on another.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import InputError
from cashcast.frequency import day_number
from cashcast.labels import Labels
from cashcast.limits import EARLIEST_DATE, LATEST_DATE, MAX_NAME_LENGTH
from cashcast.notices import Kind, Notice

NO_DAY = np.iinfo(np.int64).min  # numpy's NaT
UNKNOWN_MARKS = ("", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", r"\n")

YES_OR_NO = dict.fromkeys(
    ("yes", "y", "true", "t", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"), 1.0
) | dict.fromkeys(("no", "n", "false", "f", "nein", "nee", "non", "não", "falsch", "faux"), 0.0)


@dataclass(frozen=True)
class Rows:
    """Typed but unchecked rows.

    days        since 1970-01-01; NO_DAY where the date is absent or unreadable
    values      NaN where unknown; inf where unreadable
    levels      top first
    times       of day, in any unit; None for plain dates
    origins     each row's place in the input, for messages; None if that is its position here
    covariates  by name, as written, so that `uptime` may be downtime in any unit; NaN and inf as in `values`
    predictors  the same, by their columns' names
    """

    ids: Labels
    days: Ints
    values: Floats
    levels: tuple[Labels, ...] = ()
    times: Ints | None = None
    origins: Ints | None = None
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    predictors: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def times_of_day(self) -> Ints:
        return np.zeros_like(self.days) if self.times is None else self.times

    @property
    def is_dated(self) -> Bools:
        """Whether each row has a date within the limits."""
        return (self.days >= day_number(EARLIEST_DATE)) & (self.days <= day_number(LATEST_DATE))

    def take(self, keep: Bools | Ints) -> Self:
        if keep.dtype == bool and keep.all():
            return self
        return type(self)(
            ids=self.ids.take(keep),
            days=self.days[keep],
            values=self.values[keep],
            levels=tuple(level.take(keep) for level in self.levels),
            times=None if self.times is None else self.times[keep],
            origins=(np.arange(len(self.days)) if self.origins is None else self.origins)[keep],
            covariates={name: column[keep] for name, column in self.covariates.items()},
            predictors={name: column[keep] for name, column in self.predictors.items()},
        )


@dataclass
class RowFaults:
    """Raises a fault, or when lenient notes it once for each series."""

    lenient: bool
    describe: Callable[[int], str]
    notices: list[Notice] = field(default_factory=list)

    def where(self, rows: Rows, row: int) -> str:
        return self.describe(int(row if rows.origins is None else rows.origins[row]))

    def refuse(self, rows: Rows, faulty: Bools, cause: str, remedy: str = "Correct or remove the row.") -> None:
        self.fault(rows, np.flatnonzero(faulty), lambda _: cause, remedy)

    def fault(
        self, rows: Rows, faulty: Ints, cause: Callable[[int], str], remedy: str, error: type[InputError] = InputError
    ) -> None:
        if len(faulty) and not self.lenient:
            raise error(f"At {self.where(rows, faulty[0])}: {cause(faulty[0])}. {remedy}")
        for node, row, count in _by_series(rows, faulty):
            more = f" and {count - 1:,} more" if count > 1 else ""
            message = f"Set aside {self.where(rows, row)}{more}: {cause(row)}."
            self.notices.append(Notice("set_aside", message, node))

    def warn(self, kind: Kind, rows: Rows, odd: Ints, message: str) -> None:
        """`message` has a place for the count. A strict reading gives one notice for all the series."""
        groups = _by_series(rows, odd) if self.lenient else [(None, row, len(odd)) for row in odd[:1]]
        for node, row, count in groups:
            self.notices.append(Notice(kind, f"{message.format(count)}, such as {self.where(rows, row)}.", node))


def _by_series(rows: Rows, chosen: Ints) -> Iterator[tuple[str | None, int, int]]:
    """For each series among the `chosen` rows: its name, the first of them and their number."""
    codes, firsts, counts = np.unique(rows.ids.codes[chosen], return_index=True, return_counts=True)
    for code, first, count in zip(codes, firsts, counts, strict=True):
        name = rows.ids.name(code)
        yield name if name and is_storable(name) else None, int(chosen[first]), int(count)


def is_storable(name: str) -> bool:
    return len(name) <= MAX_NAME_LENGTH and "\0" not in name
