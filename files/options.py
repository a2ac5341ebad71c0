"""What the user may say about a file. Whatever is left unsaid is worked out from the file itself."""

import codecs
from dataclasses import dataclass
from typing import Literal

from cashcast.errors import InputError
from cashcast.limits import MAX_NAME_LENGTH

NO_ID = "none"
ALL = "all"


@dataclass(frozen=True)
class ReadOptions:
    """The flags of `cashcast ingest`.

    id, date, value  columns, by name in any case; `id="none"` says that the file is one series, `value="all"` that
                     each column is one, and `date="year,month"` that the date is in several columns
    levels           columns of the hierarchy, top first
    sheet            a workbook's sheet, by name or by number from 1, or `all`
    dayfirst         True if 1/4/2015 is in April, False if it is in January
    decimal          the decimal mark, `.` or `,`
    timezone         whose days the times with an offset belong to
    transactions     sum the rows of each series and day
    name             the id of a file that has no column of ids
    where            keep only the rows that meet these, each written `COL=VALUE`
    counter          the values are readings of a counter that restarts at each refill
    negate           payouts are written as negative numbers
    start            the date of the first numbered period
    uptime           the column of the share of each day on which the machine could pay
    """

    id: str | None = None
    date: str | None = None
    value: str | None = None
    levels: tuple[str, ...] = ()
    sheet: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    timezone: str | None = None
    transactions: bool = False
    encoding: str | None = None
    freq: Literal["D", "W", "M"] | None = None
    name: str | None = None
    where: tuple[str, ...] = ()
    counter: bool = False
    negate: bool = False
    start: str | None = None
    uptime: str | None = None

    @property
    def covariates(self) -> dict[str, str]:
        """The column of each covariate that was asked for, by its name in `covariates.COVARIATES`."""
        return {name: column for name, column in {"uptime": self.uptime}.items() if column}

    def __post_init__(self) -> None:
        for condition in self.where:
            if not condition.partition("=")[0].strip() or "=" not in condition:
                raise InputError(f"--where is {condition!r}. Give a column and a value, as in --where type=withdrawal.")
        if self.name is not None and not 0 < len(self.name.strip()) <= MAX_NAME_LENGTH:
            raise InputError(f"--name needs an id of 1 to {MAX_NAME_LENGTH} characters.")
        if self.name and self.id not in (None, NO_ID):
            raise InputError("--name is for a file that has no column of ids, and --id names one. Give one of them.")
        if self.counter and self.transactions:
            raise InputError("--counter and --transactions contradict each other. Give one.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Give '.' or ','.")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, UnicodeError):
                raise InputError(f"Unknown encoding {self.encoding!r}. Try utf-8, utf-16 or cp1252.") from None
