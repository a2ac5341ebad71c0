"""A refill plan as the text of an artifact."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.book import Order
from cashcast.plan import RISKS, Cash, Plan
from cashcast.report.wording import count, weekday
from cashcast.tasks.monitoring.alerts import Alert, plan_alerts
from cashcast.tasks.monitoring.markdown import MOST_ROWS, amounts_like, paragraphs, rest, share, table, text

at_risk_alert = plan_alerts

_MOST_WARNINGS = 20  # More would push the orders out of sight.


@dataclass(frozen=True)
class _Shown:
    """A column of one of the plan's tables, as the page shows it."""

    header: str
    name: str
    write: Callable[..., str] = str
    is_number: bool = False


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
        _table(
            plan.at_risk,
            "latest_at_risk",
            _Shown("Machine", "series_id"),
            _Shown("What", "kind", RISKS.__getitem__),
            _Shown("Risk", "risk", _percent, is_number=True),
            _Shown("Why", "reason"),
        ),
        _on_their_way(open_orders, amount) if open_orders else "",
        "### Cash to draw from the vault",
        _table(
            days,
            "latest_vault",
            _Shown("Day", "date", _weekday),
            _Shown("Currency", "currency"),
            _Shown("Visits", "visits", "{:,}".format, is_number=True),
            _Shown("Expected", "load", amount, is_number=True),
            _Shown("Enough 90% of the time", "load_q90", amount, is_number=True),
        ),
    )


def _orders(title: str, orders: pd.DataFrame, amount: Callable[[float], str]) -> str:
    if orders.empty:
        return paragraphs(f"### {title}", "None.")
    totals = f"{count(len(orders), 'visit')}, with {Cash.of(orders).text(amount)} to load."
    if len(collections := orders[orders["load"] == 0]):
        collected = Cash.of(collections, "expected_return").text(amount)
        totals += f" The machines that are only emptied give back {collected}."
    listing = _table(
        orders,
        "latest_orders",
        _Shown("Site", "site"),
        _Shown("Machine", "series_id"),
        _Shown("Visit", "date", _weekday),
        _Shown("Load", "load", amount, is_number=True),
        _Shown("Expected back", "expected_return", amount, is_number=True),
        _Shown("Currency", "currency"),
        _Shown("Risk if skipped", "risk_if_skipped", _percent, is_number=True),
        _Shown("Why", "reason"),
    )
    return paragraphs(f"### {title}", text(totals), listing)


def _on_their_way(open_orders: Sequence[Order], amount: Callable[[float], str]) -> str:
    columns = (
        _Shown("Order", "order_id"),
        _Shown("Site", "site"),
        _Shown("Machine", "series_id"),
        _Shown("Due", "date", _weekday),
        _Shown("Load", "load", amount, is_number=True),
        _Shown("Currency", "currency"),
        _Shown("Late", "late", lambda late: "yes" if late else ""),
    )
    late_first = sorted(open_orders, key=lambda order: (not order.late, order.date))
    orders = pd.DataFrame({each.name: [getattr(order, each.name) for order in late_first] for each in columns})
    return paragraphs("### Sent, and not yet delivered", _table(orders, "cashcast_order_book", *columns))


def _table(rows: pd.DataFrame, view: str, *columns: _Shown) -> str:
    """The first rows, and a line on the rest. A column that is empty throughout is left out."""
    if rows.empty:
        return "None."
    shown = [column for column in columns if rows[column.name].notna().any()]
    cells = (
        ["" if pd.isna(row[column.name]) else column.write(row[column.name]) for column in shown]
        for row in rows.head(MOST_ROWS).to_dict("records")
    )
    numbers = [column.header for column in shown if column.is_number]
    return paragraphs(table([column.header for column in shown], cells, numbers), rest(len(rows) - MOST_ROWS, view))


def _weekday(day: date) -> str:
    return weekday(day).replace(" ", "\N{NO-BREAK SPACE}")


def _percent(risk: float) -> str:
    return share(risk, ".0%")
