"""How earlier published forecasts did against the actuals that have arrived since."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from math import nan

import numpy as np
import pandas as pd

from cashcast.results import SERIES, TOTAL
from cashcast.runs import Run
from cashcast.sql import Store
from cashcast.tasks.monitoring.history import actuals

_NODES_A_PAGE = 5000  # Their histories take about 20 MB.
_WEEK = 7  # A forecast that is this many periods old has been tried on every weekday.
_MOST_FORECASTS = 30  # The totals of a month of nights are scored, which is the default retention.
_RECENT_RUNS = 7  # A score is set against a week of earlier ones, so that every weekday is among them.
_MOST_MISSES = 10  # Nobody would look into more on one morning.
_SUMS = ["periods", "actual", "forecast", "absolute_error", "covered"]


@dataclass(frozen=True)
class Score:
    """One earlier forecast over the nodes of one level. `wape` and `bias` are NaN if nothing was paid out."""

    level: str
    as_of: date
    points: int
    wape: float
    bias: float
    cover: float


@dataclass(frozen=True)
class Accuracy:
    """`latest` is the newest forecast's score over the series, and `recent` what earlier runs found for theirs."""

    scores: tuple[Score, ...]
    latest: Score | None
    recent: tuple[Score, ...]
    worst: pd.DataFrame


def measure_accuracy(store: Store, run: Run, earlier: Sequence[Run]) -> Accuracy:
    """Also saves the run's `accuracy` table. `earlier` are the published runs before it, newest first."""
    newest_by_origin: dict[date | None, Run] = {}
    for each in earlier:
        if each.as_of != run.as_of:
            newest_by_origin.setdefault(each.as_of, each)
    scored = list(newest_by_origin.values())[:_MOST_FORECASTS]
    if not scored:
        return Accuracy((), None, (), pd.DataFrame())
    in_full = _worth_scoring_in_full(run, scored)
    frames = _errors(store, run, [each for each in scored if each not in in_full], [TOTAL], TOTAL)
    nodes = store.read("series", run.id, columns=["node"])["node"].unique().tolist()
    for start in range(0, len(nodes), _NODES_A_PAGE):
        frames += _errors(store, run, in_full, nodes[start : start + _NODES_A_PAGE])
    errors = pd.concat(frames, ignore_index=True)
    store.save(run.id, {"accuracy": errors})

    errors = errors.assign(volume=errors["actual"].abs())
    series = errors[errors["level"] == SERIES]
    recent = (_latest(store.accuracy_sums(each.id, SERIES)) for each in scored[:_RECENT_RUNS])
    longest = series[series["forecast_as_of"] == series["forecast_as_of"].min()]
    return Accuracy(
        scores=_scores(errors),
        latest=_latest(series),
        recent=tuple(filter(None, recent)),
        worst=longest.nlargest(_MOST_MISSES, "absolute_error"),
    )


def _worth_scoring_in_full(run: Run, scored: Sequence[Run]) -> list[Run]:
    """The newest forecast, and the newest with a week of actuals. All of them would cost more than the run did."""
    assert run.frequency is not None
    assert run.as_of is not None
    week_ago = run.frequency.date(run.frequency.period(run.as_of) - _WEEK)
    older = [each for each in scored if each.as_of is not None and each.as_of <= week_ago][:1]
    return [scored[0], *(each for each in older if each is not scored[0])]


def _errors(
    store: Store, run: Run, scored: Iterable[Run], nodes: Sequence[str], level: str | None = None
) -> list[pd.DataFrame]:
    """Rows of the `accuracy` table for some nodes. A period whose actual is unknown counts for nothing."""
    histories = store.read("histories", run.id, level=level, nodes=nodes)
    columns = ["level", "node", "date", "mean", "q05", "q95"]
    frames = []
    for each in scored:
        rows = store.read("forecasts", each.id, level=level, nodes=nodes, until=run.as_of, columns=columns)
        rows["actual"] = actuals(histories, rows, run)
        rows = rows.dropna(subset="actual").rename(columns={"mean": "forecast"})
        low, high = rows["q05"].astype(np.float32), rows["q95"].astype(np.float32)  # The actuals were stored so.
        rows = rows.assign(
            periods=1,
            absolute_error=(rows["forecast"] - rows["actual"]).abs(),
            covered=rows["actual"].between(low, high).astype(int),
        )
        sums = rows.groupby(["level", "node"], as_index=False, sort=False)[_SUMS].sum()
        frames.append(sums.assign(forecast_as_of=pd.Timestamp(str(each.as_of))))
    return frames


def _scores(errors: pd.DataFrame) -> tuple[Score, ...]:
    """Newest forecast first."""
    scores = []
    for (as_of, level), rows in errors.groupby(["forecast_as_of", "level"], sort=False):
        sums, volume = rows[_SUMS].sum(), rows["volume"].sum() or nan
        wape, bias = sums["absolute_error"] / volume, (sums["forecast"] - sums["actual"]) / volume
        day, cover = pd.Timestamp(str(as_of)).date(), sums["covered"] / sums["periods"]
        scores.append(Score(str(level), day, int(sums["periods"]), float(wape), float(bias), float(cover)))
    return tuple(sorted(scores, key=lambda score: score.as_of, reverse=True))


def _latest(series: pd.DataFrame) -> Score | None:
    return next(iter(_scores(series)), None)
