"""Propose steps freely, then strike out the weakest until each beats drift between its neighbours."""

import math

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.shifts.noise import long_run_variance
from cashcast.models.shifts.steps import best_step

# The deviance that a proposal must save against a constant level: 3.5 standard errors. It is just under the least that
# a step must then save against drift, 2.3 ln 200.
_PROPOSAL_COST = 12.0
# The deviance that a step must save against drift, per log of the series' length. Schwarz's criterion would ask 2, for
# a size and a date; a little more trades small steps for fewer false alarms.
_STEP_COST = 2.3
_USUAL_STEPS = 2  # A ramp-up and a shift make two. A series with more proposals may drift at no cost.
_LEAST_LENGTH = 200  # A shorter series pays as much for a step as one of this length, since its noise is less sure.
_FEWEST_TESTED = 6  # Among fewer values a step is the edge of a wild value. It stands, so the value is set aside.
_TIE = 1e-9  # a saving must be larger by more than rounding


@kernel
def segment(scores: Floats, variances: Floats, lag: int) -> tuple[Ints, Ints]:
    """The edges (0, every step, and the length), and the width of each one's likely range.

    `variances` is each score's relative noise. Errors `lag` apart are taken to be independent.
    """
    edges = _proposals(scores, variances, long_run_variance(scores, variances, lag))
    widths, savings = np.zeros(len(edges), dtype=np.int64), np.zeros(len(edges))
    tested = np.zeros(len(edges), dtype=np.bool_)
    cost, last = _STEP_COST * math.log(max(len(scores), _LEAST_LENGTH)), len(edges) - 1
    prior_weight = 1.0 if last - 1 <= _USUAL_STEPS else 0.0
    while last > 1:
        weakest = 1
        for edge in range(1, last):
            start, stop = edges[edge - 1], edges[edge + 1]
            if stop - start < _FEWEST_TESTED:
                savings[edge] = math.inf
            elif not tested[edge]:
                noise = long_run_variance(scores[start:stop], variances[start:stop], lag)
                step, widths[edge], savings[edge] = best_step(
                    scores[start:stop], variances[start:stop], noise, prior_weight
                )
                edges[edge] = start + step
            tested[edge] = True
            weakest = edge if savings[edge] < savings[weakest] - _TIE else weakest
        if savings[weakest] >= cost:
            break
        for edge in range(weakest, last):
            edges[edge], widths[edge], savings[edge] = edges[edge + 1], widths[edge + 1], savings[edge + 1]
        tested[weakest - 1] = tested[weakest] = False
        last -= 1
    return edges[: last + 1], widths[: last + 1]


@kernel
def _proposals(scores: Floats, variances: Floats, noise: float) -> Ints:
    """The edges of plain binary segmentation, with a constant level in each segment."""
    count = len(scores)
    sums, weights = np.zeros(count + 1), np.zeros(count + 1)
    for index in range(count):
        sums[index + 1] = sums[index] + scores[index] / variances[index]
        weights[index + 1] = weights[index] + 1 / variances[index]
    is_edge = np.zeros(count + 1, dtype=np.bool_)
    is_edge[count] = True
    edges, found, start = np.zeros(count + 1, dtype=np.int64), 1, 0
    while start < count:
        stop = start + 1
        while not is_edge[stop]:
            stop += 1
        total, weight = sums[stop] - sums[start], weights[stop] - weights[start]
        step, most = 0, _PROPOSAL_COST * noise
        for cut in range(start + 1, stop):
            share = (weights[cut] - weights[start]) / weight
            saving = (sums[cut] - sums[start] - share * total) ** 2 / (weight * share * (1 - share))
            if saving > most * (1 + _TIE):
                step, most = cut, saving
        if step:
            is_edge[step] = True
        else:
            start = edges[found] = stop
            found += 1
    return edges[:found]
