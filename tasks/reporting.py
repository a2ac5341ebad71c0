"""The HTML report of a run in the store. It needs no Prefect, so `cashcast report` uses it too."""

from collections.abc import Sequence
from pathlib import Path

from cashcast.report import write_report
from cashcast.runs import Run
from cashcast.sql import Store


def report_run(store: Store, run: Run, path: Path, nodes: Sequence[str] = ()) -> Path:
    """With the errors of the latest backtest, if there has been one."""
    backtests = (store.results(each.id) for each in store.runs("backtest") if each.status == "succeeded")
    return write_report(store.results(run.id), path, nodes, backtest=next(backtests, None))
