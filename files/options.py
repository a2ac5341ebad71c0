"""What the user may say about a file. Whatever is left unsaid is worked out from the file itself."""

import codecs
from typing import Any, Literal, Self

from pydantic import ConfigDict, ValidationError, model_validator

from cashcast.errors import InputError
from cashcast.limits import MAX_NAME_LENGTH
from cashcast.settings.columns import HistoryColumns

NO_ID = "none"  # as the id, says that the file is one series
ALL = "all"  # as the value, says that each column is a series; as the sheet, that each sheet is read


class ReadOptions(HistoryColumns):
    """Whatever is left empty is worked out from the files."""

    model_config = ConfigDict(title="How to read the files")

    sheet: str | None = None
    """A workbook's sheet, by name or by number from 1, or `all`."""
    dayfirst: bool | None = None
    """True if 1/4/2015 is in April, and false if it is in January."""
    decimal: str | None = None
    """The decimal mark: a point or a comma."""
    encoding: str | None = None
    """A text file's encoding, such as cp1252."""
    freq: Literal["D", "W", "M"] | None = None
    """Whether the rows are daily, weekly or monthly."""
    name: str | None = None
    """The id of a file that has no column of ids."""
    where: tuple[str, ...] = ()
    """Keep only the rows that meet these, each written COL=VALUE."""
    counter: bool = False
    """The values are readings of a counter that restarts at each refill."""
    start: str | None = None
    """The first date of a file whose periods are only numbered, or whose dates have no year."""

    def __init__(self, **options: Any) -> None:
        """A bad option is an InputError."""
        try:
            super().__init__(**options)
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["type"] == "value_error":
                raise InputError(f"{str(fault['ctx']['error']).rstrip('.')}.") from None
            flag = str(fault["loc"][0]).replace("_", "-")
            raise InputError(f"--{flag} is {fault['input']!r}. {fault['msg']}.") from None

    def for_hierarchy(self, with_history: bool) -> Self:
        """The id and the levels name columns of the hierarchy's file too. A sheet or encoding is the history's own."""
        return self.model_copy(update={"sheet": None, "encoding": None}) if with_history else self

    @model_validator(mode="after")
    def _check(self) -> Self:
        for condition in self.where:
            if not condition.partition("=")[0].strip() or "=" not in condition:
                raise InputError(f"--where is {condition!r}. Give a column and a value, as in --where type=withdrawal.")
        if self.name is not None and not 0 < len(self.name.strip()) <= MAX_NAME_LENGTH:
            raise InputError(f"--name needs an id of 1 to {MAX_NAME_LENGTH} characters.")
        if self.name and self.id not in (None, NO_ID):
            raise InputError("--name is for a file that has no column of ids, and --id names one. Give one of them.")
        if self.counter and self.transactions:
            raise InputError("--counter and --transactions contradict each other. Give one.")
        if self.counter and (self.deposits or self.predictors):
            raise InputError("--counter reads payouts alone. For deposits or predictors, give each day's amounts.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Give '.' or ','.")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, UnicodeError):
                raise InputError(f"Unknown encoding {self.encoding!r}. Try utf-8, utf-16 or cp1252.") from None
        return self
