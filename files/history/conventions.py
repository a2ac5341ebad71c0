"""How dates and numbers are written. One way holds for all the files that are read together."""

from cashcast.arrays import Floats, Ints
from cashcast.files.cells.convention import Where
from cashcast.files.cells.dates import DateReader
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.cells.texts import Cells
from cashcast.files.history.inputs import Input
from cashcast.files.layout.periods import Numbering, period_numbers
from cashcast.files.options import ReadOptions


class Conventions:
    """They outlive a scan, so that one which a late cell overturned is right when the scan starts again."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._dates = DateReader(options)
        self._numbers: NumberReader | None = None
        self._numbering: Numbering | None = None
        self._covariates = {name: NumberReader(None) for name in options.covariates}

    def open(self, source: Input) -> None:
        """The first table gives the hints for the decimal mark, and the number of the first period."""
        table, layout = source.table, source.layout
        if self._numbers is None:
            hints = (cell for column in layout.unused(table) if column.kind is Kind.NUMBER for cell in column.sample)
            self._numbers = NumberReader(self._options.decimal, hints)
            for name, column in layout.covariates.items():
                self._covariates[name] = NumberReader(None, column.sample)
        if layout.is_numbered and self._numbering is None:
            column = layout.date or layout.values[0]
            cells = (b.column(column.position) for b in table.blocks()) if layout.date else [Cells.of([column.header])]
            first = min(int(each[each >= 0].min(initial=2**31)) for each in map(period_numbers, cells))
            self._numbering = Numbering.of(first, column.header, self._options)

    def days(self, cells: Cells, where: Where) -> tuple[Ints, Ints]:
        """Day numbers, and seconds since midnight."""
        if self._numbering is None:
            return self._dates.read(cells, where)
        days = self._numbering.days(cells)
        return days, days * 0

    def values(self, cells: Cells, where: Where) -> Floats:
        assert self._numbers is not None
        values = self._numbers.read(cells, where)
        return 0 - values if self._options.negate else values  # unlike a minus sign, this leaves no negative zero

    def covariate(self, name: str, cells: Cells, where: Where) -> Floats:
        return self._covariates[name].read_shares(cells, where)

    def finish(self) -> list[str]:
        """Call after the last cell. Gives the conventions in words, or raises InputError if one is still open."""
        assert self._numbers is not None
        self._dates.finish()
        changes = {"signs reversed": self._options.negate, "a counter's rises are summed": self._options.counter}
        numbers = "; ".join([self._numbers.describe(), *(change for change, made in changes.items() if made)])
        return [f"Dates: {(self._numbering or self._dates).describe()}", f"Numbers: {numbers}"]
