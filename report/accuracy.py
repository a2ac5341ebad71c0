"""What is known of the forecasts' errors: from published forecasts since met by actuals, and from a backtest."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cashcast.report.fleet import Fleet
from cashcast.results import SERIES, TOTAL
from cashcast.runs import Run, RunResults

_POOLED = "all"  # the horizon and the method of a backtest's overall score


@dataclass(frozen=True)
class Score:
    """`error` is the absolute error as a share of what was paid out, and `cover` that of the 90% range.

    Only a backtest has variants, and a `cash_cover`: the share of refill cycles that their 95% cash need lasted.
    """

    level: str
    error: float
    bias: float
    cover: float
    variant: str = ""
    cash_cover: float = np.nan


@dataclass(frozen=True)
class Record:
    """How the forecast made at `as_of` did over the `periods` since.

    `nodes` is indexed by node, with the `error` as in a Score and the `miss`: the absolute error of an average period.
    """

    as_of: date
    periods: int
    scores: tuple[Score, ...]
    nodes: pd.DataFrame


@dataclass(frozen=True)
class Backtest:
    run: Run
    scores: tuple[Score, ...]


def read_record(results: RunResults, fleet: Fleet) -> Record | None:
    """Of the earlier forecasts that were scored for every node, the one with the most actuals."""
    rows = results.read("accuracy")
    scored = rows.loc[rows["level"] == SERIES, "forecast_as_of"]
    if scored.empty:
        return None
    rows = rows[rows["forecast_as_of"] == scored.min()]
    rows = rows.set_index(fleet.numbers(rows)).drop(index=-1, errors="ignore")
    rows["volume"] = rows["actual"].abs()
    sums = rows.groupby("level", sort=False).sum(numeric_only=True)
    volumes = sums["volume"].replace(0, np.nan)
    scores = map(
        Score,
        sums.index,
        sums["absolute_error"] / volumes,
        (sums["forecast"] - sums["actual"]) / volumes,
        sums["covered"] / sums["periods"],
    )
    errors = rows["absolute_error"]
    nodes = pd.DataFrame({"error": errors / rows["volume"].replace(0, np.nan), "miss": errors / rows["periods"]})
    return Record(scored.min().date(), int(rows["periods"].max()), tuple(scores), nodes)


def read_backtest(results: RunResults | None) -> Backtest | None:
    if results is None:
        return None
    rows = results.read("scores")
    rows = rows[(rows["horizon"] == _POOLED) & (rows["method"] == _POOLED)]
    depths = {level: depth for depth, level in enumerate((TOTAL, *results.run.levels, SERIES))}
    rows = rows[rows["level"].isin(depths)].sort_values("level", key=lambda levels: levels.map(depths), kind="stable")
    scores = tuple(Score(*row) for row in rows[["level", "wape", "bias", "cover90", "variant", "cash_cover95"]].values)
    return Backtest(results.run, scores) if scores else None
