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
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.service import service_days
from cashcast.statement import CAUSES, Account, Costs, Statement

_DAYS_A_YEAR = 365
_COSTS = ["visits", "dry_days", "full_days", "interest", "cost"]  # These are the fields of `Costs`.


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
    rule_name, by_rule = _rule(ledger, machines, book, table, first, last, categories)
    table.insert(list(table).index("cost") + 1, "rule_cost", np.nan if by_rule is None else by_rule["cost"])

    table = table[(table["days"] > 0) | (table["visits"] > 0)]
    accounts = tuple(
        Account(
            currency=str(currency),
            machines=len(own),
            actual=_costs(own),
            rule=None if by_rule is None else _costs(by_rule.loc[own.index]),
            rule_name=rule_name,
            causes={cause: int(own[cause].sum()) for cause in CAUSES},
        )
        for currency, own in table.groupby("currency")
    )
    notes = tuple(_notes(ledger, book, table, in_period, first, last))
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


def _rule(
    ledger: Ledger,
    machines: Machines,
    book: Book,
    actual: pd.DataFrame,
    first: date,
    last: date,
    categories: tuple[str, ...],
) -> tuple[str, pd.DataFrame | None]:
    return "", None


def _costs(rows: pd.DataFrame) -> Costs:
    visits, dry_days, full_days, interest, cost = rows[_COSTS].sum().tolist()
    return Costs(int(visits), int(dry_days), int(full_days), interest, cost)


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
    return (f"{text}: {count:,}." for count, text in remarks if count)
