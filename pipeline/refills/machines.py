"""The user's table of machines, checked: each one's balance, capacity and terms."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError
from cashcast.frames import shown
from cashcast.frequency import day_number
from cashcast.labels import as_text
from cashcast.notices import Notice
from cashcast.pipeline.refills.banknotes import payable_bundle
from cashcast.rows import NO_DAY, UNKNOWN_MARKS
from cashcast.settings.refills import RefillSettings, Terms
from cashcast.settings.validation import validate
from cashcast.user_tables import Form, Heading, Holds, UserTable

NEVER = np.iinfo(np.int64).max  # a day after every other

_BALANCE = (Heading("balance", Holds.AMOUNT, needed=True), Heading("as_of", Holds.DATE, also=("balance_date", "date")))
_YES, _NO = ("yes", "y", "true", "t", "1"), ("no", "n", "false", "f", "0")
_NOON = np.timedelta64(12, "h")


@dataclass(frozen=True)
class MachineSetting:
    """One setting for each machine: machine i has `values[codes[i]]`."""

    codes: Ints
    values: list[Any]

    def each(self, convert: Callable[[Any], object] = lambda value: value) -> np.ndarray:
        """What `convert` makes of each machine's value. It is called once for each distinct one."""
        converted: np.ndarray = np.array([convert(value) for value in self.values])[self.codes]
        return converted

    def take(self, rows: Ints) -> "MachineSetting":
        return MachineSetting(self.codes[rows], self.values)


@dataclass(frozen=True)
class Machines:
    """In the order of their ids. A name that the table leaves out is "".

    dated         the day at whose close each balance was read, or NO_DAY if the table does not say
    site          the name of the stop that it shares with others
    like          the machine whose forecast serves until it has history of its own
    back_on       the first day on which it is in service again: NO_DAY if it is now, and NEVER if no day is known
    closes        its last day, or NEVER
    terms         by the names of `Terms`
    faults        why a machine cannot be planned, by its position
    lenient       whether a fault only sets its machine aside, as it does in a database's table
    assumed_mark  how a file's amounts were read, if they would also fit the other decimal mark
    """

    ids: pd.Index
    balance: Floats
    capacity: Floats
    dated: Ints
    site: np.ndarray
    currency: np.ndarray
    like: np.ndarray
    back_on: Ints
    closes: Ints
    terms: dict[str, MachineSetting]
    faults: dict[int, str]
    notices: tuple[Notice, ...] = ()
    lenient: bool = False
    assumed_mark: str | None = None

    def take(self, rows: Ints) -> "Machines":
        """These machines, which must have no fault."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays: dict[str, Any] = {name: each[rows] for name, each in values.items() if isinstance(each, np.ndarray)}
        terms = {name: term.take(rows) for name, term in self.terms.items()}
        return replace(self, ids=self.ids[rows], terms=terms, faults={}, notices=(), **arrays)

    def with_faults(self, faults: dict[int, str]) -> "Machines":
        """With these machines set aside. Unless we are lenient, the first is an InputError."""
        if faults and not self.lenient:
            row = min(faults)
            others = f" and {len(faults) - 1:,} more with faults" if len(faults) > 1 else ""
            raise InputError(
                f"Cannot plan machine {shown(self.ids[row])}: {faults[row]}. Correct or remove its row{others}."
            )
        return replace(self, faults=faults | self.faults)


def machines_form(settings: RefillSettings, balances: bool = True) -> Form:
    """The columns of the machines. A replay needs no `balances`, and ignores them."""
    headings = (
        Heading("series_id", Holds.NAME, needed=True),
        *(_BALANCE if balances else ()),
        Heading("capacity", Holds.AMOUNT, needed=True),
        *(Heading(name, Holds.NAME) for name in ("site", "currency", "like")),
        *(Heading(name, Holds.ANY) for name in ("out_of_service", "closes", *Terms.model_fields)),
    )
    ignored = () if balances else tuple(spelling for heading in _BALANCE for spelling in heading.spellings)
    return Form("the machines", "machine", headings, ignored, settings.columns, "refill.columns")


def read_machines(
    frame: pd.DataFrame, settings: RefillSettings, *, lenient: bool = False, balances: bool = True
) -> Machines:
    """From a DataFrame. A machine with a fault is an InputError, unless `lenient`."""
    return machines_of(machines_form(settings, balances).read(frame, lenient=lenient), settings)


def machines_of(table: UserTable, settings: RefillSettings) -> Machines:
    """From the rows of `machines_form`."""
    has_balances = "balance" in table
    balance = table["balance"] if has_balances else np.zeros(len(table))
    stamps = table["as_of"] if has_balances else np.full(len(table), np.datetime64("NaT", "s"))
    terms = {name: _setting(name, table, settings) for name in Terms.model_fields}
    _check_amounts(table, balance, smallest_loads(terms))
    every_row = Machines(
        ids=pd.Index(table["series_id"], dtype="str"),
        balance=balance,
        capacity=table["capacity"],
        dated=_closing_days(stamps),
        site=table["site"],
        currency=table["currency"],
        like=table["like"],
        back_on=_days(table, "out_of_service", {**dict.fromkeys(_YES, NEVER), **dict.fromkeys(_NO, NO_DAY)}, NO_DAY),
        closes=_days(table, "closes", dict.fromkeys(_NO, NEVER), NEVER),
        terms=terms,
        faults={},
        lenient=table.lenient,
        assumed_mark=table.assumed_mark,
    )
    rows = _one_row_each(table, stamps)
    if not len(rows):
        raise InputError("The table of machines has no rows. Give each machine's series_id, balance and capacity.")
    faults = {machine: table.faults[row] for machine, row in enumerate(rows.tolist()) if row in table.faults}
    return replace(every_row.take(rows), notices=tuple(table.notices)).with_faults(faults)


def smallest_loads(terms: dict[str, MachineSetting], otherwise: Floats | None = None) -> Floats:
    """Each machine's bundle, or `otherwise` if it has none, made a whole number of its straps. 0 if it has neither."""
    bundles = terms["bundle"].each(lambda bundle: bundle or 0.0)
    if otherwise is not None:
        bundles = np.where(bundles > 0, bundles, otherwise)
    smallest_notes = terms["notes"].each(lambda notes: min(notes, default=0))
    straps = smallest_notes * terms["strap"].each(lambda strap: strap or 1)
    pairs, codes = np.unique(np.column_stack([bundles, straps]), axis=0, return_inverse=True)
    return np.array([payable_bundle(bundle, strap) for bundle, strap in pairs.tolist()])[codes.ravel()]


def _check_amounts(table: UserTable, balance: Floats, least_load: Floats) -> None:
    capacity = table["capacity"]
    table.blame(capacity == 0, lambda _: "its capacity is 0")
    table.blame(
        balance > capacity,
        lambda row: f"its balance of {balance[row]:,.10g} is more than its capacity of {capacity[row]:,.10g}",
    )
    table.blame(least_load > capacity, lambda row: f"its capacity is less than one bundle of {least_load[row]:,.10g}")


def _closing_days(stamps: np.ndarray) -> Ints:
    """The day whose close is nearest. A balance read at 02:00 is last night's, and a plain date is that day's."""
    days = stamps.astype("M8[D]")
    in_the_morning = (stamps > days) & (stamps < days + _NOON)
    closing: Ints = days.view(np.int64) - in_the_morning
    return closing


def _one_row_each(table: UserTable, stamps: np.ndarray) -> Ints:
    """Each machine's latest row, in the order of their ids. Rows that differ, with none the latest, are a fault."""
    ids = table["series_id"]
    for row in np.flatnonzero(ids == "")[:1].tolist():
        if not table.lenient:
            raise InputError(f"The machine in {table.place(row)} has no series_id. Fill it in, or remove the row.")
        count = (ids == "").sum()
        table.notices.append(Notice("refill", f"Rows of the machines with no series_id were set aside: {count:,}."))
    rows = pd.DataFrame({"id": ids, "stamp": stamps})[ids != ""]
    if rows["id"].duplicated().any():
        is_plain_date = rows["stamp"] == rows["stamp"].dt.normalize()
        read_at = rows["stamp"].mask(is_plain_date, rows["stamp"] + pd.Timedelta(hours=23, minutes=59, seconds=59))
        is_older = read_at < read_at.groupby(rows["id"]).transform("max")
        if is_older.any():
            message = f"Of each machine's balances the latest is used. Older rows were left out: {is_older.sum():,}."
            table.notices.append(Notice("choice", message))
        rows = rows[~is_older]
        cells = pd.DataFrame({name: table[name][rows.index] for name in table.given}, rows.index)
        _blame_rivals(table, rows["id"][~cells.map(str).duplicated() | rows.index.isin(table.faults)])
    positions: Ints = rows.drop_duplicates("id").sort_values("id").index.to_numpy()
    return positions


def _blame_rivals(table: UserTable, ids: "pd.Series[str]") -> None:
    """`ids` are those of the distinct rows, by position. If one of a machine's rows has a fault, that is the cause."""
    for _, rivals in ids[ids.duplicated(keep=False)].groupby(ids):
        causes = [table.faults[row] for row in rivals.index if row in table.faults]
        table.faults[int(rivals.index[0])] = causes[0] if causes else "it is listed twice, with different values"


def _setting(name: str, table: UserTable, settings: RefillSettings) -> MachineSetting:
    """An empty cell leaves the setting as it is."""
    usual = getattr(settings, name)
    codes, values = _convert(table, name, lambda cell: getattr(validate(Terms, {name: cell}), name), usual)
    return MachineSetting(codes, values)


def _days(table: UserTable, name: str, words: dict[str, int], empty: int) -> Ints:
    """A column of dates, or of `words` that stand for a day."""

    def read(cell: object) -> int:
        text = as_text(cell).strip()
        if text.lower() in (*words, *UNKNOWN_MARKS):
            return words.get(text.lower(), empty)
        try:
            return day_number(datetime.fromisoformat(text).date())
        except ValueError:
            wanted = "yes, no or a YYYY-MM-DD date" if "yes" in words else "a YYYY-MM-DD date"
            raise InputError(f"{name}: {shown(text)} is not {wanted}") from None

    codes, days = _convert(table, name, read, empty)
    return np.array(days, np.int64)[codes]


def _convert(table: UserTable, name: str, convert: Callable[[object], Any], empty: Any) -> tuple[Ints, list[Any]]:
    """Row i has `values[codes[i]]`. Each distinct cell is converted once, and one that is refused is a fault."""
    if name not in table:
        return np.zeros(len(table), np.int64), [empty]
    codes, cells = pd.factorize(pd.Series([_hashable(cell) for cell in table[name]], dtype=object))
    values, causes = [empty], {}
    for code, cell in enumerate(cells.tolist()):
        try:
            values.append(convert(cell))
        except InputError as error:
            values.append(empty)
            causes[code] = str(error).removeprefix("Bad setting ").rstrip(".")
    advice = f'(if that column means something else, set refill.columns={{{name}=""}})'
    table.blame(np.isin(codes, list(causes)), lambda row: f"it has a bad {causes[codes[row]]} {advice}")
    return codes + 1, values


def _hashable(cell: object) -> object:
    if isinstance(cell, dict):
        return ",".join(f"{key}={value}" for key, value in cell.items())
    return tuple(cell) if isinstance(cell, list | set | np.ndarray) else cell
