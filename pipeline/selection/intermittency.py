"""Test each node's training data for intermittency."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models import intermittent
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.shifts.trim import Trimmed
from cashcast.pipeline.stage import chunk_stage, say


@dataclass(frozen=True)
class Classified(Trimmed):
    median_intervals: Floats
    intermittent: Bools


@chunk_stage("test for intermittency")
def classify(chunk: Trimmed, setup: Setup) -> Classified:
    """Takes trimmed nodes, and gives each one's median interval between demands, and whether that is intermittent.

    Masked and closed periods are skipped, so that neither an outage nor a Sunday counts as a wait for demand.
    """
    lift = (chunk.offsets + chunk.bases)[:, None]
    rounding = 1e-9 * (np.abs(chunk.offsets) + np.abs(chunk.bases))[:, None]
    departures = np.where(np.abs(chunk.values - lift) <= rounding, 0.0, chunk.values - lift)
    _, intervals, sparse = intermittent.classify(
        departures, chunk.starts, setup.settings.intermittent.threshold, base=0.0
    )
    varies = chunk.states != State.CONSTANT
    say(f"{np.count_nonzero(sparse & varies):,} of {len(sparse):,} nodes are intermittent.")
    return Classified(**vars(chunk), median_intervals=np.where(varies, intervals, np.nan), intermittent=sparse & varies)
