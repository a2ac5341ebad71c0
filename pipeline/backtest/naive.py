"""Seasonal naive, the forecast to beat: repeat the last week of days, or the last year of weeks or months."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from cashcast.pipeline.backtest.actuals import Actuals
from cashcast.pipeline.backtest.predictions import Prediction
from cashcast.pipeline.preparing.setup import Setup
from cashcast.results import NEED_QUANTILES, QUANTILES


def seasonal_naive(beside: Prediction, actuals: Actuals, setup: Setup) -> Prediction:
    """For the same nodes, under the same methods, with the normal quantiles of a seasonal random walk.

    A period in the k-th season ahead has k shocks in it. In a cycle's total, a shock counts once for each season left.
    """
    nodes, cycles = beside.nodes, np.array(setup.cycles, dtype=np.int64)
    means, spread = actuals.last_season[nodes], np.sqrt(actuals.season_variance[nodes])[:, None]
    seasons = np.arange(setup.timeline.horizon) // setup.timeline.frequency.season + 1
    quantiles = means[..., None] + (spread * np.sqrt(seasons))[..., None] * ndtri(list(QUANTILES.values()))
    needs = means.cumsum(axis=1) + spread * np.sqrt(np.cumsum(seasons**2)) * ndtri(NEED_QUANTILES["q95"])
    floor = np.where(actuals.negative[nodes], -np.inf, 0)[:, None, None]
    return replace(beside, means=means, quantiles=np.maximum(quantiles, floor), needs=needs[:, cycles - 1])
