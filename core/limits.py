"""Limits on input, far above real use. Past them a run would only exhaust the machine."""

from datetime import date

EARLIEST_DATE = date(1920, 1, 1)  # excludes 1899 and 1900, which spreadsheets and databases write for "no date"
LATEST_DATE = date(2199, 12, 31)
MAX_HORIZON = 1000
MAX_NAME_LENGTH = 255  # characters in a series id or a level's value
MAX_CELL_LENGTH = 32_767  # characters in any cell of a file; Excel's own limit
MAX_VALUE = 1e30  # squares and sums of larger values lose all meaning
MAX_LEVELS = 10
MAX_UNPACKED_RATIO = 200  # times a packed file's size; tables pack to about a tenth, and a zip bomb to a thousandth
ALWAYS_UNPACKED = 100_000_000  # bytes, which do no harm however small the packed file is
