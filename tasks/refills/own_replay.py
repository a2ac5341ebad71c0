"""Which stored replay may be shown as a plan's saving. A what-if must never pass for it. This needs no Prefect."""

import numpy as np
import pandas as pd

from cashcast.policies import REFERENCE
from cashcast.runs import Run, RunResults
from cashcast.settings.refills import Terms
from cashcast.sql import Store

_NEARLY_ALL = 0.9  # of the machines. A fleet changes a little every week, and its replay stays true enough


def own_replay(store: Store, run: Run) -> RunResults | None:
    """The latest replay at the costs of this run's plan. One of the plan's own fleet goes before any other."""
    planned = store.read("machines", run.id, columns=["series_id", "capacity", "terms"]).dropna()
    second_best = None
    for backtest in store.runs("backtest"):
        replay = store.results(backtest.id)
        if backtest.status != "succeeded" or replay.read("refill_scores").empty:
            continue
        replayed = replay.read("machine_scores", columns=["variant", "series_id", "capacity", "terms"])
        if planned.empty or replayed.empty:  # there is no plan, or one of the two is of version 1.1
            if second_best is None and _terms(backtest) == _terms(run):
                second_best = replay
            continue
        both = planned.merge(replayed[replayed["variant"] == REFERENCE], on="series_id", suffixes=("", "_replayed"))
        if both.empty or not _is_alike(both, _was_given_machines(backtest)):
            continue
        if _was_given_machines(backtest) and 2 * len(both) >= len(planned):
            return replay
        second_best = second_best or replay
    return second_best


def _is_alike(both: pd.DataFrame, compare_capacities: bool) -> bool:
    alike = (both["terms"] == both["terms_replayed"]).to_numpy()
    if compare_capacities:
        alike = alike & np.isclose(both["capacity"], both["capacity_replayed"])
    return bool(alike.mean() >= _NEARLY_ALL)


def _was_given_machines(run: Run) -> bool:
    refill = run.settings.get("refill", {})
    return bool(refill.get("machines") or refill.get("machines_table"))


def _terms(run: Run) -> Terms:
    refill = run.settings.get("refill", {})
    return Terms.model_validate({name: refill[name] for name in Terms.model_fields if name in refill})
