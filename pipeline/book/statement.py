"""What a period really cost. For each machine, summed over its days,

    cost = visits × visit_cost + its share of each stop_cost + closing balance × exchange_rate × interest / 365
           + dry days × dry_day_cost + full days × full_day_cost

with the terms that each morning had. A machine with an `availability` puts no price on its dry and full days.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats
from cashcast.book import Book
from cashcast.frequency import day_number
from cashcast.pipeline.book import LOOK_BACK
from cashcast.pipeline.book.causes import dry_day_causes
from cashcast.pipeline.book.ledger import Ledger
from cashcast.pipeline.refills.demand import WEEK
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.replay import RULE_WARM_UP, RuleScore, best_rule
from cashcast.pipeline.refills.service import service_days
from cashcast.statement import CAUSES, Account, Spending, Statement

_DAYS_A_YEAR = 365
_FAIR_DAYS = 28  # A machine has several visits in these, so the last one matters little.
_COSTS = ["visits", "dry_days", "full_days", "interest", "cost"]  # These are the fields of `Spending`.


def make_statement(
    ledger: Ledger, book: Book, balances: pd.DataFrame, first: date, last: date, categories: tuple[str, ...] = ()
) -> Statement:
    """`balances` are the rows that the ledger was drawn up from, and `categories` the kinds of holiday."""
    columns = np.arange(ledger.closing.shape[1])
    in_period = (columns >= ledger.column(first)) & (columns <= ledger.column(last))
    latest = ledger.in_force[:, ledger.column(last)]
    machines = replace(ledger.terms.take(latest), ids=ledger.ids, capacity=ledger.capacity[:, ledger.column(last)])
    served = service_days(machines, ledger.calendars[latest], day_number(ledger.start) + columns, categories)

    table = _by_machine(ledger, machines, in_period)
    dry_days = dry_day_causes(ledger, ledger.dry & in_period, served, book, balances)
    for cause in CAUSES:
        table[cause] = (
            dry_days["series_id"][dry_days["cause"] == cause].value_counts().reindex(table.index, fill_value=0)
        )
    rule = _best_rule(ledger, machines, book, first, last, categories)
    # A machine that the rule could not be tried on is taken to cost the same under it.
    by_rule = table[_COSTS].astype(float)
    if rule:
        by_rule.update(rule.by_machine.set_index("series_id").astype(float))
    table.insert(list(table).index("cost") + 1, "rule_cost", by_rule["cost"] if rule else np.nan)

    table = table[(table["days"] > 0) | (table["visits"] > 0)]
    accounts = tuple(
        Account(
            currency=str(currency),
            machines=len(own),
            actual=_costs(own),
            rule=_costs(by_rule.loc[own.index]) if rule else None,
            rule_name=f"{rule.policy}, {rule.rule}" if rule else "",
            causes={cause: int(own[cause].sum()) for cause in CAUSES},
        )
        for currency, own in table.groupby("currency")
    )
    notes = tuple(_notes(ledger, book, table, in_period, first, last))
    if untried := len(table) - (len(rule.by_machine) if rule else 0):
        notes += (f"Machines with too few days or too little history to try a rule on: {untried:,}.",)
    return Statement(first, last, accounts, table.rename_axis("series_id").reset_index(), dry_days, notes)


def _by_machine(ledger: Ledger, machines: Machines, in_period: Bools) -> pd.DataFrame:
    def total(values: np.ndarray) -> np.ndarray:
        sums: np.ndarray = values[:, in_period].sum(axis=1)
        return sums

    cash, days = np.where(ledger.is_known, ledger.closing, 0), total(ledger.is_known)
    dry_day_cost, full_day_cost = ledger.term("dry_day_cost"), ledger.term("full_day_cost")
    shortages = ledger.dry * dry_day_cost + ledger.full * np.where(np.isnan(full_day_cost), dry_day_cost, full_day_cost)
    costs = {
        "visit_cost": total(ledger.visits * ledger.term("visit_cost") + _stop_costs(ledger)),
        "interest": total(cash * ledger.term("exchange_rate") * ledger.term("interest") / _DAYS_A_YEAR),
        "dry_cost": total(np.where(np.isnan(ledger.term("availability")), shortages, 0)),
    }
    columns = {
        "site": machines.site,
        "currency": machines.currency,
        "days": days,
        "visits": total(ledger.visits),
        "loaded": total(ledger.loaded),
        "average_cash": total(cash) / np.maximum(days, 1),
        "dry_days": total(ledger.dry),
        "full_days": total(ledger.full),
    }
    return pd.DataFrame(columns | costs | {"cost": sum(costs.values())}, ledger.ids)


def _stop_costs(ledger: Ledger) -> Floats:
    """The machines that one stop served share its cost equally. A machine with no site pays for each of its visits."""
    rows, columns = np.nonzero(ledger.visits)
    visits, sites = ledger.visits[rows, columns], ledger.terms.site[ledger.in_force[rows, columns]]
    at_site = pd.Series(visits).groupby([sites, columns])
    stops = np.where(sites == "", visits, at_site.transform("max") * visits / at_site.transform("sum"))
    costs = np.zeros(ledger.visits.shape)
    costs[rows, columns] = stops * ledger.term("stop_cost")[rows, columns]
    return costs


def _best_rule(
    ledger: Ledger, machines: Machines, book: Book, first: date, last: date, categories: tuple[str, ...]
) -> RuleScore | None:
    """On the machines that have every day of the period, and a week of history before it for the rule to go by.

    The rule starts from their real balances, and from the orders that were on their way.
    """
    start, stop = ledger.column(first), ledger.column(last) + 1
    has_history = np.isfinite(ledger.outflows[:, start - RULE_WARM_UP : start]).sum(axis=1) >= WEEK
    rows = np.flatnonzero(ledger.is_known[:, start:stop].all(axis=1) & has_history)
    if not len(rows):
        return None
    demand = ledger.demand[rows, start - RULE_WARM_UP : stop]
    demand[:, RULE_WARM_UP:] = np.where(np.isnan(ledger.demand), ledger.usual, ledger.demand)[rows, start:stop]
    on_order = np.full((len(rows), stop - start), np.nan)
    for row, name in enumerate(ledger.ids[rows]):
        for order in book.of(name):
            if order.status == "delivered" and order.order_date < first <= order.delivery[0] and order.date <= last:
                on_order[row, max((order.date - first).days, 0)] = order.load
    calendars, opening = ledger.calendars[ledger.in_force[rows, stop - 1]], ledger.closing[rows, start - 1]
    return best_rule(machines.take(rows), demand, day_number(first), calendars, categories, opening, on_order)


def _costs(rows: pd.DataFrame) -> Spending:
    visits, dry_days, full_days, interest, cost = rows[_COSTS].sum().tolist()
    return Spending(int(visits), int(dry_days), int(full_days), interest, cost)


def _notes(ledger: Ledger, book: Book, table: pd.DataFrame, in_period: Bools, first: date, last: date) -> Iterator[str]:
    known = ledger.is_known & in_period
    followed = known & ~ledger.is_read
    delivered = [order for order in book if order.status == "delivered" and first <= order.delivery[0] <= last]
    in_force = ledger.in_force[:, in_period]
    remarks = (
        (followed.sum(), "Days with no balance, which were worked out from the visits and the history"),
        (
            (followed & np.isnan(ledger.outflows)).sum(),
            "Of those, days that the history lacks too, and that are taken to have paid out as usual",
        ),
        (
            (table["days"] < in_period.sum()).sum(),
            f"Machines that count for part of the period, being new, gone or unread for over {LOOK_BACK.days} days",
        ),
        (sum(not order.is_confirmed for order in delivered), "Visits that were read from the balances, unconfirmed"),
        (sum(order.series_id not in ledger.ids for order in delivered), "Visits left out, of machines with no balance"),
        (
            sum(order.status == "sent" and first <= order.date <= last for order in book),
            "Orders that were due, are still open, and are not counted as visits",
        ),
        (
            (in_force != in_force[:, -1:]).any(axis=1).sum(),
            "Machines whose terms changed. Each day has that morning's costs, while the rule has the last day's",
        ),
    )
    yield from (f"{text}: {count:,}." for count, text in remarks if count)
    if in_period.sum() < _FAIR_DAYS:
        yield "So short a period flatters the rule, which can leave machines low and put off visits until after it."
