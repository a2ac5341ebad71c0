"""Arrays become the result tables."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from cashcast.arrays import Floats, Ints
from cashcast.models import reconciliation
from cashcast.models.registry import CANDIDATES
from cashcast.pipeline.choose import Chosen
from cashcast.pipeline.clean import Mark, State
from cashcast.pipeline.diagnosis import diagnose
from cashcast.pipeline.experience import Experience
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.reconcile import base_forecasts
from cashcast.pipeline.spread import spread
from cashcast.results import EFFECTS, NEED_QUANTILES, QUANTILES, Tables

_CHARTED = 1096  # periods of history kept with the results: three years of days


def tabulate(chosen: Chosen, reconciled: Floats, experience: Experience, plan: Plan) -> Tables:
    """`reconciled` has a row for every node of the hierarchy."""
    adjusted, choice, timeline = chosen.classified.trimmed.adjusted, chosen.choice, plan.timeline
    cleaned, series = adjusted.cleaned, diagnose(chosen, plan)
    means, base = reconciled[chosen.nodes], base_forecasts(chosen, plan).means
    quantiles = spread(chosen, means, experience, plan)
    dates = timeline.days.astype("M8[D]").astype("M8[us]")
    active = (cleaned.states != State.INACTIVE)[:, None]

    def table(rows: Ints, **columns: ArrayLike | ExtensionArray) -> pd.DataFrame:
        return pd.DataFrame({name: series[name].array.take(rows) for name in ("level", "node")} | columns)

    def words(names: list[str], positions: Ints) -> ExtensionArray:
        return pd.array(names, dtype="str").take(positions)

    row, step = np.nonzero(np.broadcast_to(active, means.shape))
    future = dates[timeline.length + step]
    by_period = dict(zip(QUANTILES, quantiles.periods[row, step].T, strict=True))
    forecasts = table(row, date=future, mean=means[row, step], base_mean=base[row, step], **by_period)
    effects = adjusted.factors.future[row, :, step]
    effects[cleaned.closed[row, timeline.length + step], 0] = 0
    weights = reconciliation.weights(base, means)[row, step]
    drivers = table(row, date=future, **dict(zip(EFFECTS, effects.T, strict=True)), reconciliation_weight=weights)

    row, cycle = np.nonzero(np.broadcast_to(active, quantiles.cycles.shape[:2]))
    periods = np.array(plan.cycles, dtype=np.int64)[cycle]
    by_cycle = dict(zip(NEED_QUANTILES, quantiles.cycles[row, cycle].T, strict=True))
    cash_needs = table(row, periods=periods, mean=means.cumsum(axis=1)[row, periods - 1], **by_cycle)

    row, column = np.nonzero(~np.isnan(choice.weights))
    candidates = table(
        row,
        candidate=words([each.name for each in CANDIDATES], column),
        method=words([each.method for each in CANDIDATES], column),
        error=choice.errors[row, column],
        weight=choice.weights[row, column],
    )
    row, at = np.nonzero(cleaned.marks * active)
    kinds = words([mark.name.lower() for mark in Mark], cleaned.marks[row, at].astype(np.int64))
    masked = table(row, date=dates[at], kind=kinds, value=cleaned.raw[row, at])
    row, lag = np.nonzero(~np.isnan(choice.autocorrelations))
    autocorrelations = table(row, lag=lag + 1, autocorrelation=choice.autocorrelations[row, lag])

    starts = np.maximum(np.isnan(cleaned.raw).argmin(axis=1), timeline.length - _CHARTED)
    histories = table(
        np.arange(len(series)),
        start_date=dates[starts],
        packed=np.array(
            [own[start:].astype("<f4").tobytes() for own, start in zip(cleaned.raw, starts, strict=True)], dtype=object
        ),
        calendar=words(list(plan.calendars.codes), plan.calendars.of_node[chosen.nodes]),
    )
    return {
        "forecasts": forecasts,
        "cash_needs": cash_needs,
        "series": series,
        "drivers": drivers,
        "candidates": candidates,
        "masked": masked,
        "autocorrelations": autocorrelations,
        "histories": histories,
    }
