"""Frames kept on disk until the last has come, since only all of them together show each column's type."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


@dataclass(frozen=True)
class Staged:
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


def stage(frames: Iterable[pd.DataFrame], folder: Path) -> Staged:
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
    return Staged(pa.schema(types), rows, is_ascii, tuple(files))


def _plain(column: pa.Array) -> pa.Array:
    """One type for all text."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column.cast(pa.string()) if column.type in (pa.large_string(), pa.null()) else column
