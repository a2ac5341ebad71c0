"""History as it travels between a file, a database and the pipeline: long rows, a chunk of series at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol, Self

from cashcast.arrays import Bools, Floats, Ints
from cashcast.notices import Notice

NO_PARENT = "(none)"
UPTIME, DEPOSITS = "uptime", "deposits"


@dataclass(frozen=True)
class KnownAhead:
    """One predictor's rows, past and future. A series has at most one a day, and an unknown value has none.

    series  for each row, its position in `Observations.ids`
    days    for each row, days since 1970-01-01
    values  for each row; yes and no are 1 and 0
    """

    series: Ints
    days: Ints
    values: Floats

    def take(self, rows: Bools) -> Self:
        return type(self)(self.series[rows], self.days[rows], self.values[rows])

    def renumbered(self, positions: Ints) -> Self:
        """With each series at its new position. Those whose position is -1 are left out."""
        series = positions[self.series]
        return type(self)(series, self.days, self.values).take(series >= 0)


@dataclass(frozen=True)
class Observations:
    """Every row of some series. A series has at most one row a day; rows are in any order.

    ids           the series, as the user wrote them
    paths         for each series, its value at each level, top first; None where it has none
    series        for each row, its position in `ids`
    days          for each row, days since 1970-01-01
    values        for each row; NaN where the user wrote that the value is unknown
    transactions  whether the rows are sums of transactions, so that a day with no row had none
    notices       what was set aside or changed on the way
    covariates    for each row, the further columns that are known only for the past; NaN where not given.
                  UPTIME is a share from 0 to 1, and DEPOSITS is the cash paid in, of which NaN means none
    predictors    the columns that are known ahead, by the user's names for them
    """

    ids: tuple[str, ...]
    paths: tuple[tuple[str | None, ...], ...]
    series: Ints
    days: Ints
    values: Floats
    transactions: bool = False
    notices: tuple[Notice, ...] = ()
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    predictors: Mapping[str, KnownAhead] = field(default_factory=dict)


class Part(Protocol):
    """Some of a source's series. It can be pickled, holds no password in its repr, and reads its own rows."""

    def read(self, until: date | None) -> Observations:
        """The rows up to and including `until`. Later rows give their predictors, and have no other effect."""


class Source(Protocol):
    """Where a run's history comes from: the store, the user's own table, or a DataFrame."""

    @property
    def levels(self) -> tuple[str, ...]:
        """Names of the levels between the total and the series, top first."""

    def parts(self, size: int) -> Sequence[Part]:
        """Every series, each in exactly one part of at most `size` series."""
