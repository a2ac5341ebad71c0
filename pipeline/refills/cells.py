"""The columns of a user's table of machines or orders, whatever their names and types."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cashcast.arrays import Ints
from cashcast.errors import InputError, unknown
from cashcast.frames import days_and_times, local_times


def our_columns(
    frame: pd.DataFrame, names: Mapping[str, str], needed: Collection[str], optional: Collection[str], setting: str
) -> pd.DataFrame:
    """The frame under our names, without its empty rows.

    `names`, the value of `setting`, gives the user's name for some of ours, or an empty one for a column to ignore.
    """
    if stray := names.keys() - {*needed, *optional}:
        raise unknown(f"key of {setting}", min(stray), [*needed, *optional])
    if any(frame.index.names):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    headers = [plain(column) for column in frame.columns]
    found = {}
    for ours in (*needed, *optional):
        theirs = names.get(ours, ours)
        if ours not in names and ours in map(plain, names.values()) and ours not in needed:
            continue
        if headers.count(plain(theirs)) > 1:
            raise InputError(f"There are several columns called {theirs!r}. Keep one.")
        if theirs and plain(theirs) in headers:
            found[ours] = frame.iloc[:, headers.index(plain(theirs))].reset_index(drop=True)
        elif ours in needed or (theirs and ours in names):
            raise InputError(
                f"{unknown('column', theirs, map(str, frame.columns))} "
                f'To use your own name, set {setting}={{{ours}="NAME"}}.'
            )
    return pd.DataFrame(found).dropna(how="all").reset_index(drop=True)


def plain(header: object) -> str:
    return re.sub(r"[\s-]+", "_", str(header).strip().casefold()).removeprefix("refill.")


def days(column: "pd.Series[Any]") -> Ints:
    """`rows.NO_DAY` for a cell that is empty or no date."""
    return days_and_times(local_times(column, None))[0]


def blank(column: "pd.Series[Any]") -> np.ndarray:
    empty: np.ndarray = column.isna().to_numpy()
    if column.dtype.kind == "O":
        empty = empty | np.array([isinstance(cell, str) and not cell.strip() for cell in column.tolist()], bool)
    return empty
