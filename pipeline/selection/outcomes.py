"""Past forecasts beside what happened, for each band of horizons and each refill cycle."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.uncertainty import Moments, cycle_moments, predictive_moments
from cashcast.pipeline.nodewise import take
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.cross_validation import Folds, horizon_bands

_MOSTLY_KNOWN = 0.8  # of a cycle's periods, for its total to be judged; asking for all would lose most long cycles


@dataclass(frozen=True)
class Outcomes:
    """Each array is (nodes, origins, periods). A cycle has one period: its total."""

    forecast: Moments
    actual: Floats
    judged: Bools

    @property
    def effective_size(self) -> float:
        """How many independent errors one judged value gives: those of neighbouring periods go together."""
        return float(self.actual.shape[2] ** -0.5)


def outcomes(folds: Folds, combined: Floats, intermittent: Bools, setup: Setup) -> list[Outcomes]:
    """The bands, then the cycles. The calendar is put back into `combined` and the actuals."""
    known = ~np.isnan(folds.actuals)
    periods = predictive_moments(combined * folds.factors * known, folds.recent, intermittent)
    whole = Outcomes(periods, np.nan_to_num(folds.actuals) * folds.factors, known & (periods.noise > 0))
    found = [take(whole, np.s_[:, :, band]) for band in horizon_bands(setup.timeline.horizon)]
    for cycle in setup.cycles:
        total = cycle_moments(periods, cycle)
        judged = (known | (folds.factors == 0))[..., :cycle].mean(axis=2, keepdims=True) >= _MOSTLY_KNOWN
        found.append(Outcomes(total, whole.actual[..., :cycle].sum(axis=2, keepdims=True), judged & (total.noise > 0)))
    return found
