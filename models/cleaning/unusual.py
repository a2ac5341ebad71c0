"""Whether a whole fleet's last periods are far from usual, as when the unit changes or a load is partial."""

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.robust import MAD_TO_SD, known_median

_USUAL_PERIODS = 56  # before the latest ones: enough for a median and a spread, and recent enough to share their level
_LEAST_KNOWN = 8  # of those; fewer show no usual
_FAR = 1.5  # times usual, either way; weather and news move a whole fleet by less
_SURE = 5.0  # robust standard deviations, which a small or sparse fleet's own noise does not reach


def unusual_end(raw: Floats, factors: Floats, latest: int) -> tuple[int, float]:
    """How many of the `latest` periods, up to the last, are far from usual, and their ratio to it.

    `raw` is (series, history), and `factors` the calendar's for those periods. Most series that paid must agree.
    """
    raw, factors = raw[:, -latest - _USUAL_PERIODS :], factors[:, -latest - _USUAL_PERIODS :]
    known = ~np.isnan(raw)
    exposure = (factors * known)[:, :-latest].sum(axis=1, keepdims=True)
    levels = np.nansum(raw[:, :-latest], axis=1, keepdims=True) / np.where(exposure > 0, exposure, np.inf)
    expected = levels * factors * known
    seen, due = np.where(expected > 0, raw, 0).sum(axis=0), expected.sum(axis=0)
    logs = np.log(np.maximum(seen, 1e-6 * due) / np.where(due > 0, due, np.nan))
    judged, paid = np.count_nonzero(due[:-latest] > 0), np.count_nonzero(seen[:-latest] > 0)
    if judged < _LEAST_KNOWN or 2 * paid <= judged:  # a fleet that mostly paid nothing has no usual either
        return 0, 1.0
    logs -= known_median(logs[:-latest])
    limit = max(np.log(_FAR), _SURE * MAD_TO_SD * float(known_median(np.abs(logs[:-latest]))))
    way = np.sign(logs[-1])
    voting = (expected > 0) & ((raw > 0) | (way < 0))
    agreeing = (voting & (way * (raw - expected * _FAR ** (way / 2)) > 0)).sum(axis=0)
    far = (way * logs > limit) & (2 * agreeing > voting.sum(axis=0))
    count = int(np.minimum.accumulate(far[: -latest - 1 : -1]).sum())
    return count, float(np.exp(logs[-count:].mean())) if count else 1.0
