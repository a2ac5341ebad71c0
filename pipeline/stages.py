"""Every stage under one name, for the flow and for `run.py`."""

from cashcast.pipeline.calendar.adjust import adjust
from cashcast.pipeline.calendar.learn import learn_calendar
from cashcast.pipeline.calendar.parents import add_parents
from cashcast.pipeline.preparing.clean import clean
from cashcast.pipeline.preparing.setup import extract, set_up
from cashcast.pipeline.reconciliation.reconcile import reconcile
from cashcast.pipeline.results.common_sense import check
from cashcast.pipeline.results.nodes import load
from cashcast.pipeline.selection.combine import combine
from cashcast.pipeline.selection.intermittency import classify
from cashcast.pipeline.selection.pooling import pool_errors
from cashcast.pipeline.shifts.trim import trim

__all__ = [
    "add_parents",
    "adjust",
    "check",
    "classify",
    "clean",
    "combine",
    "extract",
    "learn_calendar",
    "load",
    "pool_errors",
    "reconcile",
    "set_up",
    "trim",
]
