"""Which column holds the series ids: by its name if that is familiar, or else by how it pairs with the dates."""

from collections.abc import Sequence
from itertools import groupby

from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.spellings import is_weekday, month_named, read_stamp
from cashcast.files.layout import vocabulary
from cashcast.files.layout.candidates import ask, called, sole, without
from cashcast.files.layout.table import Column, Table
from cashcast.files.layout.transaction_words import Movement, are_kinds, movement, names_kinds
from cashcast.files.options import NO_ID

MOST_KINDS = 30  # of transaction in one column; a switch has a dozen or two

_UNCLEAR = "It is not clear which column holds the ids"


def find_id(table: Table, columns: Sequence[Column], date: Column, value: Column | None) -> Column | None:
    """None where the file has no column of ids."""
    days = [spelling.day_first for text in date.sample if (spelling := read_stamp(text))]
    days_repeat = len(set(days)) < len(days)
    value_is_named = bool(value) or any(vocabulary.names_a_measure(column.header) for column in columns)
    if not days_repeat and not value_is_named:  # numbers that vary are then an ATM's, though it be called `Kiosk`
        columns = [c for c in columns if c.kind is not Kind.NUMBER or len(set(c.sample) - {""}) == 1]
    if named := _named_id(table, columns):
        return named
    columns = [column for column in columns if not is_a_label(column, table)]

    def numbers_rows(column: Column) -> bool:
        return len(set(column.sample)) == len(column.sample) and len(set(days)) > 1

    usable = [c for c in columns if _could_be_id(c) and not vocabulary.names_an_amount(c.header)]
    keys = [c for c in usable if vocabulary.names_a_key(c.header) and not numbers_rows(c)]
    others = [c for c in usable if c.kind is Kind.TEXT or (days_repeat and value_is_named and _holds_codes(c))]
    candidates = called(keys, "id") or [*keys, *without(others, *keys)]
    if not candidates:
        return _partner(columns, date, value) if value_is_named else None
    telling = [c for c in candidates if len(set(zip(c.sample, date.sample, strict=True))) == len(c.sample)]
    if len(candidates) == 1:
        (only,) = candidates
        if keys or (days_repeat and (only.kind is Kind.TEXT or telling)) or _comes_in_runs(only):
            return only
    elif days_repeat and len(telling) == 1 and not numbers_rows(telling[0]):
        return telling[0]
    raise ask(table, _UNCLEAR, f"--id, or pass --id {NO_ID} for one series", candidates)


def is_a_label(column: Column, table: Table) -> bool:
    """Whether it describes the rows without naming a series: their kind, or one value that is not named like an id."""
    held = set(column.sample) - {""}
    says_payout = len(held) <= MOST_KINDS and any(movement(cell) is Movement.PAYOUT for cell in held if cell[2:])
    if vocabulary.names_an_id(column.header) and not names_kinds(column.header) and not says_payout:
        return False
    if len(held) == 1:
        return table.has_header and not vocabulary.is_a_machine(*held)
    return names_kinds(column.header) or (column.kind is Kind.TEXT and len(held) <= MOST_KINDS and are_kinds(held))


def id_among(table: Table, columns: Sequence[Column]) -> Column:
    """The id of a table that has one row for each series."""
    unique = [c for c in columns if len(set(c.sample)) == len(c.sample) and not vocabulary.names_a_remark(c.name)]
    found = _named_id(table, columns) or sole(columns) or sole([c for c in unique if c.kind is Kind.TEXT])
    found = found or sole([c for c in columns if vocabulary.names_a_key(c.name)]) or sole(unique)
    found = found or sole(called(unique, "id"))
    if not found:
        raise ask(table, _UNCLEAR, "--id")
    return found


def _named_id(table: Table, columns: Sequence[Column]) -> Column | None:
    named = called(columns, "series", "id") or [c for c in columns if vocabulary.names_a_machine(c.header)]
    if len(named) < 2:
        return sole(named)
    pairs = set(zip(*(column.sample for column in named), strict=True))
    keys = [column for column in named if vocabulary.names_a_key(column.header)]
    if len(keys) == 1 and len(set(keys[0].sample)) == len(pairs):  # `ATM ID` beside `ATM Name`
        return keys[0]
    raise ask(table, _UNCLEAR, "--id", named)


def _could_be_id(column: Column) -> bool:
    filled = [cell for cell in column.sample if cell]
    is_calendar_word = all(is_weekday(cell) or month_named(cell.lower()) for cell in set(filled))
    return (
        len(filled) * 2 > len(column.sample) and not is_calendar_word and not vocabulary.names_a_remark(column.header)
    )


def _partner(columns: Sequence[Column], date: Column, value: Column | None) -> Column | None:
    """The only column beside a date and an amount, whatever it looks like, if it and the date span the rows."""
    others = [column for column in columns if not vocabulary.names_a_measure(column.header)]
    if len(others) != 1 or (value and not vocabulary.names_a_measure(value.header)):
        return None
    names, pairs = set(others[0].sample), set(zip(others[0].sample, date.sample, strict=True))
    spans = len(date.sample) == len(pairs) > len(names) * len(set(date.sample)) / 2
    return others[0] if spans and not names & {"", "0"} and not any(map(is_weekday, names)) else None


def _holds_codes(column: Column) -> bool:
    codes = set(column.sample) - {""}
    few = len(codes) * 2 <= len(column.sample)
    return few and all(map(str.isdecimal, codes)) and not vocabulary.names_a_measure(column.header)


def _comes_in_runs(column: Column) -> bool:
    return len(list(groupby(column.sample))) == len(set(column.sample))
