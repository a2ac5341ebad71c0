"""Arrays become the result tables."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from cashcast.arrays import Floats, Ints
from cashcast.models import reconciliation
from cashcast.models.registry import CANDIDATES, FAMILY_OF
from cashcast.pipeline.preparing.clean import Mark, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.reconciliation.reconcile import base_forecasts
from cashcast.pipeline.results.diagnosis import diagnose
from cashcast.pipeline.results.patterns import Pattern, patterns
from cashcast.pipeline.selection.combine import Combined
from cashcast.pipeline.selection.pooling import Pooled
from cashcast.pipeline.stage import chunk_stage, say
from cashcast.pipeline.uncertainty.quantiles import predictive_quantiles
from cashcast.results import EFFECTS, NEED_QUANTILES, QUANTILES, Tables

_Saved = TypeVar("_Saved")

_CHARTED = 1096  # periods of history kept with the results: three years of days


@chunk_stage("load")
def load(chunk: Combined, means: Floats, pooled: Pooled, setup: Setup, save: Callable[[Tables], _Saved]) -> _Saved:
    """Takes a chunk and every node's reconciled means, and gives its quantiles and other tables to `save`."""
    tables = _tabulate(chunk, means, pooled, setup)
    say(f"Loading {len(tables['forecasts']):,} forecasts and {len(tables['cash_needs']):,} cash needs.")
    return save(tables)


def _tabulate(chunk: Combined, reconciled: Floats, pooled: Pooled, setup: Setup) -> Tables:
    timeline, series = setup.timeline, diagnose(chunk, setup)
    means, base = reconciled[chunk.nodes], base_forecasts(chunk, setup).means
    quantiles = predictive_quantiles(chunk, means, pooled, setup)
    dates = timeline.days.astype("M8[D]").astype("M8[us]")
    reported = chunk.signs[:, None] * chunk.raw + 0.0
    active = (chunk.states != State.INACTIVE)[:, None]

    def table(rows: Ints, **columns: ArrayLike | ExtensionArray) -> pd.DataFrame:
        return pd.DataFrame({name: series[name].array.take(rows) for name in ("level", "node")} | columns)

    def words(names: list[str], positions: Ints) -> ExtensionArray:
        return pd.array(names, dtype="str").take(positions)

    row, step = np.nonzero(np.broadcast_to(active, means.shape))
    future = dates[timeline.length + step]
    by_period = dict(zip(QUANTILES, quantiles.periods[row, step].T, strict=True))
    forecasts = table(row, date=future, mean=means[row, step], base_mean=base[row, step], **by_period)
    effects = chunk.factors.future[row, :, step]
    effects[chunk.closed[row, timeline.length + step], 0] = 0
    weights = reconciliation.weights(base, means)[row, step]
    drivers = table(row, date=future, **dict(zip(EFFECTS, effects.T, strict=True)), reconciliation_weight=weights)

    row, cycle = np.nonzero(np.broadcast_to(active, quantiles.cycles.shape[:2]))
    periods = np.array(setup.cycles, dtype=np.int64)[cycle]
    by_cycle = dict(zip(NEED_QUANTILES, quantiles.cycles[row, cycle].T, strict=True))
    cash_needs = table(row, periods=periods, mean=means.cumsum(axis=1)[row, periods - 1], **by_cycle)

    row, column = np.nonzero(~np.isnan(chunk.weights))
    candidates = table(
        row,
        candidate=words([each.name for each in CANDIDATES], column),
        method=words([FAMILY_OF[each].method for each in CANDIDATES], column),
        error=chunk.errors[row, column],
        weight=chunk.weights[row, column],
    )
    row, at = np.nonzero(chunk.marks * active)
    kinds = words([mark.name.lower() for mark in Mark], chunk.marks[row, at].astype(np.int64))
    masked = table(row, date=dates[at], kind=kinds, value=reported[row, at])
    row, lag = np.nonzero(~np.isnan(chunk.autocorrelations))
    autocorrelations = table(row, lag=lag + 1, autocorrelation=chunk.autocorrelations[row, lag])

    found = pd.DataFrame(patterns(chunk, setup), columns=Pattern._fields)
    described = table(
        found["row"].to_numpy(np.int64),
        **found.astype({"kind": "str", "description": "str", "factor": float}).drop(columns="row"),
    )

    starts = np.maximum(np.isnan(chunk.raw).argmin(axis=1), timeline.length - _CHARTED)
    histories = table(
        np.arange(len(series)),
        start_date=dates[starts],
        packed=np.array(
            [own[start:].astype("<f4").tobytes() for own, start in zip(reported, starts, strict=True)], dtype=object
        ),
        calendar=words(list(setup.calendars.codes), setup.calendars.of_node[chunk.nodes]),
    )
    return {
        "forecasts": forecasts,
        "cash_needs": cash_needs,
        "series": series,
        "drivers": drivers,
        "patterns": described,
        "candidates": candidates,
        "masked": masked,
        "autocorrelations": autocorrelations,
        "histories": histories,
    }
