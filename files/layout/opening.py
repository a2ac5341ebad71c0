"""Opening a file by what it holds, whatever its name says."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cashcast.errors import InputError
from cashcast.files.formats.archives import ZIP_MAGIC, is_zipped_workbook, open_zip
from cashcast.files.formats.columnar import open_parquet, open_sas
from cashcast.files.formats.damage import explaining_damage
from cashcast.files.formats.delimited import Delimited
from cashcast.files.formats.grid import Grid
from cashcast.files.formats.workbook import open_sheets
from cashcast.files.layout.table import Table, find_table
from cashcast.files.options import ALL, ReadOptions

Tables = Mapping[str | None, Table]  # those that have rows, by their sheets' names; None if it is no workbook

_SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160")
_OLD_EXCEL_MAGIC = bytes.fromhex("d0cf11e0")


@contextmanager
def open_grids(path: Path, options: ReadOptions) -> Iterator[Mapping[str | None, Grid]]:
    """Takes a file, and gives its cells, by sheet. Damage that is met within the block is an InputError."""
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Give the path of a CSV, Excel, Parquet or SAS file.")
    with explaining_damage(path):
        yield _grids(path, options)


@contextmanager
def open_tables(path: Path, options: ReadOptions) -> Iterator[Tables]:
    """The table of each grid that has rows."""
    with open_grids(path, options) as grids:
        yield {sheet: table for sheet, grid in grids.items() if (table := find_table(grid, options))}


@contextmanager
def open_table(path: Path, options: ReadOptions, suits: Callable[[Table], bool]) -> Iterator[Table]:
    """The file's table; in a workbook, that of the one sheet that `suits`."""
    with open_tables(path, options) as tables:
        yield tables[choose_sheet(path, tables, suits)]


def choose_sheet(path: Path, tables: Tables, suits: Callable[[Table], bool], other_remedy: str = "") -> str | None:
    """The only one that `suits`. If none does it is the longest, whose faults the caller will explain."""
    if not tables:
        raise InputError(f"{path.name} is empty: it has no rows of data. Check the export that made it.")
    suitable = [sheet for sheet, table in tables.items() if len(tables) == 1 or suits(table)]
    if len(suitable) > 1:
        listed = ", ".join(map(repr, suitable))
        raise InputError(f"Several sheets hold data: {listed}. Pick one with --sheet{other_remedy}.")
    return suitable[0] if suitable else max(tables, key=lambda sheet: len(tables[sheet].grid.sample))


def _grids(path: Path, options: ReadOptions) -> Mapping[str | None, Grid]:
    with path.open("rb") as file:
        magic = file.read(len(_SAS_MAGIC))
    if _is_workbook(path, magic):
        return {sheet.name: sheet for sheet in open_sheets(path, options.sheet)}
    if options.sheet not in (None, ALL):
        raise InputError(f"{path.name} is not a workbook, so it has no sheets. Leave out --sheet.")
    if magic.startswith(b"PAR1"):
        return {None: open_parquet(path)}
    return {None: open_sas(path, options.encoding) if magic == _SAS_MAGIC else Delimited(path, options.encoding)}


def _is_workbook(path: Path, magic: bytes) -> bool:
    if not magic.startswith(ZIP_MAGIC):
        return magic.startswith(_OLD_EXCEL_MAGIC)
    with open_zip(path) as archive:
        return is_zipped_workbook(archive)
