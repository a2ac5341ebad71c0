"""Opening a file by what it holds, whatever its name says."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError

import pyarrow as pa
from python_calamine import CalamineError, PasswordError

from cashcast.errors import InputError
from cashcast.files.formats.columnar import open_parquet, open_sas
from cashcast.files.formats.delimited import Delimited
from cashcast.files.formats.grid import Grid
from cashcast.files.formats.workbook import open_sheets
from cashcast.files.layout.table import Table, find_table
from cashcast.files.options import ReadOptions

_SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160")
_OLD_EXCEL_MAGIC = bytes.fromhex("d0cf11e0")
_DAMAGE = (
    ParseError,
    CalamineError,
    EOFError,
    lzma.LZMAError,
    pa.ArrowInvalid,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def open_table(path: Path, options: ReadOptions, suits: Callable[[Table], bool]) -> Iterator[Table]:
    """The file's table; in a workbook, that of the one sheet that `suits`. Damage met within is an InputError."""
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Give the path of a CSV, Excel, Parquet or SAS file.")
    try:
        yield _choose(path, options, suits)
    except PasswordError:
        raise InputError(f"{path.name} is protected by a password. Save a copy without one.") from None
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions, and that no program holds it.") from None
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:  # the machine's fault, such as a full disk
            raise
        raise InputError(f"{path.name} is damaged or incomplete ({error}). Export or copy it again.") from None


def _choose(path: Path, options: ReadOptions, suits: Callable[[Table], bool]) -> Table:
    with path.open("rb") as file:
        magic = file.read(len(_SAS_MAGIC))
    if not (magic.startswith(_OLD_EXCEL_MAGIC) or _is_zipped_workbook(path, magic)):
        if options.sheet is not None:
            raise InputError(f"{path.name} is not a workbook, so it has no sheets. Leave out --sheet.")
        tables = {path.name: find_table(_single(path, magic, options), options)}
    else:
        tables = {sheet.name: find_table(sheet, options) for sheet in open_sheets(path, options.sheet)}
    filled = {name: table for name, table in tables.items() if table}
    if not filled:
        raise InputError(f"{path.name} is empty: it has no rows of data. Check the export that made it.")
    suitable = [name for name, table in filled.items() if suits(table)]
    if len(suitable) > 1:
        raise InputError(f"Several sheets hold data: {', '.join(map(repr, suitable))}. Pick one with --sheet.")
    return filled[suitable[0]] if suitable else max(filled.values(), key=lambda table: len(table.grid.sample))


def _is_zipped_workbook(path: Path, magic: bytes) -> bool:
    if not magic.startswith(b"PK\3\4"):
        return False
    with zipfile.ZipFile(path) as archive:
        return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def _single(path: Path, magic: bytes, options: ReadOptions) -> Grid:
    if magic.startswith(b"PAR1"):
        return open_parquet(path)
    if magic == _SAS_MAGIC:
        return open_sas(path, options.encoding)
    return Delimited(path, options.encoding)
