"""A refill plan, and a replay of refills, at the terminal."""

from collections.abc import Hashable, Mapping
from datetime import date
from typing import Any

import pandas as pd

from cashcast.cli.console import say, say_table
from cashcast.plan import Cash, Plan
from cashcast.report.savings import find_saving
from cashcast.report.wording import amount, count, percent, rounded
from cashcast.runs import RunResults
from cashcast.sql import Store

_MOST_ORDERS = 20  # a screenful; the export has them all
_MOST_NAMED = 5


def say_orders(plan: Plan) -> None:
    """A table of the most urgent orders."""
    rows = [
        (order["series_id"], _day(order["date"]), _load(order), percent(order["risk_if_skipped"]), order["reason"])
        for order in plan.orders.head(_MOST_ORDERS).to_dict("records")
    ]
    if rows:
        say_table(["Machine", "Visit", "Load", "Risk if skipped", "Why"], rows, ["Load", "Risk if skipped"], "Why")
        say(f"… and {len(plan.orders) - len(rows):,} more.\n" if len(plan.orders) > len(rows) else "")


def say_stored_plan(results: RunResults) -> None:
    """Says nothing if the run has no plan."""
    if plan := Plan.read(results):
        say_plan(plan)


def say_plan(plan: Plan, published: bool = True) -> None:
    """A line each for the orders, the machines at risk and the vault."""
    see_orders = "; see latest_orders, or `cashcast export --what orders`" if published else ""
    see_risks = "; see latest_at_risk" if published else ""
    if len(plan.todays_orders):
        say(f"  Orders     {_visits(plan.todays_orders)}{see_orders}")
    else:
        say("  Orders     none are needed today")
    if len(plan.later_orders):
        say(f"  Later      {_visits(plan.later_orders)}, to be ordered on a later morning")
    at_risk, days = plan.machines_at_risk, plan.fleet_days
    names = ", ".join(at_risk[:_MOST_NAMED]) + (", …" if len(at_risk) > _MOST_NAMED else "")
    say(f"  At risk    {len(at_risk):,}: {names}{see_risks}" if at_risk else "  At risk    none")
    visits = count(int(days["visits"].sum()), "visit")
    say(f"  Vault      {Cash.of(days).text(amount)} for {visits} in {days['date'].nunique()} days")


def say_book(store: Store, plan: Plan) -> None:
    """A line for the open orders, if there are any."""
    if orders := [order for order in store.book.read(date.max) if order.status == "sent"]:
        today, late = sum(order.order_date >= plan.morning for order in orders), sum(order.late for order in orders)
        say(
            f"  Sent       {count(len(orders), 'open order')}, {today:,} of them from this morning and "
            f"{late:,} late; see cashcast_order_book"
        )


def _visits(orders: pd.DataFrame) -> str:
    days = " or ".join(map(_day, sorted(set(orders["date"]))[:_MOST_NAMED]))
    return f"{count(len(orders), 'visit')} on {days}, with {Cash.of(orders).text(amount)}"


def _day(day: date) -> str:
    return f"{day:%a %Y-%m-%d}"


def _load(order: Mapping[Hashable, Any]) -> str:
    return amount(order["load"]) + (f" {order['currency']}" if pd.notna(order["currency"]) else "")


def say_replay(scores: pd.DataFrame) -> None:
    """Nothing, if there are no `scores`."""
    if not (saving := find_saving(scores)):
        return
    headers = ["Policy", "Visits", "Dry days", "Average cash", "Returned", "Cost", "cashcast saves"]
    rows = (
        (
            each.policy,
            *map(amount, (each.visits, each.dry_days, each.average_cash)),
            percent(each.returned_share),
            amount(each.cost),
            amount(each.saving) if each.is_rule else "",
        )
        for each in saving.policies
    )
    say(f"\nRefills of {count(saving.machines, 'machine')}, replayed from {saving.first_date} to {saving.last_date}.\n")
    say_table(headers, rows, headers[1:])
    say("\nCost is visits, interest and dry days. Each rule has the parameters that were best in hindsight:")
    for each in saving.policies:
        if each.is_rule:
            say(f"  {each.policy}: {each.rule}")
    say_saving(scores)


def say_saving(scores: pd.DataFrame) -> None:
    if saving := find_saving(scores):
        verb, side = ("saves", "below") if saving.amount >= 0 else ("loses", "above")
        say(
            f"The plan {verb} {amount(abs(saving.amount))} in {saving.weeks} replayed weeks, or about "
            f"{rounded(abs(saving.yearly))} a year: {percent(abs(saving.share))} {side} the best rule, {saving.rule}."
        )
