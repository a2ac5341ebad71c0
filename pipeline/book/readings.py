"""Deliveries that nobody confirmed, read from the balances.

Between two balances of a machine, each day follows

    closing = clip(after a visit - net outflow, 0, capacity)

where a swap leaves its load, and an added load comes on top. The outflows are the history's where it has them, and
else the forecast's. An order was delivered if its visit explains the later balance at least as well as no visit does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import hypot
from statistics import median

from cashcast.book import Book, Order
from cashcast.pipeline.book.confirmations import add_extra_visit
from cashcast.pipeline.book.visits import Visit

# A balance and the history seldom agree exactly, since they are cut off at different times of day. How far they may
# differ is measured each morning over the fleet, in days of a machine's usual flow.
_MEDIANS = 5  # Of normal errors, fewer than one in a thousand exceeds five times their median size.
_LEAST_NOISE = 0.01
_ASSUMED_NOISE = 0.5  # This serves where too few machines can be compared.
_FEWEST_COMPARED = 3
_DEVIATIONS = 3  # The outflow of days that have only a forecast may be off by this many standard deviations.
# Where only a forecast tells a visit from none, most vans are still on time. With normal errors, odds of nine to one
# outweigh √(2 ln 9) standard deviations.
_BENEFIT_OF_DOUBT = 2.1

_Guess = list[tuple[Order, date]]  # Some orders, each with the day on which it may have come.


@dataclass(frozen=True, slots=True)
class Stretch:
    """The days of one machine from one balance to the next.

    days      from the day after the `opening` balance to that of the `closing` one
    outflows  each day's net outflow
    served    whether each is a service day
    spread    the standard deviation of the outflows' sum, which is 0 if the history has them all
    usual     the size of a usual day's flow
    """

    series_id: str
    site: str | None
    currency: str | None
    capacity: float
    adds: bool
    opening: float
    closing: float
    days: list[date]
    outflows: list[float]
    served: list[bool]
    spread: float
    usual: float

    @property
    def moved_against_the_flow(self) -> bool:
        """Such as a rise at a machine that paid out, which only a visit explains."""
        return self.closing != self.opening and (self.closing - self.opening) * sum(self.outflows) >= 0

    def balance_after(self, visits: Sequence[tuple[date, float]], last: date | None = None) -> float:
        """The balance that these visits lead to, at the close of the `last` day."""
        balance = self.opening
        for day, outflow in zip(self.days, self.outflows, strict=True):
            if last and day > last:
                break
            for load in (load for visited, load in visits if visited == day):
                balance = min(load + self.adds * balance, self.capacity)
            balance = min(max(balance - outflow, 0.0), self.capacity)
        return balance

    def load_needed(self, day: date, earlier: Sequence[tuple[date, float]] = ()) -> float:
        """The load on `day` that leads to the closing balance."""
        paid_since = sum(self.outflows[self.days.index(day) :])
        found = self.balance_after(earlier, day - timedelta(days=1))
        return round(min(max(self.closing + paid_since - self.adds * found, 0.0), self.capacity), 2)


def read_deliveries(book: Book, stretches: Sequence[Stretch]) -> None:
    noise = _noise(book, stretches)
    for stretch in stretches:
        _read_stretch(book, stretch, noise * stretch.usual + _DEVIATIONS * stretch.spread)


def _noise(book: Book, stretches: Sequence[Stretch]) -> float:
    """Most machines had no visit, or just those that were due."""
    errors = []
    for stretch in stretches:
        if stretch.spread == 0 and stretch.usual > 0:
            orders = book.of(stretch.series_id)
            known = _known_visits(orders, stretch)
            due = _visits(_on_time(_due(orders, stretch), stretch, known))
            error = min(abs(stretch.closing - stretch.balance_after(visits)) for visits in (known, known + due))
            errors.append(error / stretch.usual)
    return max(_MEDIANS * median(errors), _LEAST_NOISE) if len(errors) >= _FEWEST_COMPARED else _ASSUMED_NOISE


def _read_stretch(book: Book, stretch: Stretch, tolerance: float) -> None:
    if stretch.closing == stretch.opening > 0 and stretch.spread > 0:
        return  # A balance that has not moved at all may come from a stuck feed, and a forecast cannot tell.
    orders = book.of(stretch.series_id)
    known = _known_visits(orders, stretch)
    gap = stretch.closing - stretch.balance_after(known)
    # A balance that moved with the flow may only show that the forecast was wrong.
    is_sure = stretch.moved_against_the_flow or (stretch.spread == 0 and stretch.closing != stretch.opening)
    shows_visit = abs(gap) > tolerance and is_sure
    on_time = _on_time(_due(orders, stretch), stretch, known)

    for guess in _guesses(orders, stretch, known, on_time, shows_visit):
        allowed = min(tolerance, abs(gap))
        if not shows_visit and all(day == order.date for order, day in guess):
            allowed = hypot(gap, _BENEFIT_OF_DOUBT * stretch.spread)
        if abs(stretch.closing - stretch.balance_after([*known, *_visits(guess)])) <= allowed:
            for order, day in guess:
                _record(book, stretch, order, day, order.load)
            return
    if known:
        return
    # No order came as it was ordered, so a due one may have come with another load. A swap can move the balance
    # either way, but only the history can tell a small swap from a busy day.
    moved_their_way = gap * (stretch.balance_after(_visits(on_time)) - stretch.balance_after([])) > 0
    could_be_swap = not stretch.adds and stretch.spread == 0
    if shows_visit and on_time and (moved_their_way or could_be_swap):
        *earlier, (last, last_day) = on_time
        for order, day in earlier:
            _record(book, stretch, order, day, order.load)
        _record(book, stretch, last, last_day, stretch.load_needed(last_day, _visits(earlier)))
    elif shows_visit and stretch.moved_against_the_flow:
        day = stretch.days[-1]
        visit = Visit(stretch.series_id, stretch.site, stretch.currency, day, stretch.load_needed(day), row=0)
        add_extra_visit(book, visit, "balances", doubt_days=len(stretch.days) - 1)


def _known_visits(orders: Sequence[Order], stretch: Stretch) -> list[tuple[date, float]]:
    return [order.delivery for order in orders if order.delivered_on in stretch.days]


def _due(orders: Sequence[Order], stretch: Stretch) -> list[Order]:
    return [order for order in orders if order.status == "sent" and order.date <= stretch.days[-1]]


def _possible_days(order: Order, stretch: Stretch, known: Sequence[tuple[date, float]]) -> list[date]:
    """The likeliest first: its own day, later service days, other later days, and then earlier ones.

    A known swap hides every visit up to its own day.
    """
    hidden_until = date.min if stretch.adds else max((day for day, _ in known), default=date.min)
    ranked = [
        (day != order.date, day < order.date, not served, abs(day - order.date), day)
        for day, served in zip(stretch.days, stretch.served, strict=True)
        if day >= order.order_date and day > hidden_until
    ]
    return [each[-1] for each in sorted(ranked)]


def _on_time(due: Sequence[Order], stretch: Stretch, known: Sequence[tuple[date, float]]) -> _Guess:
    """Each due order on its likeliest day. Two swaps do not come on one day."""
    guess: _Guess = []
    for order in due:
        for day in _possible_days(order, stretch, known)[:1]:
            if stretch.adds or all(day != taken for _, taken in guess):
                guess.append((order, day))
    return guess


def _guesses(
    orders: Sequence[Order], stretch: Stretch, known: Sequence[tuple[date, float]], on_time: _Guess, shows_visit: bool
) -> Iterator[_Guess]:
    """The likeliest first. A van that is early, or whose order has lapsed, needs a balance that `shows_visit`."""
    if on_time:
        yield on_time
    due = _due(orders, stretch)
    others = [order for order in orders if shows_visit and order.status in ("sent", "lapsed") and order not in due]
    for order in (*due, *reversed(others)):
        for day in _possible_days(order, stretch, known):
            if shows_visit or day >= order.date:
                yield [(order, day)]


def _visits(guess: _Guess) -> list[tuple[date, float]]:
    return [(day, order.load) for order, day in guess]


def _record(book: Book, stretch: Stretch, order: Order, day: date, load: float) -> None:
    book.change(
        order,
        status="delivered",
        late=day > order.date,
        delivered_on=day,
        delivered_load=load,
        doubt_days=max(day - stretch.days[0], stretch.days[-1] - day).days,
        changed_by="balances",
    )
