"""A replay of refills at the terminal, with the money first."""

import pandas as pd

from cashcast.cli.console import say, say_table
from cashcast.cli.orders import say_saving
from cashcast.policies import FORESIGHT, OWN_POLICY, REFERENCE
from cashcast.report.wording import amount, count, percent

_MOST_MACHINES = 10  # in a table; the export has them all


def say_replay(scores: pd.DataFrame, by_machine: pd.DataFrame) -> None:
    """From the tables `refill_scores` and `machine_scores`. Nothing, if no refills were replayed."""
    if scores.empty:
        return
    own = scores[scores["variant"] == REFERENCE]
    first, hidden = own.iloc[0], _columns_to_hide(scores, by_machine)
    period = f"{first['first_date']:%Y-%m-%d} to {first['last_date']:%Y-%m-%d}"
    say_saving(own)
    say(f"Refills of {count(first['machines'], 'machine')} were replayed from {period}, at {first['costs']}.\n")
    _say_policies(own.sort_values("cost", ascending=False, kind="stable"), hidden)
    if len(own) < len(scores):
        _say_variants(scores, hidden)
    for variant in scores["variant"].unique():
        if variant != REFERENCE:
            _say_machines(variant, by_machine)
    say("\nEach machine's costs are stored too:\n  cashcast export --what machine_scores --out machines.csv\n")


def _columns_to_hide(scores: pd.DataFrame, by_machine: pd.DataFrame) -> list[str]:
    """Full days where there are none, and amounts that would add up several currencies."""
    hidden = [] if scores["full_days"].any() else ["Full days"]
    return [*hidden, "Average cash", "Returned"] if by_machine["currency"].nunique() > 1 else hidden


def _say_policies(scores: pd.DataFrame, hidden: list[str]) -> None:
    is_rule = ~scores["policy"].isin([OWN_POLICY, FORESIGHT])
    money = {"Cost": scores["cost"].map(amount), "cashcast saves": scores["saving"].map(amount).where(is_rule, "")}
    returned = scores["returned_share"].map(percent)
    _say(pd.DataFrame({"Policy": scores["policy"], **money, **_counts(scores), "Returned": returned}), hidden)
    say("\nEach rule has the parameters that were best in hindsight:")
    for policy, rule in zip(scores["policy"][is_rule], scores["rule"][is_rule], strict=True):
        say(f"  {policy}: {rule}")


def _say_variants(scores: pd.DataFrame, hidden: list[str]) -> None:
    plans = scores[scores["policy"] == OWN_POLICY].sort_values(
        "variant", key=lambda name: name != REFERENCE, kind="stable"
    )
    savings = scores[~scores["policy"].isin([OWN_POLICY, FORESIGHT])].groupby("variant")["saving"].min()
    table = {
        "Settings": plans["variant"].replace(REFERENCE, "as they are"),
        "Cost": plans["cost"].map(amount),
        "Change": (plans["cost"] - plans["cost"].iloc[0]).map(_change).where(plans["variant"] != REFERENCE, ""),
        "Saves on best rule": plans["variant"].map(savings).map(amount),
    }
    say("\nThe plan under each of the settings, and at the costs that they give:\n")
    _say(pd.DataFrame(table | _counts(plans)), hidden)


def _say_machines(variant: str, by_machine: pd.DataFrame) -> None:
    before, after = (by_machine[by_machine["variant"] == name].set_index("series_id") for name in (REFERENCE, variant))
    changes = (after["cost"] - before["cost"]).sort_values(key=abs, ascending=False, kind="stable")
    ids = changes.index[changes != 0][:_MOST_MACHINES]
    if ids.empty:
        say(f"\nWith {variant}, no machine's cost changes.")
        return
    table = pd.DataFrame({"Machine": ids, "Change": changes[ids].map(_change)}, ids)
    for column in ("cost", "capacity", "visits", "dry_days", "full_days"):
        if column == "cost" or not before[column][ids].equals(after[column][ids]):
            steps = before[column][ids].map(amount) + " to " + after[column][ids].map(amount)
            table[column.replace("_", " ").capitalize()] = steps
    say(f"\nThe machines whose cost changes most with {variant}:\n")
    _say(table, [])


def _counts(scores: pd.DataFrame) -> dict[str, "pd.Series[str]"]:
    columns = ("visits", "dry_days", "full_days", "average_cash")
    return {column.replace("_", " ").capitalize(): scores[column].map(amount) for column in columns}


def _change(value: float) -> str:
    return f"+{amount(value)}" if value > 0 else amount(value)


def _say(table: pd.DataFrame, hidden: list[str]) -> None:
    table = table.drop(columns=hidden, errors="ignore")
    headers = list(table.columns)
    say_table(headers, table.to_numpy().tolist(), numeric=headers[1:], long=headers[0])
