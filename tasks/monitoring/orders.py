"""A refill plan as the text of an artifact."""

from collections.abc import Callable, Sequence
from datetime import date

import pandas as pd

from cashcast.book import Order
from cashcast.plan import RISKS, Cash, Plan
from cashcast.report.wording import count, weekday
from cashcast.tasks.monitoring.alerts import Alert
from cashcast.tasks.monitoring.markdown import Shown, amounts_like, listing, paragraphs, rest, shares, text

_MOST_WARNINGS = 20  # More would push the orders out of sight.


def orders_page(plan: Plan | None, open_orders: Sequence[Order], alerts: Sequence[Alert]) -> str:
    """The most urgent orders, the machines at risk, the orders on their way, and the fleet's cash for each day."""
    alert_lines = [f"**Alert:** {text(alert.message)}" for alert in alerts]
    if plan is None:
        return paragraphs("## No orders", *alert_lines)
    amount = amounts_like([*plan.orders["load"], plan.machines["capacity"].median()])
    days = plan.fleet_days[plan.fleet_days["visits"] > 0]
    warnings = plan.notices["message"][plan.notices["kind"] == "refill"]
    return paragraphs(
        f"## Orders of {_weekday(plan.morning)}",
        f"The plan starts from the balances at the close of {plan.balance_date}.",
        *alert_lines,
        *(f"**Warning:** {text(message)}" for message in warnings.head(_MOST_WARNINGS)),
        rest(len(warnings) - _MOST_WARNINGS, "cashcast_notices"),
        _orders("To order this morning", plan.todays_orders, amount),
        _orders("To order on later mornings", plan.later_orders, amount) if len(plan.later_orders) else "",
        "### At risk",
        listing(
            plan.at_risk,
            "latest_at_risk",
            Shown("Machine", "series_id"),
            Shown("What", "kind", RISKS.__getitem__),
            Shown("Risk", "risk", shares(".0%"), is_number=True),
            Shown("Why", "reason"),
        ),
        _on_their_way(open_orders, amount) if open_orders else "",
        "### Cash to draw from the vault",
        listing(
            days,
            "latest_vault",
            Shown("Day", "date", _weekday),
            Shown("Currency", "currency"),
            Shown("Visits", "visits", "{:,}".format, is_number=True),
            Shown("Expected", "load", amount, is_number=True),
            Shown("Enough 90% of the time", "load_q90", amount, is_number=True),
        ),
    )


def _orders(title: str, orders: pd.DataFrame, amount: Callable[[float], str]) -> str:
    if orders.empty:
        return paragraphs(f"### {title}", "None.")
    totals = f"{count(len(orders), 'visit')}, with {Cash.of(orders).text(amount)} to load."
    if len(collections := orders[orders["load"] == 0]):
        collected = Cash.of(collections, "expected_return").text(amount)
        totals += f" The machines that are only emptied give back {collected}."
    listed = listing(
        orders,
        "latest_orders",
        Shown("Site", "site"),
        Shown("Machine", "series_id"),
        Shown("Visit", "date", _weekday),
        Shown("Load", "load", amount, is_number=True),
        Shown("Expected back", "expected_return", amount, is_number=True),
        Shown("Currency", "currency"),
        Shown("Risk if skipped", "risk_if_skipped", shares(".0%"), is_number=True),
        Shown("Why", "reason"),
    )
    return paragraphs(f"### {title}", text(totals), listed)


def _on_their_way(open_orders: Sequence[Order], amount: Callable[[float], str]) -> str:
    columns = (
        Shown("Order", "order_id"),
        Shown("Site", "site"),
        Shown("Machine", "series_id"),
        Shown("Due", "date", _weekday),
        Shown("Load", "load", amount, is_number=True),
        Shown("Currency", "currency"),
        Shown("Late", "late", lambda late: "yes" if late else ""),
    )
    late_first = sorted(open_orders, key=lambda order: (not order.late, order.date))
    orders = pd.DataFrame({each.name: [getattr(order, each.name) for order in late_first] for each in columns})
    return paragraphs("### Sent, and not yet delivered", listing(orders, "cashcast_order_book", *columns))


def _weekday(day: date) -> str:
    return weekday(day).replace(" ", "\N{NO-BREAK SPACE}")
