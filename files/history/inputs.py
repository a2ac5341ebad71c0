"""Every table of history among some files, one at a time, with its layout and the name of its series."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.names import clean_name
from cashcast.files.formats.folders import File, Listing
from cashcast.files.layout.dating import day_in_name
from cashcast.files.layout.opening import Tables, choose_sheet, open_tables
from cashcast.files.layout.roles import Layout, columns_in_question, find_layout, holds_history
from cashcast.files.layout.sampling import NoRowsError, keeping, widened
from cashcast.files.layout.table import Table
from cashcast.files.options import ALL, ReadOptions
from cashcast.notices import Notice

_NO_HISTORY = "file(s) or sheet(s) with no history"
_UNMET = "file(s) or sheet(s) in which no row meets --where"


@dataclass(frozen=True)
class Input:
    """A file or a sheet. `name` is the id of its one series; None if the table names its series itself."""

    table: Table
    layout: Layout
    label: str
    name: str | None


def each_input(listing: Listing, options: ReadOptions, take: Callable[[Input], None]) -> list[Notice]:
    """Hands each to `take` while its file is open, and says what was skipped. An error names its file."""
    walk = _Walk(listing, options, take)
    for file in listing.files:
        try:
            walk.read(file)
        except InputError as error:
            if listing.is_collection and file.label not in str(error):
                raise InputError(f"In {file.label}: {error}") from None
            raise
    if not walk.first_of_header:
        raise walk.unmet or InputError("None of the files or sheets holds history. Check the export that made them.")
    return [
        Notice("set_aside", f"Skipped {len(labels):,} {cause}, such as {labels[0]}.")
        for cause, labels in walk.skipped.items()
        if labels
    ]


class _Walk:
    def __init__(self, listing: Listing, options: ReadOptions, take: Callable[[Input], None]) -> None:
        self._listing, self._options, self._take = listing, options, take
        self.first_of_header: dict[tuple[str, ...], tuple[str, list[int]]] = {}
        self.skipped = {_NO_HISTORY: list(listing.skipped), _UNMET: []}
        self.unmet: NoRowsError | None = None

    def read(self, file: File) -> None:
        with open_tables(file.path, self._options) as opened:
            tables = {sheet: self._labelled(table, file, sheet) for sheet, table in opened.items()}
            sheets = self._sheets(file, tables)
            for sheet in sheets:
                by_sheet = self._options.sheet == ALL and (len(sheets) > 1 or not self._listing.is_collection)
                label = f"sheet {sheet!r} of {file.label}" if sheet and by_sheet else file.label
                name = sheet if sheet and by_sheet else file.stem if self._listing.is_collection else None
                try:
                    self._read_table(keeping(tables[sheet], self._options.where), label, name)
                except NoRowsError as error:
                    self.unmet = error
                    self.skipped[_UNMET].append(label)
                except InputError as error:
                    if by_sheet and sheet and f"sheet {sheet!r}" not in str(error):
                        raise InputError(f"In {label}: {error}") from None
                    raise

    def _labelled(self, table: Table, file: File, sheet: str | None) -> Table:
        day = day_in_name(sheet or "") or day_in_name(file.stem)
        return replace(table, label=file.label if self._listing.is_collection else "", named_day=day)

    def _sheets(self, file: File, tables: Tables) -> list[str | None]:
        if self._listing.is_collection and (not tables or (file.may_be_notes and all(map(_is_prose, tables.values())))):
            self.skipped[_NO_HISTORY].append(file.label)
            return []
        if self._options.sheet == ALL and (sheets := [name for name in tables if _suits(name, tables[name])]):
            self.skipped[_NO_HISTORY] += [f"sheet {name!r} of {file.label}" for name in tables if name not in sheets]
            return sheets
        return [choose_sheet(file.path, tables, holds_history, f", or read them all with --sheet {ALL}")]

    def _read_table(self, table: Table, label: str, name: str | None) -> None:
        table = widened(table, columns_in_question(table, self._options))
        layout = find_layout(table, self._options)
        roles = [column.position for column in (layout.id, layout.date, layout.values[0]) if column]
        first, its_roles = self.first_of_header.setdefault(tuple(c.header for c in table.columns), (label, roles))
        if roles != its_roles and table.has_header:
            raise InputError(
                f"{label} has the header of {first}, but its columns seem to mean something else. "
                "Name them with --id (or --id none), --date and --value."
            )
        name = self._options.name or name
        self._take(Input(table, layout, label, clean_name(name, False) if name and layout.is_one_series else None))


def _suits(sheet: str | None, table: Table) -> bool:
    return holds_history(table) or (bool(day_in_name(sheet or "")) and not _is_prose(table))


def _is_prose(table: Table) -> bool:
    return not any(column.kind is Kind.NUMBER for column in table.columns)
