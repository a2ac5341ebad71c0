"""`cashcast.read`: a file of history as a DataFrame, read as `cashcast ingest` reads it."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cashcast import files
from cashcast.errors import InputError, InputWarning, unknown
from cashcast.files import ReadOptions
from cashcast.frames import frame_of


def read(file: str | Path | Sequence[str | Path], **options: Any) -> pd.DataFrame:
    """A file's history, in the columns series_id, date, value and any that are named. Bad input raises InputError.

    `file` may be a folder, a zip or a list. The form is worked out, and `attrs["understood"]` says what was found.
    Where that needs help, give the options of `cashcast ingest` as arguments: id="ATM", levels=["region", "city"],
    dayfirst=True, where={"type": "withdrawal"}.
    """
    try:
        with files.read_history(file, _read_options(options)) as reading:
            rows = pd.concat([frame_of(batch, reading.levels) for batch in reading.batches()], ignore_index=True)
    except InputError as error:
        if " --" in f" {error}":
            error.add_note('In cashcast.read an option is an argument, such as dayfirst=True or value="Amount".')
        raise
    for notice in reading.notices:
        if notice.is_warning:
            warnings.warn(notice.message, InputWarning, stacklevel=2)
    if reading.transactions and rows["value"].notna().any():
        rows = _with_idle_days(rows, reading.levels, bool(options.get("predictors")))
    rows = rows.sort_values(["series_id", "date"], ignore_index=True)
    rows.attrs["understood"] = reading.understood
    return rows


def _read_options(given: Mapping[str, Any]) -> ReadOptions:
    """From the forms that come naturally in Python."""
    options = {name: value for name, value in given.items() if value is not None}
    if options.pop("monthfirst", False) and options.setdefault("dayfirst", False):
        raise InputError("dayfirst and monthfirst contradict each other. Give one.")
    for name, value in options.items():
        if name not in ReadOptions.model_fields:
            raise unknown("option", name, [*ReadOptions.model_fields, "monthfirst"])
        if isinstance(value, Mapping):
            options[name] = [f"{column}={each}" for column, wanted in value.items() for each in np.ravel(wanted)]
        elif name in ("levels", "where") and isinstance(value, str):
            options[name] = [value]
        elif name == "date" and isinstance(value, list | tuple):
            options[name] = ",".join(value)
        elif name == "start":
            options[name] = str(value)
    return ReadOptions(**options)


def _with_idle_days(rows: pd.DataFrame, levels: Sequence[str], has_predictors: bool) -> pd.DataFrame:
    """A day with no transaction paid out nothing. A DataFrame can say so only with a row."""
    last = rows["date"].max()
    if has_predictors:  # a row after a series' last transaction is there for these alone
        known = rows["date"].where(rows["value"].notna())
        last, own_last = known.max(), known.groupby(rows["series_id"]).transform("max")
        rows = rows.assign(value=rows["value"].mask((rows["date"] > own_last) & (rows["date"] <= last), 0.0))
    firsts = rows.loc[rows.groupby("series_id")["date"].idxmin(), ["series_id", "date", *levels]]
    days = firsts.loc[firsts.index.repeat(((last - firsts["date"]).dt.days + 1).clip(lower=0))]
    days = days.assign(date=days["date"] + days.groupby("series_id").cumcount().to_numpy() * np.timedelta64(1, "D"))
    return pd.concat([rows, days.assign(value=0.0)]).drop_duplicates(["series_id", "date"])
