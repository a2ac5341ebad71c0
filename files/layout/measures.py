"""Whether the number columns beside a date are different measures, and so not one for each ATM."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.files.cells.convention import settled
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.cells.spellings import read_stamp
from cashcast.files.cells.texts import Cells
from cashcast.files.layout import vocabulary
from cashcast.files.layout.table import Column

_MOST_MEASURES = 20  # columns; a report has fewer, and a larger fleet has machines of every size
_SCALE_RATIO = 100  # from one column's usual size to the next; ATMs differ by tens of times at most
_LEAST_ROWS = 3  # a sign or a size seen fewer times may be chance
_EXACT = 1e-6  # of a column's changes, that the others may leave unexplained through rounding
_REPORTING = 0.75  # share of a fleet's ids on its fullest date, which allows for machines that open or close
_MOST_MARKS = 12  # distinct minutes past the hour in a report at even intervals, if it is every five minutes
_MANY_ROWS = 20  # for a correlation or a typical move to mean anything
_PAYOUT_SIZE = 20  # the smallest usual payout; two ATMs that differ so much in size do not also move in step
_IN_STEP = 0.9  # correlation of a count with its amount; two ATMs share only their calendar, and stay below it
_STEADY = 0.01  # of its size, by which a number of accounts moves in a day
_LIVELY = 0.1  # of its size, which any machine's payouts move by


def why_measures(columns: Sequence[Column], date: Column) -> str | None:
    """What shows that they are different measures, if anything does."""
    dates_repeat = len(set(date.sample)) < len(date.sample)
    if dates_repeat and (ids := [column for column in columns if holds_ids(column, date)]):
        return f"{ids[0].name!r} holds the same numbers every day, as ids do"
    columns = [column for column in columns if not vocabulary.names_a_summary(column.header)]
    if len({re.sub(r"\d+", "", column.header) for column in columns}) == 1 or len(columns) < 2:  # ATM1, ATM2
        return None
    named = [found for column in columns if (found := vocabulary.measure_words(column.header))]
    only_named = {
        found for c in columns if (found := vocabulary.measure_words(c.header)) and vocabulary.only_measures(c.header)
    }
    if len(only_named) > 1 or (len(set(named)) > 1 and len(named) * 2 >= len(columns)):
        return "their names are those of different measures"
    if len(columns) > _MOST_MEASURES:
        return None
    values = np.array([_numbers(column) for column in columns])  # (columns, rows)
    if _are_transactions(date, values):
        return "each row is one moment and fills them all"
    names = [repr(column.name) for column in columns]
    return (
        _marks(values, names) or _unlike_signs(values, names) or _unlike_sizes(values, names) or _derived(values, names)
    )


def holds_ids(column: Column, date: Column) -> bool:
    """Whether its numbers are such as name machines: none twice on one date, and the same ones on other dates."""
    pairs = [(day, cell) for day, cell in zip(date.sample, column.sample, strict=True) if cell]
    rows_a_date, held = Counter(day for day, _ in pairs), {cell for _, cell in pairs}
    if len(rows_a_date) < 2 or len(held) < 2 or len(set(pairs)) < len(pairs):
        return False
    return max(rows_a_date.values()) >= _REPORTING * len(held) and all(map(str.isdecimal, held))


def _numbers(column: Column) -> Floats:
    reader = NumberReader(None, column.sample)
    try:
        values = settled(lambda: reader.read(Cells.of(column.sample), str))
    except InputError:  # reading the file will say where
        return np.full(len(column.sample), np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _are_transactions(date: Column, values: Floats) -> bool:
    """A transaction is at one machine, so with a column for each machine the others would be empty."""
    clocks = {cell.partition(":")[2] for cell in date.sample}
    days = {spelling.day_first for cell in date.sample if (spelling := read_stamp(cell))}
    irregular = len(clocks) > _MOST_MARKS and len(days) * 2 < len(date.sample)
    return irregular and bool((np.nan_to_num(values) != 0).all(axis=0).mean() > 0.5)


def _marks(values: Floats, names: Sequence[str]) -> str | None:
    """A column that is mostly zero, and otherwise tiny beside every busy one, marks a holiday or the like."""
    sizes = pd.DataFrame(values.T).abs().replace(0, np.nan)
    is_busy = sizes.count() >= max(_LEAST_ROWS, len(sizes) / 2)
    smallest_busy = sizes.median()[is_busy].min()
    marks = ~is_busy & (sizes.count() >= _LEAST_ROWS) & (sizes.max() * _SCALE_RATIO <= smallest_busy)
    if marks.any():
        return f"{names[int(marks.argmax())]} is mostly zero and otherwise tiny, as a mark of special days is"
    return None


def _unlike_signs(values: Floats, names: Sequence[str]) -> str | None:
    positive, negative = (values > 0).sum(axis=1), (values < 0).sum(axis=1)
    credits, debits = (positive >= _LEAST_ROWS) & (negative == 0), (negative >= _LEAST_ROWS) & (positive == 0)
    if credits.any() and debits.any():
        return f"{names[debits.argmax()]} is always negative and {names[credits.argmax()]} positive"
    return None


def _unlike_sizes(values: Floats, names: Sequence[str]) -> str | None:
    """A fleet's machines fill the range between its smallest and largest, and all of them vary from day to day."""
    frame = pd.DataFrame(values.T).abs().replace(0, np.nan)
    frame = frame.loc[:, frame.count() >= max(_LEAST_ROWS, len(frame) / 2)]
    sizes = frame.median().sort_values()
    for small, large in pairwise(sizes.index):
        ratio = sizes[large] / sizes[small]
        if ratio >= _SCALE_RATIO:
            return f"{names[large]} is {ratio:,.0f} times {names[small]}"
        if ratio >= _PAYOUT_SIZE and frame[[small, large]].corr(min_periods=_MANY_ROWS).to_numpy()[0, 1] >= _IN_STEP:
            return f"{names[large]} follows {names[small]} as an amount follows its count"
    moves = frame.diff().abs().mean() / sizes
    steady = moves[(moves > 0) & (moves < _STEADY)]
    if len(frame) >= _MANY_ROWS and len(steady) and moves.max() > _LIVELY:
        return f"{names[steady.index[0]]} hardly moves from row to row, as a stock does"
    return None


def _derived(values: Floats, names: Sequence[str]) -> str | None:
    """A column that, or whose change from row to row, is what the others add or take away."""
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] <= len(values) + _LEAST_ROWS:
        return None
    for at in reversed(range(len(values))):
        others, changes = np.delete(values, at, axis=0).T, np.diff(values[at])
        if _terms(changes, others[1:]) or _terms(changes, others[:-1]):
            return f"{names[at]} is a running balance of the others"
        if _terms(values[at], others) > 1:
            return f"{names[at]} is the sum or difference of others"
    return None


def _terms(target: Floats, columns: Floats) -> int:
    """How many of the `columns` make up the `target` when added or taken away; 0 if they cannot."""
    weights, _, rank, _ = np.linalg.lstsq(columns, target)
    signs = np.rint(weights).clip(-1, 1)
    exact = np.abs(columns @ signs - target).max() <= _EXACT * np.abs(target).max()
    return int(np.count_nonzero(signs)) if exact and rank == len(signs) and np.ptp(target) else 0
