"""Detect each node's latest level shift, and start its training data there."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models.shifts import likelihood, rolling
from cashcast.pipeline.calendar.adjust import Adjusted
from cashcast.pipeline.preparing.clean import Mark, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.stage import chunk_stage, say


@dataclass(frozen=True)
class Trimmed(Adjusted):
    """Positions in history: the shift (-1 for none), the first usable value, and the start of training."""

    shifts: Ints
    ratios: Floats
    firsts: Ints
    starts: Ints


@chunk_stage("detect shifts and trim")
def trim(chunk: Adjusted, setup: Setup) -> Trimmed:
    """Takes adjusted nodes, and gives each one's latest level shift, and so the start of its training data."""
    rule, least_kept, week = setup.settings.shift, setup.cadence.least_kept, setup.cadence.week
    shifts, ratios = np.full(len(chunk.nodes), -1), np.full(len(chunk.nodes), np.nan)
    if rule.method == "likelihood":
        shifts, ratios = likelihood.latest_shifts(chunk.adjusted - chunk.offsets[:, None], least_kept, week)
    elif rule.method == "rolling":
        reported = np.where(chunk.marks == Mark.IGNORED, np.nan, chunk.raw)
        shifts, ratios = rolling.latest_shifts(reported, rule.window, rule.change_factor, rule.exclusion, week)

    known = ~np.isnan(chunk.adjusted)
    firsts = known.argmax(axis=1)
    latest = (known[:, ::-1].cumsum(axis=1) >= least_kept).sum(axis=1) - 1
    starts = np.maximum(firsts, np.minimum(shifts, latest))
    stopped = (chunk.states == State.STOPPED) & (rule.method == "likelihood")
    shifts, ratios = np.where(stopped, chunk.down, shifts), np.where(stopped, 0.0, ratios)
    say(f"{np.count_nonzero(shifts >= 0):,} of {len(shifts):,} nodes have a level shift.")
    return Trimmed(**vars(chunk), shifts=shifts, ratios=ratios, firsts=firsts, starts=starts)
