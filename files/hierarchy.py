"""A separate file that says where each series belongs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind
from cashcast.files.layout import vocabulary
from cashcast.files.layout.identity import id_among
from cashcast.files.layout.opening import open_table
from cashcast.files.layout.table import Column, Table
from cashcast.files.options import ReadOptions
from cashcast.files.user_tables import read_rows
from cashcast.labels import Labels
from cashcast.notices import Notice
from cashcast.observing import observations
from cashcast.rows import Rows
from cashcast.settings.columns import ID_JOINT, check_levels
from cashcast.user_tables import Form, Heading, Holds


@dataclass(frozen=True)
class SeriesPaths:
    """For each series id, its value at each of `levels`, top first; None where it has none."""

    levels: tuple[str, ...]
    paths: Mapping[str, tuple[str | None, ...]]
    file: Path | None = None
    notices: tuple[Notice, ...] = ()


def read_hierarchy(path: Path | str, options: ReadOptions | None = None) -> SeriesPaths:
    """Without `options.levels`, every other text column is a level, and those with fewer values are higher."""
    options = options or ReadOptions()
    with open_table(Path(path), options, _suits) as table:
        keys, levels = _columns(table, options)
        names = options.levels or tuple(column.name for column in levels)
        check_levels(names)
        headings = tuple(Heading(c.header, Holds.NAME, needed=c in keys) for c in dict.fromkeys([*keys, *levels]))
        others = tuple(column.header for column in table.columns if column not in (*keys, *levels))
        found = read_rows(table, Form("the hierarchy", "series", headings, ignored=others), options)
    found.usable()
    ids = Labels.joined([Labels.of(pd.Series(found[column.header])) for column in keys], ID_JOINT)
    parents = [Labels.of(pd.Series(found[column.header])) for column in levels]
    zeros = np.zeros(len(found), np.int64)
    rows = Rows(ids, zeros, zeros.astype(float), tuple(parents), origins=np.arange(len(found)))
    checked = observations(rows, describe=found.place)  # as in the history, a series may not have two parents
    return SeriesPaths(names, dict(zip(checked.ids, checked.paths, strict=True)), Path(path), tuple(found.notices))


def _suits(table: Table) -> bool:
    return sum(bool(column.header) for column in table.columns) > 1


def _columns(table: Table, options: ReadOptions) -> tuple[list[Column], list[Column]]:
    """The columns of the id, and those of the levels. If the id's own names are not there, it is sought."""
    levels = [table.column(name) for name in options.levels]
    others = [column for column in table.columns if column.header and column not in levels]
    parts = options.id_columns(table.find)
    keys = list(map(table.column, parts)) if parts and all(map(table.find, parts)) else [id_among(table, others)]
    if not levels:
        levels = [c for c in others if c not in keys and c.kind is Kind.TEXT and _could_be_level(c.header)]
        levels.sort(key=lambda column: len(set(column.sample) - {""}))
    if not levels:
        raise InputError(f"The hierarchy has no text column beside {keys[0].name!r}. Name its levels with --levels.")
    return keys, levels


def _could_be_level(name: str) -> bool:
    return not (vocabulary.names_a_machine(name) or vocabulary.names_a_remark(name))
