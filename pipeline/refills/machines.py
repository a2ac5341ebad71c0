"""The user's table of machines, checked: each one's balance, capacity and terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import InputError
from cashcast.frames import numbers, shown
from cashcast.labels import Labels, as_text
from cashcast.notices import Notice
from cashcast.pipeline.refills import cells
from cashcast.pipeline.refills.banknotes import payable_bundle
from cashcast.rows import NO_DAY
from cashcast.settings.refills import RefillSettings, Terms
from cashcast.settings.validation import validate

_NEEDED = ("series_id", "balance", "capacity")
_DATES = ("as_of", "balance_date", "date")  # names for the day of a balance; the first that is there counts
_NEAR_MISS = 0.85  # difflib's ratio: `lead_day` is taken for a slip, and `leader` is not


@dataclass(frozen=True)
class Term:
    """One setting for each machine: machine i has `values[codes[i]]`."""

    codes: Ints
    values: list[Any]

    def each(self, convert: Callable[[Any], object] = lambda value: value) -> np.ndarray:
        """What `convert` makes of each machine's value. It is called once for each distinct one."""
        converted: np.ndarray = np.array([convert(value) for value in self.values])[self.codes]
        return converted


@dataclass(frozen=True)
class Machines:
    """In the order of their ids.

    dated   the day at whose close each balance was read, or NO_DAY if the table does not say
    terms   by the names of `Terms`
    faults  why a machine cannot be planned, by its position
    """

    ids: pd.Index
    balance: Floats
    capacity: Floats
    dated: Ints
    terms: dict[str, Term]
    faults: dict[int, str]
    notices: tuple[Notice, ...]

    def take(self, rows: Ints) -> "Machines":
        """Of machines that have no fault."""
        terms = {name: Term(term.codes[rows], term.values) for name, term in self.terms.items()}
        return Machines(self.ids[rows], self.balance[rows], self.capacity[rows], self.dated[rows], terms, {}, ())


def read_machines(
    frame: pd.DataFrame, settings: RefillSettings, *, lenient: bool = False, balances: bool = True
) -> Machines:
    """A machine with a fault is an InputError, unless `lenient`. A replay needs no `balances`, and ignores them."""
    needed = _NEEDED if balances else ("series_id", "capacity")
    optional = ("balance", *_DATES, *Terms.model_fields)
    try:
        table = cells.our_columns(frame, settings.columns, needed, optional, "refill.columns")
    except InputError as error:
        raise InputError(f"Cannot read the machines. {error}") from None
    if not balances:
        table = table.drop(columns=list(_DATES), errors="ignore").assign(balance=0.0)
    notices = list(_unused_columns(frame, table, settings))
    table, repeated = _one_row_each(_named(table, lenient, notices))
    if table.empty:
        raise InputError("The table of machines has no rows. Give each machine's series_id, balance and capacity.")

    faults = dict.fromkeys(np.flatnonzero(repeated).tolist(), "it is listed twice, with different values")
    balance, capacity = (_amounts(table[name], faults) for name in ("balance", "capacity"))
    _blame(faults, capacity == 0, lambda _: "its capacity is 0")
    _blame(
        faults,
        balance > capacity,
        lambda row: f"its balance of {balance[row]:,.10g} is more than its capacity of {capacity[row]:,.10g}",
    )
    terms = {name: _term(name, table, settings, faults) for name in Terms.model_fields}
    least = smallest_loads(terms)
    _blame(faults, least > capacity, lambda row: f"its capacity is less than one bundle of {least[row]:,.10g}")
    dated = _dates(table)
    for name in [name for name in _DATES if name in table][:1]:
        unreadable = (dated == NO_DAY) & ~cells.blank(table[name])
        _blame(faults, unreadable, lambda row: f"its balance's date {_cell(table, row)} is not a YYYY-MM-DD date")

    ids = pd.Index(table["series_id"], dtype="str", name=None)
    if faults and not lenient:
        row, others = min(faults), f" and {len(faults) - 1:,} more with faults" if len(faults) > 1 else ""
        raise InputError(f"Cannot plan machine {shown(ids[row])}: {faults[row]}. Correct or remove its row{others}.")
    return Machines(ids, balance, capacity, dated, terms, faults, tuple(notices))


def smallest_loads(terms: dict[str, Term], otherwise: Floats | None = None) -> Floats:
    """Each machine's bundle, or `otherwise` if it has none, made a whole number of its notes. 0 if it has neither."""
    bundles = terms["bundle"].each(lambda bundle: bundle or 0.0)
    if otherwise is not None:
        bundles = np.where(bundles > 0, bundles, otherwise)
    pairs, codes = np.unique(
        bundles + 1j * terms["notes"].each(lambda notes: min(notes, default=0)), return_inverse=True
    )
    return np.array([payable_bundle(pair.real, pair.imag) for pair in pairs.tolist()])[codes]


def _unused_columns(frame: pd.DataFrame, table: pd.DataFrame, settings: RefillSettings) -> Iterator[Notice]:
    """Those that look as if they were meant to be used."""
    known = {*_NEEDED, *_DATES, *Terms.model_fields, *map(cells.plain, settings.columns.values())}
    absent = [name for name in Terms.model_fields if name not in table]
    for header in frame.columns:
        name = cells.plain(header)
        if name == "max_visits":
            yield Notice("refill", f"The column {header!r} is not used: set refill.max_visits, for the whole fleet.")
        elif name not in known and (near := get_close_matches(name, absent, 1, _NEAR_MISS)):
            yield Notice("refill", f"The machines' column {header!r} is not used. Did you mean {near[0]!r}?")


def _named(table: pd.DataFrame, lenient: bool, notices: list[Notice]) -> pd.DataFrame:
    """The rows that have an id, with it as text."""
    ids = Labels.of(table["series_id"])
    if count := int((ids.codes < 0).sum()):
        if not lenient:
            raise InputError(
                f"Row {ids.codes.argmin() + 1} of the machines has no series_id. Fill it in, or remove it."
            )
        notices.append(Notice("refill", f"Rows of the machines that have no series_id were set aside: {count:,}."))
    names = pd.array(ids.names, dtype="str").take(ids.codes[ids.codes >= 0])
    return table[ids.codes >= 0].assign(series_id=names)


def _one_row_each(table: pd.DataFrame) -> tuple[pd.DataFrame, Bools]:
    """Of a machine's rows, the one with the latest date. Also whether several that differ tied for that."""
    repeated = np.zeros(len(table), bool)
    if table["series_id"].duplicated().any():
        dated = pd.Series(_dates(table), table.index)
        table = table[dated == dated.groupby(table["series_id"]).transform("max")]
        table = table[~table.astype(str).duplicated()]
        repeated = table["series_id"].duplicated(keep=False).to_numpy()
    order = table["series_id"].argsort().to_numpy()
    order = order[~table["series_id"].duplicated().to_numpy()[order]]
    return table.iloc[order].reset_index(drop=True), repeated[order]


def _dates(table: pd.DataFrame) -> Ints:
    name = next((name for name in _DATES if name in table), None)
    return cells.days(table[name]) if name else np.full(len(table), NO_DAY)


def _cell(table: pd.DataFrame, row: int) -> str:
    return shown(as_text(next(table[name] for name in _DATES if name in table).iloc[row]))


def _amounts(column: "pd.Series[Any]", faults: dict[int, str]) -> Floats:
    values = numbers(column)
    _blame(faults, np.isnan(values), lambda _: f"its {column.name} is missing")
    _blame(faults, np.isinf(values), lambda row: f"its {column.name} {shown(as_text(column.iloc[row]))} is no number")
    _blame(faults, values < 0, lambda row: f"its {column.name} of {values[row]:,.10g} is negative")
    return np.where(np.isinf(values), np.nan, values)


def _term(name: str, table: pd.DataFrame, settings: RefillSettings, faults: dict[int, str]) -> Term:
    """An empty cell leaves the setting as it is."""
    values = [getattr(settings, name)]
    if name not in table:
        return Term(np.zeros(len(table), np.int64), values)
    column = table[name].mask(cells.blank(table[name]))
    codes, distinct = pd.factorize(column.map(_hashable) if column.dtype == object else column)
    refused = {}
    for code, cell in enumerate(distinct.tolist()):
        try:
            values.append(getattr(validate(Terms, {name: cell}), name))
        except InputError as error:
            values.append(values[0])
            refused[code] = str(error).removeprefix("Bad setting ").rstrip(".")
    advice = f'(if that column means something else, set refill.columns={{{name}=""}})'
    _blame(faults, np.isin(codes, list(refused)), lambda row: f"it has a bad {refused[codes[row]]} {advice}")
    return Term(codes + 1, values)


def _hashable(cell: object) -> object:
    if isinstance(cell, dict):
        return ",".join(f"{key}={value}" for key, value in cell.items())
    return tuple(cell) if isinstance(cell, list | set | np.ndarray) else cell


def _blame(faults: dict[int, str], rows: Bools, describe: Callable[[int], str]) -> None:
    """A machine's first fault is the one that is told."""
    for row in np.flatnonzero(rows).tolist():
        faults.setdefault(row, describe(row))
