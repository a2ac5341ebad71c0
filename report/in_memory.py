"""Results that were never stored, read as the store's are."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.results import COLUMNS, Tables
from cashcast.runs import Run


@dataclass(frozen=True)
class MemoryResults:
    """A `runs.RunResults`. A table that the run did not make has no rows."""

    run: Run
    tables: Tables

    def read(
        self,
        table: str,
        *,
        level: str | None = None,
        nodes: Collection[str] | None = None,
        since: date | None = None,
        until: date | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        rows = self.tables[table] if table in self.tables else pd.DataFrame(columns=list(COLUMNS[table]))
        if level is not None:
            rows = rows[rows["level"] == level]
        if nodes is not None:
            rows = rows[rows["node" if "node" in rows else "series_id"].isin(nodes)]
        if since is not None:
            rows = rows[rows["date"] >= pd.Timestamp(since)]
        if until is not None:
            rows = rows[rows["date"] <= pd.Timestamp(until)]
        return rows.reindex(columns=list(columns or COLUMNS[table])).reset_index(drop=True)
