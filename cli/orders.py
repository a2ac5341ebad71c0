"""A refill plan and its saving at the terminal."""

from collections.abc import Hashable, Mapping
from datetime import date
from typing import Any

import pandas as pd

from cashcast.cli.console import alarm, say, say_table
from cashcast.plan import RISKS, Cash, Plan
from cashcast.report.savings import find_saving
from cashcast.report.wording import amount, count, percent, rounded
from cashcast.runs import Run
from cashcast.sql import Store

_MOST_ORDERS = 20  # These fill a screen, and the export has them all.
_MOST_NAMED = 5
_ALARMING = ("out_of_order", "dry")  # Risks of these kinds put the plan itself in doubt.


def say_orders(plan: Plan) -> None:
    """A table of the most urgent orders."""
    rows = [
        (order["series_id"], _day(order["date"]), _load(order), percent(order["risk_if_skipped"]), order["reason"])
        for order in plan.orders.head(_MOST_ORDERS).to_dict("records")
    ]
    if rows:
        say_table(["Machine", "Visit", "Load", "Risk if skipped", "Why"], rows, ["Load", "Risk if skipped"], "Why")
        say(f"… and {len(plan.orders) - len(rows):,} more.\n" if len(plan.orders) > len(rows) else "")


def say_plan_of(store: Store, run: Run) -> None:
    """Says nothing if the run has no plan."""
    if plan := Plan.read(store.results(run.id)):
        say_plan(plan, run.published)
        if run.published:
            say_book(store, plan)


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
    say(f"  At risk    {len(at_risk):,}: {_some(at_risk)}{see_risks}" if at_risk else "  At risk    none")
    visits = count(int(days["visits"].sum()), "visit")
    say(f"  Vault      {Cash.of(days).text(amount)} for {visits} in {days['date'].nunique()} days")
    for kind in _ALARMING:
        if ids := plan.at_risk["series_id"][plan.at_risk["kind"] == kind].tolist():
            alarm(f"{RISKS[kind]} ({len(ids):,}): {_some(ids)}")


def say_book(store: Store, plan: Plan) -> None:
    """A line for the open orders, if there are any."""
    if orders := [order for order in store.book.read(date.max) if order.status == "sent"]:
        today, late = sum(order.order_date >= plan.morning for order in orders), sum(order.late for order in orders)
        say(
            f"  Sent       {count(len(orders), 'open order')}, {today:,} of them from this morning and "
            f"{late:,} late; see cashcast_order_book"
        )


def _some(ids: list[str]) -> str:
    return ", ".join(ids[:_MOST_NAMED]) + (", …" if len(ids) > _MOST_NAMED else "")


def _visits(orders: pd.DataFrame) -> str:
    days = " or ".join(map(_day, sorted(set(orders["date"]))[:_MOST_NAMED]))
    return f"{count(len(orders), 'visit')} on {days}, with {Cash.of(orders).text(amount)}"


def _day(day: date) -> str:
    return f"{day:%a %Y-%m-%d}"


def _load(order: Mapping[Hashable, Any]) -> str:
    return amount(order["load"]) + (f" {order['currency']}" if pd.notna(order["currency"]) else "")


def say_saving(scores: pd.DataFrame) -> None:
    if saving := find_saving(scores):
        verb, side = ("saves", "below") if saving.amount >= 0 else ("loses", "above")
        say(
            f"The plan {verb} {amount(abs(saving.amount))} in {saving.weeks} replayed weeks, or about "
            f"{rounded(abs(saving.yearly))} a year: {percent(abs(saving.share))} {side} the best rule, {saving.rule}."
        )
