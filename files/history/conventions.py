"""How dates and numbers are written. One way holds for all the files that are read together."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.arrays import Floats, Ints
from cashcast.files.cells.convention import Where
from cashcast.files.cells.dates import DateReader
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.cells.texts import Cells, truths
from cashcast.files.history.inputs import Input
from cashcast.files.layout.periods import Numbering, period_numbers, start_day
from cashcast.files.layout.table import Column
from cashcast.files.layout.years import YearCounter
from cashcast.files.options import ReadOptions
from cashcast.rows import YES_OR_NO


class Conventions:
    """They outlive a scan, so that one which a late cell overturned is right when the scan starts again."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._dates = DateReader(options)
        self._numbers: NumberReader | None = None
        self._numbering: Numbering | None = None
        self._lack_year = False
        self._hints: list[str] = []
        self._measures: dict[str, NumberReader] = {}
        self.has_percent_signs = False  # in the uptime or downtime

    def open(self, source: Input) -> None:
        """The first table gives the hints for the decimal mark, and the number of the first period."""
        table, layout = source.table, source.layout
        if self._numbers is None:
            hints = (cell for column in layout.unused(table) if column.kind is Kind.NUMBER for cell in column.sample)
            self._numbers = NumberReader(self._options.decimal, hints)
            decimal = self._options.decimal
            self._hints = [f"0{decimal}5"] if decimal else list(layout.values[0].sample)
        if layout.is_numbered and self._numbering is None:
            column = layout.date or layout.values[0]
            cells = (b.column(column.position) for b in table.blocks()) if layout.date else [Cells.of([column.header])]
            numbers = np.unique(np.concatenate([np.unique(period_numbers(each)) for each in cells]))
            self._numbering = Numbering.of(numbers[numbers >= 0], column.header, self._options)

    def days(self, cells: Cells, where: Where) -> tuple[Ints, Ints]:
        """Day numbers, and seconds since midnight."""
        if self._numbering is None:
            return self._dates.read(cells, where)
        days = self._numbering.days(cells)
        return days, np.zeros_like(days)

    def year_counter(self) -> YearCounter:
        """For one table whose dates have no year."""
        self._lack_year = True
        return YearCounter(start_day(self._options))

    def values(self, cells: Cells, where: Where) -> Floats:
        values = self.amounts(cells, where)
        return 0 - values if self._options.negate else values  # unlike a minus sign, this leaves no negative zero

    def amounts(self, cells: Cells, where: Where) -> Floats:
        """Payouts and deposits share one decimal mark."""
        assert self._numbers is not None
        return self._numbers.read(cells, where)

    def uptime(self, column: Column, cells: Cells, where: Where) -> Floats:
        self.has_percent_signs |= cells.is_text and bool(truths(pc.match_substring(cells.data, "%")).any())
        return self._reader(column).read_shares(cells, where)

    def predictor(self, column: Column, cells: Cells, where: Where) -> Floats:
        """Yes and no are 1 and 0."""
        if not cells.is_text and not pa.types.is_boolean(cells.data.type):
            return self._reader(column).read(cells, where)
        word = pc.index_in(pc.utf8_lower(cells.trimmed()), pa.array(list(YES_OR_NO))).fill_null(-1).to_numpy()
        figures = Cells(pc.if_else(word >= 0, "", cells.text()), cells.native)
        numbers = self._reader(column).read_shares(figures, where)
        return np.where(word >= 0, np.array(list(YES_OR_NO.values()))[word], numbers)

    def _reader(self, column: Column) -> NumberReader:
        """A column that is not money may come from another system, so its own cells may overrule the decimal mark."""
        if column.name not in self._measures:
            hints = [*column.sample, *self._hints]
            self._measures[column.name] = NumberReader(None, hints)
        return self._measures[column.name]

    def finish(self) -> list[str]:
        """Call after the last cell. Gives the conventions in words, or raises InputError if one is still open."""
        assert self._numbers is not None
        self._dates.finish()
        changes = {"signs reversed": self._options.negate, "a counter's rises are summed": self._options.counter}
        numbers = "; ".join([self._numbers.describe(), *(change for change, made in changes.items() if made)])
        dates = (self._numbering or self._dates).describe()
        if self._lack_year:
            dates = f"with no year, so counted on from {self._options.start}"
        return [f"Dates: {dates}", f"Numbers: {numbers}"]
