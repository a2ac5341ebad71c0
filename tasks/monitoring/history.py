"""Values out of a run's packed `histories`."""

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.results import TOTAL
from cashcast.runs import Run
from cashcast.sql import Store

_PACKED = np.dtype("<f4")


def actuals(histories: pd.DataFrame, wanted: pd.DataFrame, run: Run) -> Floats:
    """The value for each `level`, `node` and `date` in `wanted`; NaN where the run saw none."""
    values = np.frombuffer(b"".join(histories["packed"]), _PACKED)
    lengths = np.array([len(packed) // _PACKED.itemsize for packed in histories["packed"]], np.int64)
    keys = ["level", "node"]
    row = pd.MultiIndex.from_frame(histories[keys]).get_indexer(pd.MultiIndex.from_frame(wanted[keys]))
    found = np.flatnonzero(row >= 0)
    row = row[found]
    position = _periods(wanted["date"], run)[found] - _periods(histories["start_date"], run)[row]
    inside = (position >= 0) & (position < lengths[row])
    result = np.full(len(wanted), np.nan)
    result[found[inside]] = values[((np.cumsum(lengths) - lengths)[row] + position)[inside]]
    return result


def fleet_history(store: Store, run: Run, periods: int) -> "pd.Series[float]":
    """The total's last `periods` values, by date."""
    assert run.frequency is not None
    total = store.read("histories", run.id, level=TOTAL, nodes=[TOTAL])
    values = np.frombuffer(total["packed"].item(), _PACKED)
    days = run.frequency.days(_periods(total["start_date"], run) + np.arange(len(values)))
    return pd.Series(values, index=days.astype("M8[D]"), dtype=float).tail(periods)


def _periods(dates: "pd.Series[pd.Timestamp]", run: Run) -> Ints:
    assert run.frequency is not None
    return run.frequency.periods(dates.to_numpy("M8[D]").astype(np.int64))
