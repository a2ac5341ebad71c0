"""The HTML report of a run in the store. It needs no Prefect, so `cashcast report` uses it too."""

import os
from collections.abc import Sequence
from pathlib import Path

from cashcast.errors import InputError
from cashcast.report import write_report
from cashcast.report.borrowed import WithBorrowedHistory
from cashcast.results import TOTAL
from cashcast.runs import Run, RunResults
from cashcast.sql import Store
from cashcast.tasks.refills.own_replay import own_replay
from cashcast.tasks.refills.statements import latest_statement, recent_orders


def check_report(path: Path | None) -> None:
    """Before a run, which is published by the time that its report is written."""
    if path and (path.suffix.lower() not in (".html", ".htm") or path.is_dir() or not os.access(path.parent, os.W_OK)):
        raise InputError(f"Cannot write the report to {path}. Give a .html file in a folder that you can write to.")


def report_run(store: Store, run: Run, path: Path, nodes: Sequence[str] = ()) -> Path:
    """With the latest backtest's errors, the saving at the plan's own costs, the order book and its statement."""
    backtest = next((each for each in store.runs("backtest") if each.status == "succeeded"), None)
    return write_report(
        _with_history(store, run),
        path,
        nodes,
        backtest=store.results(backtest.id) if backtest else None,
        replay=own_replay(store, run),
        book=recent_orders(store, run),
        statement=latest_statement(store, run),
    )


def _with_history(store: Store, run: Run) -> RunResults:
    own = store.results(run.id)
    if _has_history(own):
        return own
    alike = [each for each in store.runs("forecast") if each.status == "succeeded" and each.frequency == run.frequency]
    alike.sort(key=lambda each: not each.published)
    return WithBorrowedHistory(own, next(filter(_has_history, (store.results(each.id) for each in alike)), None))


def _has_history(results: RunResults) -> bool:
    return not results.read("histories", level=TOTAL, columns=["node"]).empty
