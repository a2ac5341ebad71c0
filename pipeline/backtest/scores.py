"""Errors as sums that add up over chunks and origins, and the scores that are ratios of them.

wape           absolute error over the absolute actuals
rmsse          a node's root mean squared error over that of its history's one-step changes; mean of nodes and origins
bias           forecast less actual, over the absolute actuals: positive is too high
quantile_loss  twice the mean pinball loss at the nine deciles, over the absolute actuals
cover90        share of actuals from q05 to q95
cash_cover95   share of refill cycles whose total was within the 95% cash need; a cycle is in the band where it ends
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.pipeline.backtest.actuals import Actuals
from cashcast.pipeline.backtest.predictions import Prediction
from cashcast.pipeline.preparing.setup import Setup
from cashcast.results import COLUMNS, QUANTILES
from cashcast.timeline import Timeline

ALL = "all"

_FIRST_BAND = {"D": 7, "W": 4, "M": 3}  # periods; each later band ends twice as far ahead
_DECILES = slice(1, -1)  # of QUANTILES
_ROUNDING = 1e-9  # an actual this close to a bound is on it
_GROUP = ["depth", "level", "band", "horizon", "method"]
_RATIOS = {
    "wape": ("absolute", "volume"),
    "rmsse": ("scaled", "scaled_nodes"),
    "bias": ("excess", "volume"),
    "quantile_loss": ("pinball", "volume"),
    "cover90": ("covered", "points"),
    "cash_cover95": ("cycles_covered", "cycles"),
}


@dataclass(frozen=True)
class Tally:
    """One variant's sums over some nodes at one origin: a row for each level, horizon band and method."""

    variant: str
    sums: pd.DataFrame


def horizon_bands(timeline: Timeline) -> Iterator[tuple[str, slice]]:
    """The whole horizon, then its parts if it has several."""
    yield ALL, slice(0, timeline.horizon)
    ends = _FIRST_BAND[timeline.frequency.unit] * 2 ** np.arange(timeline.horizon.bit_length())
    if inner := ends[ends < timeline.horizon].tolist():
        for start, stop in pairwise([0, *inner, timeline.horizon]):
            yield f"{start + 1}-{stop}" if stop > start + 1 else str(stop), slice(start, stop)


def tally(variant: str, prediction: Prediction, actuals: Actuals, unreported: Floats, setup: Setup) -> Tally:
    """`unreported` is `actuals.unreported` of the whole fleet's means."""
    nodes, ends = prediction.nodes, np.array(setup.cycles, dtype=np.int64) - 1
    known, outcomes = ~np.isnan(actuals.values[nodes]), actuals.values[nodes] + unreported[nodes]
    excess = prediction.means - outcomes
    over = prediction.quantiles[..., _DECILES] - outcomes[..., None]
    totals = outcomes.cumsum(axis=1)[:, ends]
    cycles, cycles_covered = np.zeros((2, *known.shape))
    cycles[:, ends], cycles_covered[:, ends] = ~np.isnan(totals), _at_most(totals, prediction.needs)
    by_period = {
        "points": known,
        "volume": np.abs(actuals.values[nodes]),
        "absolute": np.abs(excess),
        "excess": excess,
        "pinball": 2 * (over * ((over > 0) - np.array(list(QUANTILES.values()))[_DECILES])).mean(axis=2),
        "covered": _at_most(prediction.quantiles[..., 0], outcomes) & _at_most(outcomes, prediction.quantiles[..., -1]),
        "cycles": cycles,
        "cycles_covered": cycles_covered,
    }

    depths, rows = setup.hierarchy.depths[nodes], []
    for number, (name, band) in enumerate(horizon_bands(setup.timeline)):
        sums = {key: np.nansum(each[:, band], axis=1) for key, each in by_period.items()}
        scale = sums["points"] * actuals.step_variance[nodes]
        squares = np.divide(np.nansum(excess[:, band] ** 2, axis=1), scale, out=np.zeros(len(nodes)), where=scale > 0)
        group = depths, np.array(setup.hierarchy.levels)[depths], number, name, prediction.methods
        columns = dict(zip(_GROUP, group, strict=True)) | sums | {"scaled": np.sqrt(squares), "scaled_nodes": scale > 0}
        rows.append(pd.DataFrame(columns))
    return Tally(variant, pd.concat(rows).groupby(_GROUP, as_index=False).sum())


def score(tallies: Iterable[Tally]) -> pd.DataFrame:
    """The `scores` table, from the top level down, with the variants of each group in the order they first come."""
    sums = pd.concat([each.sums.assign(variant=each.variant) for each in tallies], ignore_index=True)
    sums = sums.assign(order=pd.factorize(sums["variant"])[0])[sums["points"] > 0]
    both = pd.concat([sums.assign(method=ALL), sums])  # ALL sorts before every method
    totals = both.groupby([*_GROUP, "order", "variant"], as_index=False).sum()
    ratios = {name: totals[above] / totals[below].where(totals[below] > 0) for name, (above, below) in _RATIOS.items()}
    return totals.assign(**ratios)[list(COLUMNS["scores"])]


def _at_most(values: Floats, bounds: Floats) -> np.ndarray:
    return values <= bounds + _ROUNDING * np.abs(bounds)
