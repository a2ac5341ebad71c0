"""`cashcast statement`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cashcast.cli.console import busy, say, say_table
from cashcast.cli.options import SettingsOptions, option
from cashcast.errors import InputError

if TYPE_CHECKING:
    from cashcast.statement import Account, Spending, Statement

_MOST_MACHINES = 5  # The spreadsheet has them all.

First = Annotated[str | None, option("--from", "DATE", "The first day. By default the first of --to's month.")]
Last = Annotated[str | None, option("--to", "DATE", "The last day. With only --from, the last that has balances.")]
Out = Annotated[
    Path | None, option("--out", "FILE", "Also write it by machine to .csv, .tsv or .parquet, or in full to .xlsx.")
]


def statement(*, first: First = None, last: Last = None, out: Out = None, given: SettingsOptions) -> None:
    """Show what a period really cost, beside the best rule on the same days.

    By default the period is the last whole month. It is drawn from the order book and each morning's balances.
    """
    from cashcast.cli.stored import refuse_overwrite
    from cashcast.files.output.statement import write_statement
    from cashcast.tasks.databases import open_store
    from cashcast.tasks.refills import statements

    period = _read_date("--from", first), _read_date("--to", last)
    store = open_store(given.load(), create=False)
    if out:
        refuse_overwrite(store, out)
    with busy("Draw up the statement"):
        made = statements.statement(store, *period)
        if out:
            write_statement(made, out)
    for account in made.accounts:
        _say_account(made, account)
    for note in made.notes:
        say(note)
    if out:
        say(f"Wrote the statement to {out}.")


def _read_date(flag: str, text: str | None) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"{flag} {text!r} is not a date. Write it as YYYY-MM-DD.") from None


def _say_account(made: "Statement", account: "Account") -> None:
    from cashcast.report.wording import amount, count, percent
    from cashcast.statement import CAUSES

    holding = f" that hold{'s' * (account.machines == 1)} {account.currency}" if account.currency else ""
    say(f"Statement of {count(account.machines, 'machine')}{holding}, from {made.first_date} to {made.last_date}.\n")
    headers = ["", "Visits", "Dry days", "Full days", "Interest", "Cost"]
    rows = [_row("As it was", account.actual), *([_row("Best rule", account.rule)] if account.rule else [])]
    say_table(headers, rows, headers[1:])
    if account.rule and account.saving is not None:
        share = percent(abs(account.saving) / (account.rule.cost or 1))
        side = "less" if account.saving >= 0 else "more"
        say(f"\nThat is {amount(abs(account.saving))} ({share}) {side} than the best rule: {account.rule_name}.")
    if account.actual.dry_days:
        say("\nThe dry days came from:")
        for cause, days in account.causes.items():
            if days:
                say(f"  {days:>5,}  {CAUSES[cause]}")
        own = made.machines[(made.machines["currency"] == account.currency) & (made.machines["dry_days"] > 0)]
        worst = own.nlargest(_MOST_MACHINES, "dry_days")
        named = (f"{name} ({days:,})" for name, days in zip(worst["series_id"], worst["dry_days"], strict=True))
        say(f"Most often dry: {', '.join(named)}.")
    say("")


def _row(label: str, costs: "Spending") -> list[str]:
    from cashcast.report.wording import amount

    return [label, *map(amount, (costs.visits, costs.dry_days, costs.full_days, costs.interest, costs.cost))]
