"""The one reader of a user's tables other than the history: machines, orders, events and the like.

Each table declares its columns in a `Form`, which reads them from a DataFrame. A database's table arrives as a
DataFrame of text, and `files.read_user_table` makes one of a file, with its numbers and dates worked out.

A person can mend a file or a DataFrame, so a fault in one is an error. Nobody watches a database's table, so that is
read leniently: a faulty row is set aside and reported.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Ints
from cashcast.errors import InputError, unknown
from cashcast.frames import days_and_times, local_times, numbers, shown
from cashcast.labels import Labels, as_text
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.notices import Notice
from cashcast.rows import UNKNOWN_MARKS

_SLIP = 0.8  # difflib's ratio: `lead_day` is taken for a slip of `lead_days`, and `leader` is not
_SHORTEST_WORD = 4  # letters. Words such as `as` and `out` say nothing of a column


class Holds(Enum):
    """What a column holds. An empty cell is read as the value after the colon."""

    NAME = auto()  # an id, as text: ""
    AMOUNT = auto()  # cash, which is never negative: NaN
    DATE = auto()  # a date, with its time of day if it has one: NaT
    ANY = auto()  # a number, a date or text, for the caller to check: None


@dataclass(frozen=True)
class Heading:
    """A column of a form. A `needed` one must be there, and filled in. `also` lists other names that it may have."""

    name: str
    holds: Holds
    needed: bool = False
    also: tuple[str, ...] = ()

    @property
    def spellings(self) -> tuple[str, ...]:
        return self.name, *self.also


@dataclass(frozen=True)
class Form:
    """The columns of one kind of table. The first heading names each row.

    title    the table in a message, such as "the machines"
    row      a row in a message, before its name, such as "order placed for"
    ignored  columns that are known and not read
    names    the user's own names for some columns. An empty name turns a column off
    setting  the setting that gives `names`, if there is one
    decisive whether an absent column changes what every row means, so that any unused one may be it
    """

    title: str
    row: str
    headings: tuple[Heading, ...]
    ignored: tuple[str, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    setting: str = ""
    decisive: bool = False

    def read(
        self, frame: pd.DataFrame, *, lenient: bool = False, place: Callable[[int], str] | None = None
    ) -> "UserTable":
        """The rows that hold anything. `place` tells the user where to find a row, from its position in `frame`."""
        if any(frame.index.names):
            frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
        headers = [str(header) for header in frame.columns]
        positions = self.match(headers)
        given = {name: frame.iloc[:, position] for name, position in positions.items()}
        rows = np.flatnonzero(~np.logical_and.reduce([_is_blank(cells) for cells in given.values()]))
        place = place or (lambda position: f"row {position + 1}")
        table = UserTable(self, len(rows), frozenset(given), lenient, lambda row: place(int(rows[row])))
        for heading in self.headings:
            cells = given[heading.name].iloc[rows] if heading.name in given else pd.Series(np.full(len(rows), np.nan))
            table.columns[heading.name] = _read_column(heading, cells, table)
        for name, position in positions.items():
            if (theirs := self.names.get(name)) and plain(theirs) != plain(headers[position]):
                message = f"There is no column {theirs!r} in {self.title}, so {headers[position]!r} is used."
                table.notices.append(Notice("set_aside", f"{message} If that is right, take it out of {self.setting}."))
        unused = [header for position, header in enumerate(headers) if position not in positions.values()]
        table.notices += self._name_unused(unused, table.given)
        return table

    def match(self, headers: Sequence[str]) -> dict[str, int]:
        """The position of each column that is there, by our name. Case, spaces and punctuation do not matter."""
        if stray := self.names.keys() - self._known():
            raise unknown(f"key of {self.setting}", min(stray), self._known())
        positions = {}
        for heading in self.headings:
            for header in self.headers_of(heading):
                found = [position for position, each in enumerate(headers) if plain(each) == plain(header)]
                if len(found) > 1:
                    raise InputError(f"Cannot read {self.title}. Several columns are called {header!r}. Keep one.")
                if found:
                    positions[heading.name] = found[0]
                    break
            is_named = any(self.names.get(spelling) for spelling in heading.spellings)
            if heading.name not in positions and (heading.needed or is_named):
                raise self._missing(heading, headers)
        return positions

    def headers_of(self, heading: Heading) -> list[str]:
        """What a column may be called: the user's name for it, then those of ours that they use for no other."""
        theirs = [self.names[spelling] for spelling in heading.spellings if self.names.get(spelling)]
        taken = set(map(plain, self.names.values()))
        ours = [each for each in heading.spellings if self.names.get(each) != "" and plain(each) not in taken]
        return theirs + ours or ([heading.name] if heading.needed else [])

    def _known(self) -> list[str]:
        return [*(spelling for heading in self.headings for spelling in heading.spellings), *self.ignored]

    def _missing(self, heading: Heading, headers: Sequence[str]) -> InputError:
        wanted = next(iter(self.headers_of(heading)), heading.name)
        needed = ", ".join(each.name for each in self.headings if each.needed)
        found = ", ".join(map(shown, headers)) or "none"
        remedy = f'To use your own name, set {self.setting}={{{heading.name}="NAME"}}.'
        return InputError(
            f"Cannot read {self.title}: there is no column {wanted!r}. They need the columns {needed}, and have "
            f"{found}. {remedy if self.setting else 'Add the column, or rename it.'}"
        )

    def _name_unused(self, headers: Iterable[str], given: frozenset[str]) -> list[Notice]:
        """A column that resembles one of ours gets a warning. The others are only listed, as most tables have some."""
        turned_off = [name for name, theirs in self.names.items() if not theirs]
        expected = {plain(self.names.get(name) or name) for name in (*self.ignored, *turned_off)}
        absent = [each for each in self.headings if each.name not in given and self.headers_of(each)]
        notices, others = [], []
        for header in headers:
            if plain(header) in expected:
                continue
            if nearest := _nearest(header, absent):
                remedy = "Then rename it."
                if self.setting:
                    remedy = f'Then set {self.setting}={{{nearest}="{header}"}}; if not, {{{nearest}=""}}.'
                message = f"The column {shown(header)} of {self.title} is not used. Did you mean {nearest!r}? {remedy}"
                notices.append(Notice("set_aside", message))
            else:
                others.append(shown(header))
        listed = f"These columns of {self.title} are not used: {', '.join(others)}."
        if others and absent and self.decisive:
            wanted = " or ".join(repr(each.name) for each in absent)
            notices.append(Notice("set_aside", f"{listed} If one is the {wanted}, rename it. Otherwise remove it."))
        elif others:
            notices.append(Notice("choice", listed))
        return notices


@dataclass
class UserTable:
    """The rows of a form. A column that the user left out is there too, and empty.

    given         the columns that the user gave
    place         where the user finds a row
    faults        why a row cannot be used, by its position
    assumed_mark  the decimal mark that a file's amounts were read with, if they would also fit the other
    """

    form: Form
    length: int
    given: frozenset[str]
    lenient: bool
    place: Callable[[int], str]
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    assumed_mark: str | None = None

    def __len__(self) -> int:
        return self.length

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def days(self, name: str) -> Ints:
        """A column of dates as day numbers, with NO_DAY where there is none."""
        return days_and_times(self[name])[0]

    def blame(self, rows: Bools, describe: Callable[[int], str]) -> None:
        """Mark these rows as faulty. A row's first fault is the one that is told."""
        for row in np.flatnonzero(rows).tolist():
            self.faults.setdefault(row, describe(row))

    def usable(self) -> Bools:
        """The rows that have no fault. Each of the others gets a notice, or is an InputError if we are not lenient."""
        names = self[self.form.headings[0].name]
        for row, fault in sorted(self.faults.items()):
            subject = f"the {self.form.row} {shown(names[row])}" if names[row] else f"a row of {self.form.title}"
            subject += "" if self.lenient else f" ({self.place(row)})"  # a database's rows have no order
            if not self.lenient:
                raise InputError(f"Cannot use {subject}: {fault}. Correct or remove its row.")
            self.notices.append(Notice("set_aside", f"Set aside {subject}: {fault}.", names[row] or None))
        return ~np.isin(np.arange(len(self)), list(self.faults))


def plain(header: str) -> str:
    """`Lead Days`, `lead-days` and `refill.lead_days` are the same name."""
    return re.sub(r"[\W_]+", "", header.strip().casefold().removeprefix("refill.")) or header


def positions_in(known: pd.Index, names: Iterable[str]) -> Ints:
    """Each name's position among the `known` ids, or -1. Ids may differ by the spaces that a CHAR column adds."""
    wanted = pd.Index(list(names), dtype=object)
    positions: Ints = known.get_indexer(wanted)
    if (positions < 0).any():
        unpadded = pd.Series(np.arange(len(known)), [name.strip() for name in known])
        unpadded = unpadded[~unpadded.index.duplicated(keep=False)]
        second = unpadded.reindex([name.strip() for name in wanted], fill_value=-1).to_numpy()
        positions = np.where(positions < 0, second, positions)
    return positions


def _read_column(heading: Heading, cells: "pd.Series[Any]", table: UserTable) -> np.ndarray:
    """The column's values. A cell that is not what the column holds is blamed on its row, and left empty."""

    def blame(rows: Bools, cause: str) -> None:
        table.blame(rows, lambda row: f"its {heading.name} {shown(as_text(cells.iloc[row]))} {cause}")

    values: np.ndarray
    if heading.holds is Holds.NAME:
        labels = Labels.of(cells)
        values = np.array([*labels.names, ""], object)[labels.codes]
        empty = labels.codes < 0
    elif heading.holds is Holds.AMOUNT:
        values = numbers(cells)
        empty = np.isnan(values)
        blame(np.isinf(values), "is no number")
        values = np.where(np.isinf(values), np.nan, values)
        table.blame(values < 0, lambda row: f"its {heading.name} of {values[row]:,.10g} is negative")
    elif heading.holds is Holds.DATE:
        values = local_times(cells, None).astype("M8[s]")
        empty = _is_blank(cells, UNKNOWN_MARKS)
        blame(np.isnat(values) & ~empty, "is not a YYYY-MM-DD date")
        days = values.astype("M8[D]")
        stray = (days < np.datetime64(EARLIEST_DATE)) | (days > np.datetime64(LATEST_DATE))
        blame(stray, f"is outside the limits, {EARLIEST_DATE} to {LATEST_DATE}")
        values[stray] = np.datetime64("NaT")
    else:
        empty = _is_blank(cells)
        values = np.where(empty, np.array(None), cells.to_numpy(object))
    if heading.needed:
        table.blame(empty, lambda _: f"its {heading.name} is missing")
    return values


def _is_blank(cells: "pd.Series[Any]", marks: Sequence[str] = ("",)) -> Bools:
    blank: Bools = cells.isna().to_numpy(bool)
    if cells.dtype.kind in "OU":
        is_marked = [isinstance(cell, str) and cell.strip().lower() in marks for cell in cells.tolist()]
        blank = blank | np.array(is_marked, bool)
    return blank


def _nearest(header: str, headings: Sequence[Heading]) -> str | None:
    """The heading that is spelt almost alike, or else one whose first word is in the header, as in `lead_time`."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())
    candidates = []
    for heading in headings:
        for spelling in heading.spellings:
            ratio = SequenceMatcher(None, plain(header), plain(spelling)).ratio()
            first_word = spelling.partition("_")[0]
            if ratio >= _SLIP or (len(first_word) >= _SHORTEST_WORD and first_word in words):
                candidates.append((ratio, heading.name))
    return max(candidates)[1] if candidates else None
