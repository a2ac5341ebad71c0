"""Formats whose columns have names and types: Parquet and SAS."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from cashcast.errors import InputError
from cashcast.files.cells.texts import Cells
from cashcast.files.formats.grid import (
    BLOCK_CELLS,
    LEAST_SAMPLE_ROWS,
    SAMPLE_CELLS,
    SAMPLE_ROWS,
    Block,
    take_sample,
)

_SAS_ROWS = 100_000  # read at once: about a block's cells, at the usual ten columns


class Columnar:
    """Record batches as a `Grid`."""

    separator = None

    def __init__(self, description: str, batches: Callable[[], Iterator[pa.RecordBatch]]) -> None:
        self.description = description
        self._batches = batches
        first = next(batches(), pa.record_batch({}))
        self.names: list[str] = first.schema.names
        first = first.slice(0, min(SAMPLE_ROWS, max(LEAST_SAMPLE_ROWS, SAMPLE_CELLS // (len(self.names) + 1))))
        texts = [_cells(column).text().to_pylist() for column in first.columns]
        self.sample = take_sample(enumerate(zip(*texts, strict=True), 1))

    @staticmethod
    def place(line: int) -> str:
        return f"row {line}"

    def blocks(self, first_line: int) -> Iterator[Block]:
        line = 1
        for batch in self._batches():
            lines = np.arange(line, line + len(batch))
            yield Block(lines, tuple(map(_cells, batch.columns))).keep(lines >= first_line)
            line += len(batch)


def open_parquet(path: Path) -> Columnar:
    def batches() -> Iterator[pa.RecordBatch]:
        with pyarrow.parquet.ParquetFile(path, pre_buffer=False) as file:
            yield from file.iter_batches(BLOCK_CELLS // max(file.metadata.num_columns, 1) + LEAST_SAMPLE_ROWS)

    return Columnar("Parquet", batches)


def open_sas(path: Path, encoding: str | None) -> Columnar:
    def batches() -> Iterator[pa.RecordBatch]:
        try:
            with pd.read_sas(path, format="sas7bdat", encoding=encoding or "infer", chunksize=_SAS_ROWS) as chunks:
                for frame in chunks:
                    yield pa.RecordBatch.from_pandas(frame, preserve_index=False)
        except (ValueError, AttributeError, IndexError) as error:  # what pandas raises on a file that is cut short
            remedy = "Name its encoding with --encoding" if isinstance(error, UnicodeError) else "Export it again"
            raise InputError(f"{path.name} cannot be read as a SAS data set ({error}). {remedy}.") from None

    return Columnar("SAS data set", batches)


def _cells(column: pa.Array) -> Cells:
    """Numbers and times keep their types, and all else becomes text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if getattr(kind, "extension_name", None) == "pandas.period":
        return Cells(pa.array(pd.PeriodIndex(kind.to_pandas_dtype().__from_arrow__(column)).start_time))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return Cells(column)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return Cells(column)
    try:
        return Cells(column.cast(pa.string()).fill_null(""))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return Cells.of(["" if cell is None else str(cell) for cell in column.to_pylist()])
