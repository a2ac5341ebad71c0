"""The rules that turn long rows into observations, the same for a file, a DataFrame and a SQL source."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.daily import daily_means, one_a_day
from cashcast.errors import InputError
from cashcast.frequency import day_number
from cashcast.history import DEPOSITS, NO_PARENT, UPTIME, KnownAhead, Observations
from cashcast.labels import Labels
from cashcast.limits import EARLIEST_DATE, LATEST_DATE, MAX_NAME_LENGTH, MAX_VALUE
from cashcast.notices import Notice
from cashcast.rows import NO_DAY, RowFaults, Rows, is_storable
from cashcast.uptime import SHARES, UptimeScale

_NEARLY_ALL = 0.9  # of the deposits, which leaves room for reversals


def observations(
    rows: Rows,
    *,
    describe: Callable[[int], str],
    scale: UptimeScale = SHARES,
    until: date | None = None,
    transactions: bool = False,
    lenient: bool = False,
) -> Observations:
    """One value for each series and day up to `until`, and the predictors of every day.

    Rows are summed if `transactions` is set or a series has several times of day. `describe` words a row's origin.
    """
    faults = RowFaults(lenient, describe, list(scale.notices))
    dated = _dated(rows, faults)
    rows = _named(dated if until is None else dated.take(dated.days <= day_number(until)), faults)
    summed = np.full(len(rows.ids.names), True) if transactions else several_times(rows)
    if not lenient:
        summed[:] = summed.any()
    rows = replace(rows, values=_within_limits(rows, rows.values, "the value is not a number", faults))
    if UPTIME in rows.covariates:
        rows = replace(rows, covariates={**rows.covariates, UPTIME: scale.shares(rows, faults)})
    if DEPOSITS in rows.covariates:
        rows = _with_deposits(rows, summed, faults)
    paths = _paths(rows, faults)
    predictors = _predictors(dated, rows.ids.names, faults)
    rows = one_a_day(_without_rows_ahead(rows), summed, faults)
    return Observations(
        ids=rows.ids.names,
        paths=paths,
        series=rows.ids.codes,
        days=rows.days,
        values=rows.values,
        transactions=bool(summed.any()),
        notices=tuple(faults.notices),
        covariates=rows.covariates,
        predictors=predictors,
    )


def several_times(rows: Rows) -> Bools:
    """For each of `rows.ids.names`, whether it has more than one time of day."""
    several = np.zeros(len(rows.ids.names), bool)
    if rows.times is not None:
        some_time = np.zeros(len(several), np.int64)
        some_time[rows.ids.codes] = rows.times
        several[rows.ids.codes[rows.times != some_time[rows.ids.codes]]] = True
    return several


def _dated(rows: Rows, faults: RowFaults) -> Rows:
    undated = rows.days == NO_DAY
    faults.refuse(rows, undated, "the date is missing or unreadable", "Write it as YYYY-MM-DD.")
    is_dated = rows.is_dated
    faults.refuse(rows, ~is_dated & ~undated, f"the date is outside the limits, {EARLIEST_DATE} to {LATEST_DATE}")
    return rows.take(is_dated)


def _named(rows: Rows, faults: RowFaults) -> Rows:
    """The rows that have an id, and whose names can be stored."""
    faults.refuse(rows, rows.ids.codes < 0, "the series id is missing")
    rows = rows.take(rows.ids.codes >= 0)
    unstorable = np.logical_or.reduce([_unstorable(labels) for labels in (rows.ids, *rows.levels)])
    faults.refuse(rows, unstorable, f"a name is over the limit of {MAX_NAME_LENGTH} characters, or holds a NUL")
    rows = rows.take(~unstorable)
    return replace(rows, ids=rows.ids.compact())


def _unstorable(labels: Labels) -> Bools:
    bad = np.array([not is_storable(name) for name in labels.names] + [False])
    return bad[labels.codes] if bad.any() else np.zeros(len(labels.codes), bool)


def _within_limits(rows: Rows, column: Floats, cause: str, faults: RowFaults) -> Floats:
    """The column, in which a cell that is no number is a fault and becomes unknown."""
    wild = (column > MAX_VALUE) | (column < -MAX_VALUE)
    faults.refuse(rows, wild, f"{cause} within ±{MAX_VALUE:g}", "Correct it, or leave it empty.")
    return np.where(wild, np.nan, column) if wild.any() else column


def _with_deposits(rows: Rows, summed: Bools, faults: RowFaults) -> Rows:
    """With deposits that are positive, and a payout of 0 where an empty cell beside them can only mean none."""
    written = rows.covariates[DEPOSITS]
    deposits = _within_limits(rows, written, "the deposits are not a number", faults)
    series, count = rows.ids.codes, len(rows.ids.names)

    group = series if faults.lenient else np.zeros_like(series)
    negatives, positives = np.bincount(group, deposits < 0), np.bincount(group, deposits > 0)
    has_minus = (negatives > _NEARLY_ALL * (negatives + positives))[group]
    message = "Took {:,} deposit(s) that are written with a minus sign as cash paid in"
    faults.warn("changed", rows, np.flatnonzero(has_minus & (deposits < 0)), message)
    deposits = np.where(has_minus, 0 - deposits, deposits)

    has_deposit = ~np.isnan(deposits)
    last_deposit = np.full(count, NO_DAY)
    np.maximum.at(last_deposit, series[has_deposit], rows.days[has_deposit])
    never_pays = np.bincount(series, ~np.isnan(rows.values), count) == 0
    only_takes = never_pays[series] & (rows.days <= last_deposit[series])
    message = "Took the payouts as 0 in {:,} row(s) of series that have deposits and never a payout"
    faults.warn("choice", rows, np.flatnonzero(only_takes), message)
    pays_none = only_takes | (summed[series] & has_deposit & np.isnan(rows.values))
    values = np.where(pays_none, 0.0, rows.values)
    values = np.where(np.isnan(deposits) & ~np.isnan(written), np.nan, values)  # the net flow is then unknown
    return replace(rows, values=values, covariates={**rows.covariates, DEPOSITS: deposits})


def _predictors(rows: Rows, ids: Sequence[str], faults: RowFaults) -> dict[str, KnownAhead]:
    """Takes the rows of every date, and gives the predictors of the series that have history, which are `ids`."""
    if not rows.predictors:
        return {}
    positions = {name: position for position, name in enumerate(ids)}
    series = np.array([*(positions.get(name, -1) for name in rows.ids.names), -1], np.int64)[rows.ids.codes]
    rows, series = rows.take(series >= 0), series[series >= 0]
    found = {}
    for name, column in rows.predictors.items():
        values = _within_limits(rows, column, f"the predictor {name!r} is not yes, no or a number", faults)
        found[name] = daily_means(KnownAhead(series, rows.days, values).take(~np.isnan(values)))
    return found


def _without_rows_ahead(rows: Rows) -> Rows:
    """A row after a series' last amount is there for its predictors, and does not say that a payout is unknown."""
    if not rows.predictors:
        return rows
    known = ~np.isnan(rows.values)
    if DEPOSITS in rows.covariates:
        known |= np.abs(rows.covariates[DEPOSITS]) > 0
    last_known = np.full(len(rows.ids.names), NO_DAY)
    np.maximum.at(last_known, rows.ids.codes[known], rows.days[known])
    ends = last_known[rows.ids.codes]
    return rows.take((rows.days <= ends) | (ends == NO_DAY))


def _paths(rows: Rows, faults: RowFaults) -> tuple[tuple[str | None, ...], ...]:
    if not rows.levels:
        return ((),) * len(rows.ids.names)
    parents = [_parents(rows, level, faults) for level in rows.levels]
    paths = tuple(zip(*parents, strict=True))
    faults.notices += orphan_notices(rows.ids.names, paths)
    return paths


def orphan_notices(ids: Sequence[str], paths: Sequence[Sequence[str | None]]) -> list[Notice]:
    orphans = [name for name, path in zip(ids, paths, strict=True) if None in path]
    if not orphans:
        return []
    message = f"{len(orphans):,} series with no parent put under {NO_PARENT}, such as {min(orphans)!r}."
    return [Notice("hierarchy", message, orphans[0] if len(orphans) == 1 else None)]


def _parents(rows: Rows, level: Labels, faults: RowFaults) -> list[str | None]:
    """Each series' value at one level. A blank cell claims nothing."""
    series = rows.ids.codes
    parent = np.full(len(rows.ids.names), -1)
    np.maximum.at(parent, series, level.codes)
    disputed = np.unique(series[(level.codes != parent[series]) & (level.codes >= 0)])
    if len(disputed):
        claims = np.flatnonzero(np.isin(series, disputed) & (level.codes >= 0))
        alphabetical = np.argsort(np.argsort(level.names))  # breaks a tie whatever the order of the rows
        claims = claims[np.lexsort((alphabetical[level.codes[claims]], rows.days[claims], series[claims]))]
        for own in np.split(claims, np.flatnonzero(np.diff(series[claims])) + 1):
            latest = own[-1]
            earlier = own[level.codes[own] != level.codes[latest]][-1]
            name, old, new = rows.ids.names[series[latest]], *(level.names[level.codes[r]] for r in (earlier, latest))
            if not faults.lenient:
                raise InputError(
                    f"Series {name!r} is under two parents: {old!r} at {faults.where(rows, earlier)} "
                    f"and {new!r} at {faults.where(rows, latest)}. Give it one parent throughout."
                )
            parent[series[latest]] = level.codes[latest]
            message = f"Series {name!r} is under both {old!r} and {new!r}; the latest, {new!r}, is used."
            faults.notices.append(Notice("hierarchy", message, name))
    return [level.name(code) for code in parent]
