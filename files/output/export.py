"""Tables out, as CSV, Excel or Parquet. Text stays text, and the file appears whole or not at all."""

import codecs
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from cashcast.errors import InputError, RunError
from cashcast.files.cells.names import FORMULA_START
from cashcast.files.formats.workbook import SHEET_ROWS

_FORMATS = (".csv", ".tsv", ".xlsx", ".parquet")
_NUMBER = r"^[-+][0-9]+(\.[0-9]+)?$"  # No spreadsheet takes this for a formula.
_WIDTH = 14  # A date fits in this many characters. In fewer it shows as ###.


def write_table(frames: Iterable[pd.DataFrame], path: Path | str) -> int:
    """Write frames that have the same columns, one at a time, as one table. Returns its number of rows."""
    return write_tables({"": frames}, path)


def write_tables(tables: Mapping[str, Iterable[pd.DataFrame]], path: Path | str) -> int:
    """A workbook gets a sheet of each name. Other formats hold only the first table, whose rows are counted."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"Cannot tell the format of {path.name!r}. End its name with one of {', '.join(_FORMATS)}.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file. Give the name of a file to write.")
    target = path.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".cashcast-", dir=target.parent) as folder:
            staged = {name: _stage(frames, Path(mkdtemp(dir=folder))) for name, frames in tables.items()}
            first, draft = next(iter(staged.values())), Path(folder) / "draft"
            if suffix == ".xlsx":
                _excel(staged, draft)
            elif suffix == ".parquet":
                _parquet(first, draft)
            else:
                _csv(first, draft, "," if suffix == ".csv" else "\t")
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Close it, or choose another place.") from None
    except (OSError, FileCreateError) as error:
        cause = error.args[0] if isinstance(error, FileCreateError) else error  # XlsxWriter wraps the system's error.
        if not cause.errno or isinstance(cause, ConnectionError):
            raise
        raise RunError(
            f"Cannot write {path}: {os.strerror(cause.errno)}. Make room, or choose another place."
        ) from None
    return first.rows


@dataclass(frozen=True)
class _Staged:
    """In `schema`, timestamps that are all midnight are dates."""

    schema: pa.Schema
    rows: int
    is_ascii: bool
    files: tuple[Path, ...]

    def tables(self) -> Iterator[pa.Table]:
        for path in self.files:
            with pa.OSFile(str(path)) as file:
                table = pa.ipc.open_stream(file).read_all()
            yield table.cast(self.schema)


def _stage(frames: Iterable[pd.DataFrame], folder: Path) -> _Staged:
    """Keeps the frames in `folder` until the last has come, since only all together show each column's type."""
    schemas, files, rows, is_ascii = [], [], 0, True
    timed: set[str] = set()
    declared: dict[str, pa.DataType] = {}
    for number, frame in enumerate(frames):
        columns = {str(name): _plain(pa.array(cells, from_pandas=True)) for name, cells in frame.items()}
        declared = {name: column.type for name, column in columns.items()} | declared
        # A column with no values says little of its type, whatever pandas made of it.
        table = pa.table({name: pa.nulls(len(c)) if c.null_count == len(c) else c for name, c in columns.items()})
        for name, column in zip(table.schema.names, table.columns, strict=True):
            is_ascii &= name.isascii() and (column.type != pa.string() or pc.all(pc.string_is_ascii(column)).as_py())
            if pa.types.is_timestamp(column.type) and not column.equals(pc.floor_temporal(column, unit="day")):
                timed.add(name)
        schemas.append(table.schema)
        rows += len(table)
        files.append(folder / f"{number}.arrow")
        with pa.ipc.new_stream(files[-1], table.schema) as writer:
            writer.write_table(table)
    fields = pa.unify_schemas(schemas, promote_options="permissive") if schemas else ()
    types = {field.name: declared[field.name] if field.type == pa.null() else field.type for field in fields}
    types |= {name: pa.date32() for name, kind in types.items() if pa.types.is_timestamp(kind) and name not in timed}
    return _Staged(pa.schema(types), rows, is_ascii, tuple(files))


def _plain(column: pa.Array) -> pa.Array:
    """One type for all text."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column.cast(pa.string()) if column.type in (pa.large_string(), pa.null()) else column


def _guarded(text: pa.Array) -> pa.Array:
    runs = pc.and_not(pc.match_substring_regex(text, f"^{FORMULA_START}"), pc.match_substring_regex(text, _NUMBER))
    return pc.if_else(runs, pc.binary_join_element_wise("'", text, ""), text)


def _csv(staged: _Staged, path: Path, separator: str) -> None:
    names = _guarded(pa.array(staged.schema.names, pa.string())).to_pylist()
    style = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
    with path.open("wb") as file:
        if not staged.is_ascii:
            file.write(codecs.BOM_UTF8)  # Without it, Excel assumes a Windows code page.
        file.write(pd.DataFrame(columns=names).to_csv(sep=separator, index=False, lineterminator="\n").encode())
        for table in staged.tables():
            columns = [_guarded(column) if column.type == pa.string() else column for column in table.columns]
            pyarrow.csv.write_csv(pa.table(columns, names), file, style)


def _parquet(staged: _Staged, path: Path) -> None:
    with pyarrow.parquet.ParquetWriter(path, staged.schema) as writer:
        for table in staged.tables():
            writer.write_table(table)


def _excel(tables: Mapping[str, _Staged], path: Path) -> None:
    options = {"constant_memory": True, "tmpdir": path.parent, "nan_inf_to_errors": True, "remove_timezone": True}
    is_large = any(staged.rows > SHEET_ROWS for staged in tables.values())
    book = xlsxwriter.Workbook(path, options | {"use_zip64": is_large})
    for title, staged in tables.items():
        _fill_sheets(book, title, staged)
    book.close()


def _fill_sheets(book: Any, title: str, staged: _Staged) -> None:
    """Rows past a sheet's limit go on in another, under the same header."""
    styles = [book.add_format({"num_format": _number_format(field.type)}) for field in staged.schema]
    sheet, line = _new_sheet(book, staged.schema.names, title), 1
    for table in staged.tables():
        for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
            if line == SHEET_ROWS:
                sheet, line = _new_sheet(book, staged.schema.names), 1
            for column, cell in enumerate(row):
                if isinstance(cell, str):
                    _write_text(sheet, line, column, cell, styles[column])
                elif cell is not None:
                    sheet.write(line, column, cell, styles[column])
            line += 1


def _number_format(kind: pa.DataType) -> str:
    if pa.types.is_timestamp(kind):
        return "yyyy-mm-dd hh:mm:ss"
    return "yyyy-mm-dd" if pa.types.is_date(kind) else "@" if kind == pa.string() else "General"


def _new_sheet(book: Any, names: list[str], title: str = "") -> Any:
    sheet, bold = book.add_worksheet(title or None), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(names):
        sheet.set_column(column, column, max(_WIDTH, len(name) + 2))
        _write_text(sheet, 0, column, name, bold)
    return sheet


def _write_text(sheet: Any, line: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup, unescaped
        sheet.write_rich_string(line, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(line, column, text, style)
