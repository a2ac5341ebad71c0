"""A separate analysis for each BY group."""

import warnings
from collections.abc import Hashable, Sequence

import pandas as pd

from cashcast.errors import InputError, InputWarning
from cashcast.models.statespace.options import Interval, Options
from cashcast.models.statespace.procedure import Fit, fit_sample
from cashcast.models.statespace.sample import as_names, check_columns, numbers, take_sample
from cashcast.models.statespace.timeline import check_spacing, written

Key = tuple[Hashable, ...]


def fit_groups(
    table: pd.DataFrame,
    variables: str | Sequence[str],
    options: Options | None = None,
    *,
    by: str | Sequence[str],
    id: str | None = None,
    interval: Interval | None = None,
    intper: int | None = None,
) -> dict[Key, Fit]:
    """`fit` for each combination of values in the `by` columns, in the order in which they first appear.

    A group that cannot be fitted is left out with an `InputWarning`. If none can, that is an `InputError`.
    """
    variables, by, options = as_names(variables), as_names(by), options or Options()
    check_columns(table, variables, [*by] if id is None else [*by, id])
    check_spacing(id, interval, intper)
    options.check_variables(variables)
    if not by or table.empty:
        raise InputError("There are no groups. Give a table with rows, and name at least one BY column.")
    table = table.reset_index(drop=True)
    for name in variables:
        table[name] = numbers(table[name])
    fits, failures = {}, {}
    for key, rows in table.groupby(list(by), sort=False, dropna=False, observed=True):
        try:
            fits[key] = fit_sample(take_sample(rows, variables, id, interval, intper), options)
        except InputError as error:
            failures[key] = error
    if not fits:
        first, cause = next(iter(failures.items()))
        raise InputError(f"No group could be fitted. {group_label(by, first)}: {cause}")
    for key, fitted in fits.items():
        for message in fitted.warnings:
            warnings.warn(f"{group_label(by, key)}: {message}", InputWarning, stacklevel=2)
    for key, cause in failures.items():
        warnings.warn(f"{group_label(by, key)} is left out. {cause}", InputWarning, stacklevel=2)
    return fits


def group_label(by: Sequence[str], key: Key) -> str:
    values = ("(none)" if pd.isna([value])[0] else written(value) for value in key)
    return ", ".join(f"{name}={value}" for name, value in zip(by, values, strict=True))
