"""A morning brings the book up to date, and the book tells the plan which vans to count on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from cashcast.arrays import Bools, Floats
from cashcast.book import Book, Order
from cashcast.frequency import day_date, day_number, weekdays
from cashcast.pipeline.book import LOOK_BACK
from cashcast.pipeline.book.confirmations import Confirmation, confirm, surprises
from cashcast.pipeline.book.readings import Stretch, read_deliveries
from cashcast.pipeline.book.visits import named
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.placed import Placed
from cashcast.results import QUANTILES

_Q10, _Q90 = (list(QUANTILES).index(name) for name in ("q10", "q90"))
_DEVIATIONS_APART = 2 * float(ndtri(0.9))  # This is the distance from q10 to q90 in a normal distribution.
_SATURDAY = 5

_Van = tuple[Order, date, float]  # An order, with the day and the load that are counted on.


@dataclass(frozen=True)
class Bookkeeping:
    """What the morning after `as_of` knows, and does with the book.

    machines  those with a usable balance, each `dated`
    served    (machines, days) service days, of which the last is `as_of`. They go back to the oldest open order
    """

    as_of: date
    machines: Machines
    served: Bools
    confirmations: Sequence[Confirmation]
    stretches: Sequence[Stretch]
    late_days: int

    def update(self, book: Book) -> None:
        """Record what has come, and flag what has not. Doing so again changes nothing."""
        confirm(book, self.confirmations)
        read_deliveries(book, self.stretches)
        confirmed = (order.delivery[0] for order in book if order.is_confirmed and order.kind != "extra")
        confirmed_until = min(max(confirmed, default=date.min), self.as_of)
        for order in book:
            # An order is overdue only if a balance or the carrier could have shown it. Until then it is taken as come.
            if order.status == "sent" and order.date <= max(self._balance_date(order), confirmed_until):
                if self._service_days_since(order) >= self.late_days:
                    book.change(order, late=True, status="lapsed", changed_by="time")
                else:
                    book.change(order, late=True)
            elif order.status in ("sent", "lapsed") and order.late and order.date > self.as_of:
                book.change(order, late=False, status="sent", changed_by="time")  # An earlier plan had a wrong date.

    def counted_on(self, book: Book) -> "CountedOn":
        """From a book that is up to date."""
        placed: list[_Van] = []
        delivered: list[_Van] = []
        late: list[_Van] = []
        for order in book:
            if order.status == "sent":
                (late if order.late else placed).append((order, order.date, order.load))
            elif order.status == "delivered" and order.delivery[0] > self._balance_date(order):
                (placed if order.delivery[0] > self.as_of else delivered).append((order, *order.delivery))
        return CountedOn(self._one_a_day(placed), self._one_a_day(delivered), self._one_a_day(late))

    def warnings(self, book: Book) -> list[str]:
        """What a person should hear of the changes to the book. On an ordinary morning there is nothing."""
        messages = surprises(book.changes)
        if late := [order for order in book if order.status == "sent" and order.late]:
            messages.append(f"The van is late for {named(late)}. Its load is still counted on.")
        if lapsed := [order for order in book.changes if order.status == "lapsed"]:
            messages.append(
                f"The van never came for {named(lapsed)}. That order has lapsed and is no longer counted on. "
                "Ask the carrier to drop it."
            )
        return messages

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.machines.ids)}

    def _balance_date(self, order: Order) -> date:
        """A machine with no balance this morning is not waited for longer than the book looks back."""
        row, oldest = self._rows.get(order.series_id), self.as_of - LOOK_BACK
        return oldest if row is None else max(day_date(self.machines.dated[row]), oldest)

    def _service_days_since(self, order: Order) -> int:
        """Monday to Friday stand in for the service days of a machine that has none, or is no longer listed."""
        row, passed = self._rows.get(order.series_id), (self.as_of - order.date).days
        if row is None or not self.served[row].any():
            return int((weekdays(day_number(self.as_of) - np.arange(passed)) < _SATURDAY).sum())
        return int(self.served[row, ::-1][:passed].sum())

    def _one_a_day(self, visits: Iterable[_Van]) -> Placed:
        """Added loads of one day are summed, and of several swaps the last ordered is left in the machine."""
        adds = self.machines.terms["mode"].each() == "add"
        loads: defaultdict[tuple[int, int], float] = defaultdict(float)
        for order, day, load in sorted(visits, key=lambda visit: visit[0].order_id):
            if (row := self._rows.get(order.series_id)) is not None:
                key = row, day_number(day)
                loads[key] = min(load + adds[row] * loads[key], self.machines.capacity[row])
        rows, days = np.array(list(loads), np.int64).reshape(-1, 2).T
        return Placed(self.machines.ids[rows], days, np.array(list(loads.values()), float))


@dataclass(frozen=True)
class CountedOn:
    """The book's orders as `plan_morning` takes them."""

    placed: Placed
    delivered: Placed
    late: Placed


def find_stretches(
    machines: Machines,
    earlier: Mapping[str, tuple[date, float]],
    outflows: Floats,
    served: Bools,
    demand: Demand,
    as_of: date,
) -> list[Stretch]:
    """For each machine that has an `earlier` balance and a forecast.

    `outflows` and `served` are (machines, days), and end with `as_of`. An outflow is NaN where the history has none.
    """
    length = outflows.shape[1]
    numbers = day_number(as_of) - np.arange(length)[::-1]
    days, periods = [day_date(number) for number in numbers], demand.periods(numbers)
    rows = demand.rows_of(machines.ids, machines.like)
    low, high = (demand.quantiles[:, :, level][rows] for level in (_Q10, _Q90))
    deviations = (high - low) / _DEVIATIONS_APART
    usual = np.maximum(np.abs(demand.means[rows]), deviations).mean(axis=1).tolist()
    unknown = np.isnan(outflows)
    expected = np.where(unknown, demand.means[rows][:, periods], outflows).tolist()
    variances = (unknown * deviations[:, periods] ** 2).tolist()
    adds, is_served = (machines.terms["mode"].each() == "add").tolist(), served[:, -length:].tolist()

    stretches = []
    for row, name in enumerate(machines.ids.tolist()):
        if name not in earlier or rows[row] < 0:
            continue
        opened, opening = earlier[name]
        start, stop = (opened - days[0]).days + 1, int(machines.dated[row] - numbers[0]) + 1
        if 0 <= start < stop:
            stretch = Stretch(
                series_id=name,
                site=machines.site[row] or None,
                currency=machines.currency[row] or None,
                capacity=float(machines.capacity[row]),
                adds=adds[row],
                opening=opening,
                closing=float(machines.balance[row]),
                days=days[start:stop],
                outflows=expected[row][start:stop],
                served=is_served[row][start:stop],
                spread=sum(variances[row][start:stop]) ** 0.5,
                usual=usual[row],
            )
            stretches.append(stretch)
    return stretches
