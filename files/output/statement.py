"""The statement as a spreadsheet."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from cashcast.files.output.export import write_tables
from cashcast.statement import CAUSES, Statement


def write_statement(statement: Statement, path: Path) -> None:
    """A row for each machine. A workbook also has the totals, each dry day and the notes, on sheets of their own."""
    period = {"first_date": pd.Timestamp(statement.first_date), "last_date": pd.Timestamp(statement.last_date)}
    totals = [
        {"currency": account.currency, "policy": policy, "machines": account.machines, **asdict(costs), **period}
        for account in statement.accounts
        for policy, costs in (("as it was", account.actual), (account.rule_name, account.rule))
        if costs
    ]
    sheets = {
        "Machines": statement.machines.assign(**period),
        "Totals": pd.DataFrame(totals),
        "Dry days": statement.dry_days.assign(cause=statement.dry_days["cause"].map(CAUSES)),
        "Notes": pd.DataFrame({"note": list(statement.notes)}, dtype=object),
    }
    write_tables({name: [table] for name, table in sheets.items()}, path)
