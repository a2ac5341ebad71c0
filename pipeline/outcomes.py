"""Past forecasts beside what happened, for each band of horizons and each refill cycle."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.uncertainty import Outlook, cycle_outlook, outlook
from cashcast.pipeline.chunk import take
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trials import Trials, horizon_bands

_MOSTLY_KNOWN = 0.8  # of a cycle's periods, for its total to be judged


@dataclass(frozen=True)
class Outcomes:
    """Each array is (nodes, origins, periods). A cycle has one period: its total."""

    forecast: Outlook
    actual: Floats
    judged: Bools

    @property
    def worth(self) -> float:
        """How many independent errors one judged value gives: those of neighbouring periods go together."""
        return float(self.actual.shape[2] ** -0.5)


def outcomes(trials: Trials, blended: Floats, intermittent: Bools, plan: Plan) -> list[Outcomes]:
    """The bands, then the cycles. The calendar is put back into `blended` and the actuals."""
    known = ~np.isnan(trials.actuals)
    periods = outlook(blended * trials.factors * known, trials.recent, intermittent)
    whole = Outcomes(periods, np.nan_to_num(trials.actuals) * trials.factors, known & (periods.noise > 0))
    found = [take(whole, np.s_[:, :, band]) for band in horizon_bands(plan.timeline.horizon)]
    for cycle in plan.cycles:
        total = cycle_outlook(periods, cycle)
        judged = (known | (trials.factors == 0))[..., :cycle].mean(axis=2, keepdims=True) >= _MOSTLY_KNOWN
        found.append(Outcomes(total, whole.actual[..., :cycle].sum(axis=2, keepdims=True), judged & (total.noise > 0)))
    return found
