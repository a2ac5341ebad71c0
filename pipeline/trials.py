"""Run every candidate from rolling origins in the past, and from the present."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.candidate import Candidate
from cashcast.models.cleaning.calming import calmed
from cashcast.models.registry import CANDIDATES
from cashcast.models.structural import STRUCTURAL, local_level
from cashcast.models.uncertainty import Recent, recent
from cashcast.pipeline.clean import LEAST_TO_FIT
from cashcast.pipeline.intermittency import Classified
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trim import LEAST_KEPT

_ORIGINS = (14, 96)  # fewest and most for a node
_ORIGINS_IN_ALL = 3000  # a level with few nodes gives each more origins, to learn as much
_WIDEST_STEP = {"D": 15, "W": 3, "M": 1}  # periods between origins
_NOISE_HALF_LIFE = {"D": 60.0, "W": 26.0, "M": 36.0}
_SIMPLE = local_level(32)  # stands in for a candidate that cannot be fitted
_WILD_ERROR = 4.0  # times the one-step noise; an error beyond it counts as if it were this large
_FIRST_NOISE = 0.5  # standard deviation, relative to the level, assumed of a node's first few values
_FIRST_VALUES = 2.0
_LEAST_NOISE = 1e-4  # relative to the level; smaller errors are rounding
_YOUNG = 4  # times the least that a trim keeps: eight weeks of days
_DUST = 1e-9  # relative to the level; a smaller forecast or error is a rounded zero
_RECENCY = 2.0  # years in which an origin's say in the weights halves


@dataclass(frozen=True)
class Trials:
    """The last origin is the present. Forecasts and actuals are calendar-adjusted.

    forecasts  (nodes, origins, horizon, candidates)
    fitted     (nodes, candidates): whether it could be fitted at the present
    actuals    (nodes, origins, horizon); NaN where unknown, or the origin is too early to judge by
    factors    (nodes, origins, horizon)
    relevant   (nodes, origins): false for an origin whose future holds the node's shift
    mature     (nodes, origins): false for an origin with far less history behind it than the present has
    recency    (nodes, origins): a weight that fades with age
    recent     (nodes, origins)
    errors     (nodes, history): the structural model's one-step errors
    """

    forecasts: Floats
    fitted: Bools
    actuals: Floats
    factors: Floats
    relevant: Bools
    mature: Bools
    recency: Floats
    recent: Recent
    errors: Floats


def candidates_for(intermittent: bool, plan: Plan) -> tuple[Candidate, ...]:
    method = plan.settings.select.method
    methods = (method,) if method != "auto" else ("croston",) if intermittent else ("statespace", "pattern")
    return tuple(candidate for candidate in CANDIDATES if candidate.method in methods)


def horizon_bands(horizon: int) -> list[slice]:
    """Steps 1, 2, 3 to 4, 5 to 8 and so on. A band shares its weights and its calibration."""
    edges = [0, *(2**power for power in range((horizon - 1).bit_length())), horizon]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def choose_origins(depth: int, plan: Plan) -> Ints:
    timeline, unit = plan.timeline, plan.timeline.frequency.unit
    count = int(np.clip(_ORIGINS_IN_ALL // (plan.hierarchy.depths == depth).sum(), *_ORIGINS))
    step = int(np.clip((timeline.length - LEAST_TO_FIT[unit]) // count, 1, _WIDEST_STEP[unit]))
    step -= step % 7 == 0  # or every origin would be the same weekday
    origins = timeline.length - step * np.arange(count, -1, -1)
    return origins[origins >= min(LEAST_TO_FIT[unit], timeline.length)]


def run_trials(chunk: Classified, candidates: tuple[Candidate, ...], origins: Ints, plan: Plan) -> Trials:
    trimmed, values = chunk.trimmed, np.ascontiguousarray(chunk.trimmed.adjusted.values)
    horizon, unit, per_year = plan.timeline.horizon, plan.timeline.frequency.unit, plan.timeline.frequency.per_year
    shape = (len(values), len(origins), horizon)

    errors = STRUCTURAL.one_step_errors(values, trimmed.firsts)
    errors[np.abs(errors) < _DUST * values] = 0
    calm = calmed(values, errors, trimmed.starts) if unit == "D" else values

    # A past origin is trimmed only if the shift was old enough by then to have been found.
    found = origins >= np.minimum(trimmed.starts + 2 * LEAST_KEPT[unit], plan.timeline.length)[:, None]
    starts = np.minimum(np.where(found, trimmed.starts[:, None], trimmed.firsts[:, None]), origins)
    windows = np.stack(np.broadcast_arrays(np.arange(len(values))[:, None], starts, origins), axis=-1).reshape(-1, 3)
    simple = np.nan_to_num(_SIMPLE.forecast(values, windows, horizon)).reshape(shape)
    forecasts = np.stack(
        [
            each.forecast(calm if each.method == "statespace" else values, windows, horizon).reshape(shape)
            for each in candidates
        ],
        axis=-1,
    )

    counts = np.pad((~np.isnan(values)).cumsum(axis=1), ((0, 0), (1, 0)))[:, origins]
    enough = counts >= LEAST_TO_FIT[unit]
    fitted = np.isfinite(forecasts).all(axis=2) & enough[..., None]
    young = (starts > trimmed.firsts[:, None]) & (origins - starts < _YOUNG * LEAST_KEPT[unit])
    fitted &= ~(young[..., None] & np.array([each.extrapolates for each in candidates]))
    forecasts = np.where(fitted[:, :, None], forecasts, simple[..., None])
    forecasts[forecasts < _DUST * simple[..., None]] = 0

    lately = recent(values, errors, origins, _NOISE_HALF_LIFE[unit])
    doubt = _FIRST_VALUES**2 / (_FIRST_VALUES**2 + (counts - 1.0) ** 2)
    variance = (1 - doubt) * np.nan_to_num(lately.variance) + doubt * (_FIRST_NOISE * lately.level) ** 2
    ahead = origins[:, None] + np.arange(horizon)
    actuals = np.pad(values, ((0, 0), (0, horizon)), constant_values=np.nan)[:, ahead]
    actuals[~(enough & (lately.level > 0))] = np.nan
    return Trials(
        forecasts,
        fitted[:, -1],
        actuals,
        factors=trimmed.adjusted.factors.total[:, ahead],
        relevant=found | (origins + horizon <= trimmed.starts[:, None]),
        mature=counts >= np.minimum(counts[:, -1:] / 2, 3 * per_year),
        recency=np.tile(0.5 ** ((origins[-1] - origins) / per_year / _RECENCY), (len(values), 1)),
        recent=Recent(lately.level, np.maximum(variance, (_LEAST_NOISE * lately.level) ** 2), lately.zeros),
        errors=errors,
    )


def error_moments(trials: Trials, used: Bools) -> tuple[Floats, Floats]:
    """Mean products of the candidates' errors, in units of one-step noise, over the `used` (nodes, origins).

    Returns (nodes, bands, candidates, candidates), and how many origins each (node, band) rests on.
    """
    known = ~np.isnan(trials.actuals) & used[..., None]
    noise = np.sqrt(np.where(trials.recent.variance > 0, trials.recent.variance, 1.0))
    errors = np.where(known[..., None], trials.actuals[..., None] - trials.forecasts, 0.0) / noise[..., None, None]
    errors /= np.maximum(np.sqrt(np.einsum("...c,...c", errors, errors) / errors.shape[-1]) / _WILD_ERROR, 1)[..., None]
    errors *= np.sqrt(trials.recency)[..., None, None]
    say = known * trials.recency[..., None]
    moments, origins = [], []
    for band in horizon_bands(known.shape[2]):
        flat = errors[:, :, band].reshape(len(errors), -1, errors.shape[-1])
        points = say[:, :, band].sum(axis=(1, 2))
        moments.append(flat.transpose(0, 2, 1) @ flat / np.maximum(points, 1e-9)[:, None, None])
        origins.append(points / (band.stop - band.start))
    return np.stack(moments, axis=1), np.stack(origins, axis=1)


def credited(weights: Floats, fitted: Bools, candidates: tuple[Candidate, ...]) -> Floats:
    """(nodes, candidates) weights as they were used: NaN for one not fitted, whose weight went to its stand-in."""
    stands_in = np.array([each.forecast == _SIMPLE.forecast for each in candidates])
    return np.where(fitted, weights + stands_in * (weights * ~fitted).sum(axis=1, keepdims=True), np.nan)


def blend(trials: Trials, weights: Floats) -> Floats:
    """(nodes, origins, horizon), from each node's (bands, candidates) weights."""
    widths = [band.stop - band.start for band in horizon_bands(trials.actuals.shape[2])]
    blended: Floats = np.einsum("nohc,nhc->noh", trials.forecasts, weights.repeat(widths, axis=1))
    return blended
