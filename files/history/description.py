"""How the files were read, in words for the user to check."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cashcast.files.cells.kinds import Kind
from cashcast.files.history.inputs import Input
from cashcast.files.layout import vocabulary
from cashcast.files.layout.roles import Layout
from cashcast.files.layout.table import Column
from cashcast.files.layout.transaction_words import Movement, movement, names_deposits
from cashcast.files.options import ReadOptions
from cashcast.frames import shown
from cashcast.history import DEPOSITS, UPTIME
from cashcast.notices import Notice

_MOST_LISTED = 6  # names; more would not fit on the summary's line
_MOST_FORMS = 3  # of files that are written differently; more would bury the rest of the summary


def describe_layout(source: Input, options: ReadOptions) -> tuple[str, ...]:
    table, layout = source.table, source.layout
    header = f"header at {table.grid.place(table.header_line).partition(' of ')[0]}" if table.header_line else ""
    header = header if table.has_header else "no header"
    naming = "by --name" if options.name else "after its file or sheet" if source.name else "after its column"
    shape = f"one series, named {naming}" if layout.is_one_series else layout.shape.value
    roles: dict[str, Sequence[Column | None]] = {
        "id": layout.id_columns,
        "date": layout.date_parts or [layout.date],
        "time": [layout.clock],
        "value" if len(layout.values) == 1 else "values": layout.values,
        "levels": layout.levels,
        "deposits": [layout.covariates.get(DEPOSITS)],
        "downtime" if options.downtime else "uptime": [layout.covariates.get(UPTIME)],
        "predictors": layout.predictors,
        "not used:": [column for column in layout.unused(table) if column.position not in table.kept],
    }
    columns = [f"{role} {_columns(named)}" for role, each in roles.items() if (named := list(filter(None, each)))]
    form = "workbook" if source.label.startswith("sheet ") else table.grid.description
    return f"File: {'; '.join(filter(None, (form, header, shape)))}", f"Columns: {'; '.join(columns)}"


def describe_tables(labels: Sequence[str], descriptions: Sequence[tuple[str, ...]]) -> list[str]:
    """Those that read alike are described once."""
    forms = Counter(descriptions)
    lines = [line for form, _ in forms.most_common(_MOST_FORMS) for line in form]
    if len(forms) > _MOST_FORMS:
        lines.append(f"… and {len(forms) - _MOST_FORMS:,} more forms of file")
    listed = ", ".join(labels) if len(labels) <= _MOST_FORMS else f"{labels[0]} to {labels[-1]}"
    heading = [f"Read {len(labels):,} files or sheets: {listed}"] if len(labels) > 1 else []
    return list(dict.fromkeys([*heading, *lines]))


def guessed_columns(layout: Layout, options: ReadOptions) -> str:
    """A sentence to end an error with, since the fault may be in the guess. Empty if flags named every column."""
    roles = {"id": [layout.id], "date": layout.date_parts or [layout.date], "value": layout.values}
    guessed = {
        role: named
        for role, each in roles.items()
        if not getattr(options, role) and (named := list(filter(None, each)))
    }
    listed = ", ".join(f"{role} {_columns(named)}" for role, named in guessed.items())
    return f" These columns were guessed: {listed}." if guessed else ""


def unused_hints(source: Input, options: ReadOptions) -> Iterator[Notice]:
    """Columns that the user may have meant to be read."""
    for column in source.layout.unused(source.table):
        held = set(column.sample) - {""}
        said = f"The column {column.name!r} is not used. If it is"
        if held and UPTIME not in options.covariates and (flag := vocabulary.uptime_flag(column.header)):
            could = "could" if flag == "uptime" else "could not"
            yield Notice("choice", f'{said} the time for which the machine {could} pay, pass --{flag} "{column.name}".')
        elif not options.deposits and column.kind is not Kind.TEXT and names_deposits(column.header):
            yield Notice(
                "unusual", f'{said} cash paid in that the machine pays out again, pass --deposits "{column.name}".'
            )
        elif len(held) == 1 and _is_nameless(source, options) and _may_be_a_name(column, *held):
            message = f"The column {column.name!r} holds only {shown(*held)}, so it is not taken for the id."
            yield Notice("choice", f'{message} If it is, pass --id "{column.name}".')


def _may_be_a_name(column: Column, cell: str) -> bool:
    is_remark = vocabulary.names_a_remark(column.header) or movement(cell) is not Movement.UNKNOWN
    return column.kind is Kind.TEXT and not is_remark


def _is_nameless(source: Input, options: ReadOptions) -> bool:
    return source.layout.is_one_series and not source.name and not options.id and not options.where


def _columns(columns: Sequence[Column]) -> str:
    names = [shown(column.name) for column in columns]
    return ", ".join(names) if len(names) <= _MOST_LISTED else f"{names[0]} to {names[-1]} ({len(names):,} columns)"
