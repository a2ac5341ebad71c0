"""What is known of the forecasts' errors: from published forecasts since met by actuals, and from a backtest."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cashcast.report.fleet import ReportedRun
from cashcast.results import SERIES, TOTAL
from cashcast.runs import Run, RunResults


@dataclass(frozen=True)
class LevelScore:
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
class TrackRecord:
    """How the forecast made at `as_of` did over the `periods` since.

    `nodes` has each node's `error`, as a share of what it paid out, and its `miss` in an average period.
    """

    as_of: date
    periods: int
    scores: tuple[LevelScore, ...]
    nodes: pd.DataFrame


@dataclass(frozen=True)
class BacktestScores:
    run: Run
    scores: tuple[LevelScore, ...]


def read_record(results: RunResults, fleet: ReportedRun) -> TrackRecord | None:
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
        LevelScore,
        sums.index,
        sums["absolute_error"] / volumes,
        (sums["forecast"] - sums["actual"]) / volumes,
        sums["covered"] / sums["periods"],
    )
    errors = rows["absolute_error"]
    nodes = pd.DataFrame({"error": errors / rows["volume"].replace(0, np.nan), "miss": errors / rows["periods"]})
    return TrackRecord(scored.min().date(), int(rows["periods"].max()), tuple(scores), nodes)


def overall_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of a backtest's scores that pool every horizon and method."""
    return scores[(scores["horizon"] == "all") & (scores["method"] == "all")]


def read_backtest(results: RunResults | None) -> BacktestScores | None:
    if results is None:
        return None
    rows = overall_scores(results.read("scores"))
    depths = {level: depth for depth, level in enumerate((TOTAL, *results.run.levels, SERIES))}
    rows = rows[rows["level"].isin(depths)].sort_values("level", key=lambda levels: levels.map(depths), kind="stable")
    cells = rows[["level", "wape", "bias", "cover90", "variant", "cash_cover95"]]
    scores = tuple(LevelScore(*row) for row in cells.itertuples(index=False))
    return BacktestScores(results.run, scores) if scores else None
