"""The tables that a run produces. Each entry is a column and its type; a `?` marks one that may be null.

In a DataFrame a date is datetime64, a null is NaN, NaT or None, and a nullable bool is pandas' "boolean".
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from cashcast.plan_columns import PLAN_COLUMNS
from cashcast.replay_columns import REPLAY_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

TOTAL = "total"
SERIES = "series"

QUANTILES = {f"q{percent:02}": percent / 100 for percent in (5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95)}
NEED_QUANTILES = {f"q{percent}": percent / 100 for percent in (50, 80, 90, 95, 99)}
EFFECTS = ("weekday", "month", "holiday", "annual", "event", "payday", "predictors")

_NODE = {"level": "text", "node": "text"}

COLUMNS: dict[str, dict[str, str]] = {
    "forecasts": {
        **_NODE,
        "date": "date",
        "mean": "float",
        "base_mean": "float",
        **dict.fromkeys(QUANTILES, "float"),
    },
    "cash_needs": {**_NODE, "periods": "int", "mean": "float", **dict.fromkeys(NEED_QUANTILES, "float")},
    "series": {
        **_NODE,
        "status": "text",
        "reason": "text?",
        "method": "text?",
        "model": "text?",
        "shift_date": "date?",
        "shift_ratio": "float?",
        "train_start_date": "date?",
        "intermittent": "bool?",
        "median_interval": "float?",
        "holdout_error": "float?",  # root mean square error over the rolling origins, as a share of the node's level
        "parent": "text?",  # the node one level up
        "white_noise_p": "float?",  # Ljung-Box test of the one-step errors
    },
    # Why a period is high or low, row for row with `forecasts`: each effect is a factor, 1 for none.
    "drivers": {
        **_NODE,
        "date": "date",
        **dict.fromkeys(("weekday", "month", "holiday", "annual", "event"), "float"),
        "reconciliation_weight": "float?",
        "payday": "float?",  # null in the runs of version 1.0
        "predictors": "float?",  # null in the runs before version 1.2
    },
    # What was found in a node's history, in words. `factor` is its size, where it has one.
    "patterns": {**_NODE, "kind": "text", "description": "text", "factor": "float?"},
    "candidates": {**_NODE, "candidate": "text", "method": "text", "error": "float?", "weight": "float"},
    "masked": {**_NODE, "date": "date", "kind": "text", "value": "float"},  # kind: a `Mark`
    "autocorrelations": {**_NODE, "lag": "int", "autocorrelation": "float"},
    # What the run saw, for charts: little-endian float32, one a period up to as_of, NaN where unknown.
    "histories": {**_NODE, "start_date": "date", "packed": "bytes", "calendar": "text"},
    # The fleet's profile. `calendar` is a country code or "none"; `kind` is one of EFFECTS; `position` orders a
    # weekday, day of the month or week of the year, or counts days from the holiday or event.
    "effects": {"calendar": "text", "kind": "text", "name": "text", "position": "int", "factor": "float"},
    "holidays": {"calendar": "text", "date": "date", "name": "text"},
    # How an earlier published forecast did against the actuals known to this run: sums over `periods` periods.
    "accuracy": {
        **_NODE,
        "forecast_as_of": "date",
        "periods": "int",
        "actual": "float",
        "forecast": "float",
        "absolute_error": "float",
        "covered": "int",  # periods whose actual lay between q05 and q95
    },
    # A backtest's errors. `variant` names the settings, or is "seasonal naive"; "all" pools a horizon or method.
    "scores": {
        "variant": "text",
        "level": "text",
        "horizon": "text",
        "method": "text",
        "points": "int",
        **dict.fromkeys(("wape", "rmsse", "bias", "quantile_loss", "cover90", "cash_cover95"), "float?"),
    },
    "notices": {"kind": "text", "node": "text?", "message": "text"},
    **PLAN_COLUMNS,
    **REPLAY_COLUMNS,
}

# A run's refill plan. Planning again replaces them all, and the notices of the kind `refill`.
PLAN_TABLES = tuple(PLAN_COLUMNS)

# These have a `latest_*` view as well, which shows the published run.
VIEWED = ("forecasts", "cash_needs", "series", "drivers", "candidates", "patterns", *PLAN_TABLES)

Tables = Mapping[str, "pd.DataFrame"]  # some of a run's results, by their names in COLUMNS
