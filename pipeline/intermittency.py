"""Test each node's training data for intermittency."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.intermittent import classify
from cashcast.pipeline.clean import State
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trim import Trimmed


@dataclass(frozen=True)
class Classified:
    trimmed: Trimmed
    median_intervals: Floats
    intermittent: Bools

    @property
    def nodes(self) -> Ints:
        return self.trimmed.nodes


def classify_intermittency(trimmed: Trimmed, plan: Plan) -> Classified:
    """Masked and closed periods are skipped, so that neither an outage nor a Sunday counts as a wait for demand."""
    cleaned = trimmed.adjusted.cleaned
    lift = (cleaned.offsets + cleaned.bases)[:, None]
    rounding = 1e-9 * (np.abs(cleaned.offsets) + np.abs(cleaned.bases))[:, None]
    departures = np.where(np.abs(cleaned.values - lift) <= rounding, 0.0, cleaned.values - lift)
    _, intervals, intermittent = classify(departures, trimmed.starts, plan.settings.intermittent.threshold, base=0.0)
    varies = cleaned.states != State.CONSTANT
    return Classified(trimmed, np.where(varies, intervals, np.nan), intermittent & varies)
