"""What each machine really paid out, from the history that is kept with a run."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.frequency import day_number


def known_outflows(histories: Iterable[pd.DataFrame], ids: pd.Index, first: date, last: date) -> Floats:
    """(machines, days) net outflows, with NaN where unknown. `histories` are the series' rows of that result table."""
    outflows = np.full((len(ids), (last - first).days + 1), np.nan)
    for frame in histories:
        rows = ids.get_indexer(pd.Index(frame["node"]))
        offsets = frame["start_date"].to_numpy("M8[D]").astype(np.int64) - day_number(first)
        for row, offset, packed in zip(rows.tolist(), offsets.tolist(), frame["packed"], strict=True):
            start = max(offset, 0)
            values = np.frombuffer(packed, "<f4")[start - offset :][: max(outflows.shape[1] - start, 0)]
            if row >= 0:
                outflows[row, start : start + len(values)] = values
    return outflows
