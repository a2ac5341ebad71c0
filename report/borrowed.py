"""The store keeps only its latest runs' histories, so the report of an earlier run borrows them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cashcast.report.fleet import KEY, unpack
from cashcast.runs import Run, RunResults


@dataclass(frozen=True)
class WithBorrowedHistory:
    """A `runs.RunResults` with the tables of `own`, and the histories of `lender` up to its own last period.

    The lender has the same frequency. A node that it lacks has one unknown period.
    """

    own: RunResults
    lender: RunResults | None

    @property
    def run(self) -> Run:
        return self.own.run

    def read(self, table: str, **filters: Any) -> pd.DataFrame:
        if table != "histories":
            return self.own.read(table, **filters)
        wanted = self.own.read("series", **filters, columns=KEY)
        lent = (self.lender or self.own).read(table, **filters)
        rows = wanted.merge(lent, how="left", on=KEY)
        return rows.assign(packed=rows["packed"].map(self._cut))

    def _cut(self, packed: object) -> bytes:
        values = np.empty(0)
        if self.lender and isinstance(packed, bytes):
            later = _last_period(self.lender.run) - _last_period(self.run)
            values = unpack(packed)[:-later] if later > 0 else np.r_[unpack(packed), np.full(-later, np.nan)]
        return np.array(values if len(values) else [np.nan], "<f4").tobytes()


def _last_period(run: Run) -> int:
    assert run.frequency is not None
    assert run.as_of is not None
    return run.frequency.period(run.as_of)
