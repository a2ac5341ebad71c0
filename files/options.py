"""What the user may say about a file. Whatever is left unsaid is worked out from the file itself."""

import codecs
from dataclasses import dataclass
from typing import Literal

from cashcast.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """The flags of `cashcast ingest`.

    id, date, value  columns, by name in any case; `id="none"` says that the file is one series
    levels           columns of the hierarchy, top first
    sheet            a workbook's sheet, by name or by number from 1
    dayfirst         True if 1/4/2015 is in April, False if it is in January
    decimal          the decimal mark, `.` or `,`
    timezone         whose days the times with an offset belong to
    transactions     sum the rows of each series and day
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

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Give '.' or ','.")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, UnicodeError):
                raise InputError(f"Unknown encoding {self.encoding!r}. Try utf-8, utf-16 or cp1252.") from None
