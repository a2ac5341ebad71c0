"""Each machine's days as they really were, put together from the balances, the deliveries and the history."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats, Ints
from cashcast.book import Book
from cashcast.frequency import day_number
from cashcast.pipeline.book import LOOK_BACK
from cashcast.pipeline.book.terms import StoredTerms, machines_with
from cashcast.pipeline.refills.demand import WEEK
from cashcast.pipeline.refills.machines import Machines

_ROUNDING = 1e-6  # This share of the capacity is no cash. A run keeps the history to seven digits.
_SELDOM = 0.25  # A machine that pays out on fewer of a weekday's dates is taken to be shut on that weekday.


@dataclass(frozen=True)
class Ledger:
    """The arrays are (machines, days), and their first day is `start`.

    terms      every set of terms that any machine had, each with its country code in `calendars`
    in_force   which of those a machine had on each morning
    is_read    whether the closing balance was read. Otherwise it follows from the day before
    is_known   whether the day lies between two balances that are not too far apart
    closing    the balance at the close
    filled_to  the balance after the day's visits, or NaN if there was none
    outflows   the net outflow, from the history or else the balances, or NaN if neither shows it
    """

    ids: pd.Index
    start: date
    terms: Machines
    calendars: np.ndarray
    in_force: Ints
    capacity: Floats
    is_read: Bools
    is_known: Bools
    closing: Floats
    visits: Ints
    loaded: Floats
    filled_to: Floats
    outflows: Floats

    def column(self, day: date) -> int:
        return (day - self.start).days

    def each_day(self, values: np.ndarray) -> np.ndarray:
        """One value for each set of terms becomes one for each machine and day."""
        spread: np.ndarray = values[self.in_force]
        return spread

    def term(self, name: str) -> Floats:
        """A number among the terms, with NaN where it is not set."""
        numbers: Floats = self.terms.terms[name].each(lambda value: np.nan if value is None else float(value))
        by_day: Floats = numbers[self.in_force]
        return by_day

    @cached_property
    def dry(self) -> Bools:
        """A day that closed with less than one note, at a machine from which cash was wanted."""
        return self._is_open & (self.closing < self._one_note) & self._is_wanted(self.outflows)

    @cached_property
    def full(self) -> Bools:
        """A day that closed with no room for one note, at a machine to which cash was brought."""
        return self._is_open & (self.closing > self.capacity - self._one_note) & self._is_wanted(-self.outflows)

    @cached_property
    def usual(self) -> Floats:
        """The mean outflow of that weekday, over the days on which the machine was neither dry nor full."""
        return np.nan_to_num(weekday_means(np.where(self.dry | self.full, np.nan, self.outflows)))

    @cached_property
    def demand(self) -> Floats:
        """The outflows, where a dry or full day is taken to have wanted at least its usual one."""
        wanted = np.where(self.dry, np.fmax(self.outflows, self.usual), self.outflows)
        return np.where(self.full, np.fmin(self.outflows, self.usual), wanted)

    @cached_property
    def _is_open(self) -> Bools:
        days = day_number(self.start) + np.arange(self.closing.shape[1])
        in_service = (days >= self.each_day(self.terms.back_on)) & (days <= self.each_day(self.terms.closes))
        is_open: Bools = self.is_known & in_service
        return is_open

    @cached_property
    def _one_note(self) -> Floats:
        smallest = self.terms.terms["notes"].each(lambda notes: float(min(notes, default=0)))
        one_note: Floats = np.maximum(self.each_day(smallest), _ROUNDING * self.capacity)
        return one_note

    @staticmethod
    def _is_wanted(flows: Floats) -> Bools:
        """An empty machine pays nothing whatever is asked of it, so on a day with no flow its habit decides."""
        habit = weekday_means(np.where(np.isnan(flows), np.nan, flows > 0))
        wanted: Bools = (flows > 0) | (~(flows < 0) & (habit >= _SELDOM))
        return wanted


def draw_up(
    ids: pd.Index, start: date, outflows: Floats, balances: pd.DataFrame, terms: Mapping[str, StoredTerms], book: Book
) -> Ledger:
    """`outflows` are the history's, from `start`. `balances` are rows of cashcast_book_balances within those days."""
    rows = ids.get_indexer(pd.Index(balances["series_id"]))
    columns = balances["date"].to_numpy("M8[D]").astype(np.int64) - day_number(start)
    reading = np.full(outflows.shape, np.nan)
    reading[rows, columns] = np.arange(len(balances))
    is_read = ~np.isnan(reading)
    # A morning's terms come with the balance of the night before. A machine's earliest days borrow its first terms.
    last_nights = pd.DataFrame(reading).ffill(axis=1).shift(1, axis=1).to_numpy()
    next_read = pd.DataFrame(reading).bfill(axis=1).to_numpy()
    reading_in_force = np.where(np.isnan(last_nights), next_read, last_nights).astype(np.int64)
    day_of = np.append(columns, np.nan)  # The day of each reading, with NaN at -1 for none.
    earlier, later = (day_of[np.nan_to_num(each, nan=-1).astype(np.int64)] for each in (last_nights, next_read))

    codes, terms_ids = pd.factorize(balances["terms_id"])
    used = [terms[terms_id] for terms_id in terms_ids]
    distinct = machines_with(used, balances["capacity"].groupby(codes).max().to_numpy())
    in_force, capacity = codes[reading_in_force], balances["capacity"].to_numpy()[reading_in_force]
    read = np.where(is_read, balances["balance"].to_numpy()[np.nan_to_num(reading).astype(np.int64)], np.nan)
    adds = (distinct.terms["mode"].each() == "add")[in_force]

    visits, loaded = _deliveries(book, ids, start, outflows.shape)
    closing, filled_to, outflows = _follow(read, np.where(visits > 0, loaded, np.nan), adds, capacity, outflows)
    calendars = np.array([each["calendar"] for each in used], object)
    is_known = later - earlier <= LOOK_BACK.days
    return Ledger(
        ids,
        start,
        distinct,
        calendars,
        in_force,
        capacity,
        is_read,
        is_known,
        closing,
        visits,
        loaded,
        filled_to,
        outflows,
    )


def weekday_means(values: Floats) -> Floats:
    """For each machine and day, the mean of that weekday's values that are not NaN."""
    means = np.full(values.shape, np.nan)
    for weekday in range(WEEK):
        own = values[:, weekday::WEEK]
        counts = np.isfinite(own).sum(axis=1, keepdims=True)
        means[:, weekday::WEEK] = np.nansum(own, axis=1, keepdims=True) / np.where(counts > 0, counts, np.nan)
    return means


def _deliveries(book: Book, ids: pd.Index, start: date, shape: tuple[int, ...]) -> tuple[Ints, Floats]:
    """Each day's count of visits, and the sum of their loads."""
    visits, loaded = np.zeros(shape, np.int64), np.zeros(shape)
    rows = {name: row for row, name in enumerate(ids)}
    for order in book:
        if order.status == "delivered" and order.series_id in rows:
            day, load = order.delivery
            if 0 <= (column := (day - start).days) < shape[1]:
                visits[rows[order.series_id], column] += 1
                loaded[rows[order.series_id], column] += load
    return visits, loaded


def _follow(read: Floats, loads: Floats, adds: Bools, capacity: Floats, known: Floats) -> tuple[Floats, Floats, Floats]:
    """The closing balances, those after a visit, and the outflows with those that two balances in a row show."""
    closing, filled_to, outflows = read.copy(), np.full(read.shape, np.nan), known.copy()
    expected = np.where(np.isnan(known), np.nan_to_num(weekday_means(known)), known)
    for day in range(1, read.shape[1]):
        before = closing[:, day - 1]
        filled_to[:, day] = np.minimum(loads[:, day] + np.where(adds[:, day], before, 0), capacity[:, day])
        opening = np.where(np.isnan(loads[:, day]), before, filled_to[:, day])
        followed = np.clip(opening - expected[:, day], 0, capacity[:, day])
        closing[:, day] = np.where(np.isnan(read[:, day]), followed, read[:, day])
        shown = np.where(np.isnan(read[:, day - 1]), np.nan, opening - read[:, day])
        outflows[:, day] = np.where(np.isnan(known[:, day]), shown, known[:, day])
    return closing, filled_to, outflows
