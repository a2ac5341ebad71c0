"""From the user's table to the observations that are modelled. Input is checked here and trusted afterwards."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats
from cashcast.errors import InputError, unknown
from cashcast.limits import MAX_VALUE
from cashcast.models.statespace.options import Interval
from cashcast.models.statespace.timeline import RowIds, timeline, written


@dataclass(frozen=True, eq=False)
class ModelledRows:
    """`values` is (observations, r). With no `id` column, the timeline counts rows."""

    variables: tuple[str, ...]
    values: Floats
    id: str | None
    timeline: RowIds
    warnings: tuple[str, ...]


def as_names(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def check_columns(table: pd.DataFrame, variables: Sequence[str], others: Sequence[str]) -> None:
    """Each name must be one column of the table, and have one role."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Give a pandas DataFrame with a column for each variable, not a {type(table).__name__}.")
    if not variables:
        raise InputError("There is no variable to model. Name at least one column.")
    names = [*variables, *others]
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"A column's name must be text, not {name!r}. Rename it.")
        if name not in table.columns:
            raise unknown("column", name, map(str, table.columns))
        if names.count(name) > 1:
            raise InputError(f"Column {name!r} is named twice. Use it once: as a variable, the id or a group.")
        if list(table.columns).count(name) > 1:
            raise InputError(f"The table has more than one column {name!r}. Rename or drop the others.")


def take_sample(
    table: pd.DataFrame, variables: tuple[str, ...], id: str | None, interval: Interval | None, intper: int | None
) -> ModelledRows:
    """The first run of rows, in the order of `id`, that has a value for every variable."""
    warnings = []
    values = np.column_stack([numbers(table[name]) for name in variables])
    labels = pd.RangeIndex(len(table)) if id is None else _labels(table[id], np.isfinite(values).sum(axis=1) > 0)
    ordered = isinstance(labels, pd.DatetimeIndex) or pd.api.types.is_any_real_numeric_dtype(labels)
    if ordered and not labels.dropna().is_monotonic_increasing:
        warnings.append(f"The rows were not in the order of {id!r}, so they were sorted.")
        order = pd.Series(labels).sort_values().index.to_numpy()
        labels, values = labels[order], values[order]
    known = np.isfinite(values).sum(axis=1)
    complete = known == len(variables)
    if not complete.any():
        raise InputError(f"No row has a value for {' and '.join(map(repr, variables))}. Check the columns' names.")
    first = int(complete.argmax())
    stop = first + int(np.append(complete[first:], False).argmin())
    if left_out := np.count_nonzero(known) - (stop - first):
        warnings.append(
            f"Values are missing, so only the first unbroken run is used: rows {first + 1} to {stop}. "
            f"Other rows that hold values: {left_out}. Fill in the gaps to use them."
        )
    line = timeline(labels[first:stop], interval, intper) if stop - first > 1 else RowIds(labels[first:stop])
    if line.step is None:
        fault = _widest_step(line.labels) if ordered and stop - first > 1 else "holds neither numbers nor dates"
        warnings.append(f"{id!r} {fault}. The rows are taken as consecutive periods, and future ones have no id.")
    return ModelledRows(variables, values[first:stop], id, line, tuple(warnings))


def _widest_step(labels: pd.Index) -> str:
    at = int(pd.Series(labels).diff().argmax())
    return f"is not evenly spaced: it goes from {written(labels[at - 1])} to {written(labels[at])}"


def numbers(column: pd.Series) -> Floats:
    """A variable's values, with NaN for a missing one."""
    if column.dtype.kind in "mMc":
        raise InputError(f"Column {column.name!r} holds {column.dtype} values. Name columns of numbers as variables.")
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    bad = np.flatnonzero(column.notna().to_numpy() & ~(np.abs(values) <= MAX_VALUE))
    if len(bad):
        raise InputError(
            f"Column {column.name!r} holds {str(column.iloc[bad[0]])!r} in row {bad[0] + 1}, which is not a "
            f"number within ±{MAX_VALUE:g}. Correct it, or leave it empty."
        )
    return values


def _labels(column: pd.Series, has_values: Bools) -> pd.Index:
    if len(absent := np.flatnonzero(column.isna().to_numpy() & has_values)):
        raise InputError(f"The id {column.name!r} is empty in row {absent[0] + 1}. Fill it in, or drop the row.")
    labels: pd.Index = pd.Index(column)
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    elif pd.api.types.infer_dtype(labels) in ("string", "date", "datetime"):
        with suppress(ValueError):  # other text is kept as it is written
            labels = pd.to_datetime(labels, format="ISO8601")
    if len(repeated := column[labels.duplicated() & labels.notna()]):
        raise InputError(
            f"The id {column.name!r} holds {written(repeated.iloc[0])} more than once. "
            "Keep one row a period, or name the column that tells the series apart as a BY group (--by)."
        )
    return labels
