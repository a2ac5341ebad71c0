"""What the columns that are not read hold, over the whole file. They can show that the others mean something else."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.texts import Cells, distinct
from cashcast.files.formats.grid import Block
from cashcast.files.history.inputs import Input
from cashcast.files.history.spill import Records
from cashcast.files.layout import vocabulary
from cashcast.files.layout.identity import MOST_KINDS
from cashcast.files.layout.table import Column
from cashcast.files.layout.transaction_words import names_a_card, names_a_type, names_kinds
from cashcast.files.options import ReadOptions

_MOST_CODES = 3  # distinct numbers under an unfamiliar name; more are likely a count of notes, which follows the amount
_NOTE = 10  # nearly every currency's notes are multiples of this, so payouts are and transfers are not


@dataclass
class KindTotals:
    """The amounts, other than zero, of the rows that hold each of a column's few `kinds`.

    sums  (6, kinds): the rows, their size, its logarithm, the square of that, the rows that are negative, and those
          that are in whole notes
    """

    kinds: dict[str, int] = field(default_factory=dict)
    sums: Floats = field(default_factory=lambda: np.zeros((6, MOST_KINDS)))
    varies_in_a_series: bool = False
    varies_in_a_day: bool = False
    _of_series: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def is_full(self) -> bool:
        return len(self.kinds) > MOST_KINDS

    def add(self, cells: Cells, series: Ints, days: Ints, terms: list[Floats]) -> None:
        """`days` numbers each row's series and day."""
        positions, texts = distinct(cells.text())
        held = texts[: 2 * MOST_KINDS].to_pylist()
        codes = np.array([self.kinds.setdefault(text.strip(), len(self.kinds)) for text in held], np.int64)
        if self.is_full or len(held) < len(texts):
            return
        codes = codes[positions]
        self.sums += [np.bincount(codes, term, MOST_KINDS) for term in terms]
        known = np.pad(self._of_series, (0, max(series.max() + 1 - len(self._of_series), 0)), constant_values=-1)
        known[series] = np.where(known[series] < 0, codes, known[series])
        self._of_series, of_day = known, np.zeros(days.max() + 1, np.int64)
        of_day[days] = codes
        self.varies_in_a_series |= bool((known[series] != codes).any())
        self.varies_in_a_day |= bool((of_day[days] != codes).any())


class UnusedColumns:
    """Each is known by its header, in whichever table.

    tallies    of those that may hold kinds of transaction
    groups     of those that may group the series: the cell in one of each series' rows, by the series' code
    other_ids  those that would leave one row for each date, where the id does not
    """

    def __init__(self) -> None:
        self.tallies: dict[str, KindTotals] = {}
        self.groups: dict[str, dict[int, str]] = {}
        self.other_ids: list[str] = []
        self._grouped = 0  # series so far, whose codes count up

    def open(self, source: Input, options: ReadOptions) -> None:
        layout = source.layout
        unused = [
            c
            for c in layout.unused(source.table)
            if c.position not in source.table.kept and c.kind not in (Kind.DATE, Kind.CLOCK)
        ]
        self._tallied = [column for column in unused if _may_hold_kinds(column) and not names_a_card(column.header)]
        keys = [column for column in (*unused, *layout.levels) if vocabulary.names_a_key(column.header)]
        texts = [column for column in unused if column.kind is Kind.TEXT and column not in keys]
        self._grouping = [*keys, *texts] if layout.id and layout.date and not options.id else []
        if not layout.date and not options.id:
            self.other_ids += [c.name for c in texts + keys if len(set(c.sample)) == len(c.sample) > 1]
        elif layout.date and not options.id and _repeats(layout.id or layout.date, layout.date):
            recurring = [c for c in unused if len(set(c.sample)) * 2 <= len(c.sample)]
            self.other_ids += [column.name for column in recurring if not _repeats(column, layout.date)]

    def add(self, block: Block, records: Records, rows: Ints, tally: bool) -> None:
        """`records` are from the `rows` of `block`."""
        if self._grouping and len(records) and (series := records["series"]).max() >= self._grouped:
            row_of = np.full(series.max() + 1, -1)
            row_of[series] = rows
            new = np.flatnonzero(row_of[self._grouped :] >= 0) + self._grouped
            for column in self._grouping:
                cells = block.column(column.position).take(row_of[new]).trimmed().to_pylist()
                self.groups.setdefault(column.name, {}).update(zip(new.tolist(), cells, strict=True))
            self._grouped = len(row_of)
        if tally and self._tallied:
            self._tally(block, records, rows)

    def _tally(self, block: Block, records: Records, rows: Ints) -> None:
        paid = np.nan_to_num(records["value"]) != 0
        if not paid.any():
            return
        values, series = records["value"][paid], records["series"][paid].astype(np.int64)
        days = pd.factorize((series << 32) + records["day"][paid])[0]
        size = np.log(np.abs(values))
        terms = [
            np.ones(len(size)),
            np.abs(values),
            size,
            size**2,
            1.0 * (values < 0),
            1.0 * (np.rint(values / _NOTE) * _NOTE == values),
        ]
        for column in self._tallied:
            if not (tally := self.tallies.setdefault(column.name, KindTotals())).is_full:
                tally.add(block.column(column.position).take(rows[paid]), series, days, terms)


def _may_hold_kinds(column: Column) -> bool:
    held = len(set(column.sample))
    if column.kind is not Kind.NUMBER or names_kinds(column.header) or names_a_type(column.header):
        return held <= MOST_KINDS
    return held <= _MOST_CODES and not vocabulary.is_familiar(column.header)


def _repeats(column: Column, date: Column) -> bool:
    return len(set(zip(column.sample, date.sample, strict=True))) < len(date.sample)
