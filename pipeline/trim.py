"""Detect each node's latest level shift, and start its training data there."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models.shifts import likelihood, rolling
from cashcast.pipeline.adjust import Adjusted
from cashcast.pipeline.clean import State
from cashcast.pipeline.plan import Plan

LEAST_KEPT = {"D": 14, "W": 6, "M": 6}  # known periods: a level must last this long, and a trim leaves as many


@dataclass(frozen=True)
class Trimmed:
    """Positions in history: the shift (-1 for none), the first usable value, and the start of training."""

    adjusted: Adjusted
    shifts: Ints
    ratios: Floats
    firsts: Ints
    starts: Ints

    @property
    def nodes(self) -> Ints:
        return self.adjusted.nodes


def trim(adjusted: Adjusted, plan: Plan) -> Trimmed:
    cleaned, rule, unit = adjusted.cleaned, plan.settings.shift, plan.timeline.frequency.unit
    season = 7 if unit == "D" else 1
    shifts, ratios = np.full(len(cleaned.nodes), -1), np.full(len(cleaned.nodes), np.nan)
    if rule.method == "likelihood":
        shifts, ratios = likelihood.latest_shifts(adjusted.values - cleaned.offsets[:, None], LEAST_KEPT[unit], season)
    elif rule.method == "rolling":
        shifts, ratios = rolling.latest_shifts(cleaned.raw, rule.window, rule.change_factor, rule.exclusion, season)

    known = ~np.isnan(adjusted.values)
    firsts = known.argmax(axis=1)
    latest = (known[:, ::-1].cumsum(axis=1) >= LEAST_KEPT[unit]).sum(axis=1) - 1
    starts = np.maximum(firsts, np.minimum(shifts, latest))
    stopped = (cleaned.states == State.STOPPED) & (rule.method == "likelihood")
    return Trimmed(adjusted, np.where(stopped, cleaned.down, shifts), np.where(stopped, 0.0, ratios), firsts, starts)
