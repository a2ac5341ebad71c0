"""A separate file that says where each series belongs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.names import NameReader
from cashcast.files.layout import vocabulary
from cashcast.files.layout.identity import id_among
from cashcast.files.layout.opening import open_table
from cashcast.files.layout.table import Column, Table
from cashcast.files.options import ReadOptions
from cashcast.frames import check_levels
from cashcast.labels import Labels
from cashcast.rows import Rows, observations


@dataclass(frozen=True)
class Hierarchy:
    """For each series id, its value at each of `levels`, top first; None where it has none."""

    levels: tuple[str, ...]
    paths: Mapping[str, tuple[str | None, ...]]
    file: Path | None = None


def read_hierarchy(path: Path | str, options: ReadOptions | None = None) -> Hierarchy:
    """Without `options.levels`, every other text column is a level, and those with fewer values are higher."""
    options = options or ReadOptions()
    with open_table(Path(path), options, _suits) as table:
        key, levels = _columns(table, options)
        names = options.levels or tuple(column.name for column in levels)
        check_levels(names)
        readers = [NameReader(table.from_csv) for _ in (key, *levels)]
        lines, codes = [], []
        for block in table.blocks():
            lines.append(block.lines)
            pairs = zip(readers, (key, *levels), strict=True)
            codes.append([reader.read(block.column(c.position), table.where(block, c)) for reader, c in pairs])
        coded = np.hstack(codes)
        ids, *parents = (Labels(row, tuple(reader.codes)) for row, reader in zip(coded, readers, strict=True))
        zeros = np.zeros(coded.shape[1], np.int64)
        rows = Rows(ids, zeros, zeros.astype(float), tuple(parents), origins=np.concatenate(lines))
        found = observations(rows.take(coded.max(axis=0) >= 0), describe=table.grid.place)
    return Hierarchy(names, dict(zip(found.ids, found.paths, strict=True)), Path(path))


def _suits(table: Table) -> bool:
    return sum(bool(column.header) for column in table.columns) > 1


def _columns(table: Table, options: ReadOptions) -> tuple[Column, list[Column]]:
    levels = [table.column(name) for name in options.levels]
    others = [column for column in table.columns if column.header and column not in levels]
    key = (table.find(options.id) if options.id else None) or id_among(table, others)
    if not levels:
        levels = [c for c in others if c is not key and c.kind is Kind.TEXT and _could_be_level(c.header)]
        levels.sort(key=lambda column: len(set(column.sample) - {""}))
    if not levels:
        raise InputError(f"The hierarchy has no text column beside {key.name!r}. Name its levels with --levels.")
    return key, levels


def _could_be_level(name: str) -> bool:
    return not (vocabulary.names_a_machine(name) or vocabulary.names_a_remark(name))
