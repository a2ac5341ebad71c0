"""The rows by which a table's columns are judged, where its first ones would mislead."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.errors import InputError, unknown
from cashcast.files.cells.kinds import Kind, usual_kind
from cashcast.files.cells.names import clean_name
from cashcast.files.cells.texts import truths
from cashcast.files.formats.grid import take_sample
from cashcast.files.layout.table import Column, Table
from cashcast.files.layout.transaction_words import Movement, movement, names_a_type, names_kinds
from cashcast.notices import Notice
from cashcast.rows import UNKNOWN_MARKS

_ANY_DEBIT = ("dr", "debit", "out")  # said of transfers too


class NoRowsError(InputError):
    """No row meets the user's conditions."""


def keeping(table: Table, conditions: Sequence[str]) -> Table:
    """Only the rows that meet the `conditions`, each `COL=VALUE`. Those on one column are alternatives."""
    if not conditions:
        return table
    kept: dict[int, set[str]] = {}
    for name, _, value in (condition.partition("=") for condition in conditions):
        kept.setdefault(table.column(name, "where").position, set()).add(clean_name(value, from_csv=False).casefold())
    filtered = replace(table, kept=kept, notices=tuple(_lost_payouts(table, kept)))
    if sample := take_sample(chain.from_iterable(block.rows() for block in filtered.blocks())):
        return _with_rows(filtered, [row for _, row in sample], afresh=True)
    for name, _, value in (condition.partition("=") for condition in conditions):
        held = dict.fromkeys(filter(None, table.column(name).sample))
        if value.strip().casefold() not in map(str.casefold, held):
            raise NoRowsError(f"No row meets --where {name}={value}. {unknown('value', value, held)}")
    raise NoRowsError(f"No row meets all of --where {', '.join(conditions)}. Leave one out.")


def _lost_payouts(table: Table, kept: Mapping[int, Collection[str]]) -> Iterator[Notice]:
    """Where the user keeps one column's payouts, and another column calls more of the rows payouts."""
    for position, wanted in kept.items():
        if Movement.PAYOUT not in map(movement, wanted):
            continue
        chosen = table.columns[position]
        for other in table.columns:
            if other.position in kept or not (names_kinds(other.header) or names_a_type(other.header)):
                continue
            pairs = set(zip(chosen.sample, other.sample, strict=True))
            unclear = {
                kind for own, kind in pairs if own.casefold() not in wanted and movement(own) is Movement.UNKNOWN
            }
            if lost := sorted(
                kind for kind in unclear if movement(kind) is Movement.PAYOUT and kind.lower() not in _ANY_DEBIT
            ):
                cause = f"The condition on {chosen.name!r} leaves out rows whose {other.name!r} is {lost[0]!r}."
                yield Notice("unusual", f'{cause} If they are payouts, pass --where "{other.name}={lost[0]}" instead.')


def widened(table: Table, columns: Sequence[Column]) -> Table:
    """With further rows in the sample, from where any of these `columns` first holds something new.

    A column that is empty, or holds one value, for thousands of rows may yet be the values or the ids.
    """
    waiting = [column for column in columns if column.kind is Kind.EMPTY or len(set(column.sample)) == 1]
    rows: list[list[str]] = []
    sampled = len(table.columns[0].sample)
    for block in table.blocks() if waiting else ():
        starts = set()
        for column in list(waiting):
            known = pa.array([*{cell.lower() for cell in column.sample}, *UNKNOWN_MARKS, column.header.lower()])
            cells = block.column(column.position).trimmed()
            if len(pc.unique(cells)) > 1 or cells[0].as_py() != column.sample[0]:
                new = ~truths(pc.is_in(pc.utf8_lower(cells), known))
                if new.sum() > 1:  # one alone is a footer
                    starts.add(int(new.argmax()))
                    waiting.remove(column)
        for start in sorted(starts):
            if start >= sampled:
                rows += [row for _, row in take_sample(block.keep(np.arange(len(block.lines)) >= start).rows())]
                sampled = start + len(table.columns[0].sample)
        sampled = max(sampled - len(block.lines), 0)
        if not waiting:
            break
    return _with_rows(table, rows, afresh=False) if rows else table


def _with_rows(table: Table, rows: Sequence[Sequence[str]], afresh: bool) -> Table:
    def resampled(column: Column) -> Column:
        cells = tuple(row[column.position] if column.position < len(row) else "" for row in rows)
        sample = cells if afresh else column.sample + cells
        return replace(column, kind=usual_kind(sample), sample=sample)

    return replace(table, columns=tuple(map(resampled, table.columns)))
