"""The machines and the placed orders, from a file or from the user's own table.

A person can mend a file, so a fault in one is an error. Nobody watches a table, so there the row is set aside.
"""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from cashcast import files, sql
from cashcast.errors import InputError
from cashcast.files.layout.opening import open_tables
from cashcast.pipeline.refills.cells import plain
from cashcast.pipeline.refills.machines import Machines, read_machines
from cashcast.pipeline.refills.placed import NONE_PLACED, Placed, read_placed
from cashcast.settings.operations import Settings
from cashcast.tasks.databases import reveal

_AMOUNTS = ("balance", "capacity", "load")


def find_machines(settings: Settings, balances: bool = True) -> Machines:
    refill = settings.refill
    table = _read(refill.machines, refill.machines_table, refill.columns, settings)
    if table is None:
        raise InputError("There are no machines to plan. Give --machines FILE, or set refill.machines_table.")
    return read_machines(table, refill, lenient=not refill.machines, balances=balances)


def find_placed(settings: Settings, machines: Machines) -> Placed:
    refill = settings.refill
    table = _read(refill.placed, refill.placed_table, refill.placed_columns, settings)
    return NONE_PLACED if table is None else read_placed(table, machines, refill, lenient=not refill.placed)


def check_files(settings: Settings) -> None:
    """Before a run, so that a fault in a file that was named on the command line stores nothing."""
    find_placed(settings, find_machines(settings))


def _read(file: Path | None, table: str | None, names: Mapping[str, str], settings: Settings) -> pd.DataFrame | None:
    if file:
        try:
            return _read_file(file, names)
        except InputError as error:  # that flag is for the history's file
            raise InputError(str(error).replace("Name it with --encoding", f"Save {file.name} as UTF-8")) from None
    if table:
        schema = None if settings.source.db else settings.db_schema
        return sql.read_table(reveal(settings.source.db or settings.db), table, schema)
    return None


def _read_file(file: Path, names: Mapping[str, str]) -> pd.DataFrame:
    with open_tables(file, files.ReadOptions()) as tables:
        if not tables:  # on many mornings no order is outstanding, and the file is only a header
            return pd.DataFrame(columns=[names.get(name, name) for name in ("series_id", *_AMOUNTS)])
    ids, amounts = plain(names.get("series_id", "series_id")), {plain(names.get(name, name)) for name in _AMOUNTS}
    return files.read_table(
        file, is_text=lambda name: plain(name) == ids, is_amount=lambda name: plain(name) in amounts
    )
