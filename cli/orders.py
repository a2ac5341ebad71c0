"""A refill plan, and a replay of refills, at the terminal."""

import pandas as pd

from cashcast.cli.console import say, say_table
from cashcast.report.savings import find_saving
from cashcast.report.wording import amount, count, percent, rounded
from cashcast.results import TOTAL, Tables
from cashcast.runs import RunResults

_MOST_ORDERS = 20  # a screenful; the export has them all
_MOST_NAMED = 5


def say_orders(plan: Tables) -> None:
    """The most urgent first."""
    orders = plan["orders"].sort_values("risk_if_skipped", ascending=False, kind="stable")
    rows = [
        (name, f"{day:%a %Y-%m-%d}", amount(load), percent(risk), reason)
        for name, day, load, _, risk, reason, *_ in orders.head(_MOST_ORDERS).itertuples(index=False)
    ]
    if rows:
        say_table(["Machine", "Visit", "Load", "Risk if skipped", "Why"], rows, ["Load", "Risk if skipped"], "Why")
        say(f"… and {len(orders) - len(rows):,} more.\n" if len(orders) > len(rows) else "")


def say_stored_plan(results: RunResults) -> None:
    """Nothing, if the run has no plan."""
    vault = results.read("vault", level=TOTAL)
    if len(vault):
        say_plan({"vault": vault, "orders": results.read("orders"), "at_risk": results.read("at_risk")})


def say_plan(plan: Tables) -> None:
    orders, at_risk = plan["orders"], plan["at_risk"]["series_id"].unique().tolist()
    days = " or ".join(f"{day:%a %Y-%m-%d}" for day in sorted(set(orders["date"]))[:_MOST_NAMED])
    visits = f"{count(len(orders), 'visit')} on {days}, with {amount(orders['load'].sum())}"
    where = "; see latest_orders, or `cashcast export --what orders`"
    say(f"  Orders     {visits + where if len(orders) else 'none are needed today'}")
    names = ", ".join(at_risk[:_MOST_NAMED]) + (", …" if len(at_risk) > _MOST_NAMED else "")
    say(f"  At risk    {f'{len(at_risk):,}: {names}; see latest_at_risk' if at_risk else 'none'}")
    vault = plan["vault"][plan["vault"]["level"] == TOTAL]
    expected = count(int(vault["visits"].sum()), "visit")
    say(f"  Vault      {amount(vault['load'].sum())} for {expected} in {len(vault)} days")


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
