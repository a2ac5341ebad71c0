"""Rolling-origin cross-validation: every candidate forecasts from origins in the past, and from the present."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.candidate import Candidate
from cashcast.models.cleaning.winsorising import winsorised
from cashcast.models.combination import error_moments
from cashcast.models.registry import FAMILIES, FAMILY_OF
from cashcast.models.structural import STRUCTURAL, local_level
from cashcast.models.uncertainty import Recent, recent
from cashcast.pipeline.calendar.user_factors import FAINT
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.intermittency import Classified

_FEWEST_ORIGINS = 14  # for a node; fewer cannot rank the candidates
_MOST_ORIGINS = 96  # more cost time for no gain
_ORIGINS_IN_ALL = 3000  # a level with few nodes gives each more origins, to learn as much
_STAND_IN = local_level(32)  # serves in place of a candidate that cannot be fitted
_FIRST_NOISE = 0.5  # of the level, assumed of a node's first values: that of a noisy ATM, to be safe
_FIRST_VALUES = 2.0  # values after which its own errors count as much as that assumption
_LEAST_NOISE = 1e-4  # relative to the level; smaller errors are rounding
# Both are multiples of `Cadence.least_kept`. A shift is found when it is four weeks of days old, and a slope through
# less than eight weeks of days is mostly noise.
_AGE_TO_BE_FOUND, _AGE_FOR_TREND = 2, 4
_MATURE_YEARS = 3  # with this much history behind it an origin is as well informed as the present
_DUST = 1e-9  # relative to the level; a smaller forecast or error is a rounded zero
_RECENCY_YEARS = 2.0  # in which an origin's say in the weights halves: what suits a node changes slowly


@dataclass(frozen=True)
class Folds:
    """The last origin is the present. Forecasts and actuals are calendar-adjusted.

    forecasts  (nodes, candidates, origins, horizon)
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


def candidates_for(intermittent: bool, setup: Setup) -> tuple[Candidate, ...]:
    method = setup.settings.select.method
    if method == "auto":
        families = [each for each in FAMILIES if each.intermittent == intermittent]
    else:
        families = [each for each in FAMILIES if each.method == method]
    return tuple(own for each in families if each.sees != "raw" or setup.cadence.daily for own in each.candidates)


def horizon_bands(horizon: int) -> list[slice]:
    """Steps 1, 2, 3 to 4, 5 to 8 and so on. A band shares its weights and its calibration."""
    edges = [0, *(2**power for power in range((horizon - 1).bit_length())), horizon]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def choose_origins(depth: int, setup: Setup) -> Ints:
    """Positions in history from which the nodes at this depth are forecast. The last is the present."""
    length, cadence = setup.timeline.length, setup.cadence
    count = int(np.clip(_ORIGINS_IN_ALL // (setup.hierarchy.depths == depth).sum(), _FEWEST_ORIGINS, _MOST_ORIGINS))
    step = int(np.clip((length - cadence.least_to_fit) // count, 1, cadence.origin_step))
    if step % 7 == 0:  # or every origin would be the same weekday
        step -= 1
    origins = length - step * np.arange(count, -1, -1)
    return origins[origins >= min(cadence.least_to_fit, length)]


def cross_validate(chunk: Classified, candidates: tuple[Candidate, ...], origins: Ints, setup: Setup) -> Folds:
    values, cadence = np.ascontiguousarray(chunk.adjusted), setup.cadence
    horizon, per_year = setup.timeline.horizon, setup.timeline.frequency.per_year
    shape, ahead = (len(values), len(origins), horizon), origins[:, None] + np.arange(horizon)
    factors = chunk.factors.total[:, ahead]

    errors = STRUCTURAL.one_step_errors(values, chunk.firsts)
    errors[np.abs(errors) < _DUST * values] = 0
    clipped = winsorised(values, errors, chunk.starts) if cadence.daily else values
    inputs = {"adjusted": values, "winsorised": clipped, "raw": chunk.values}

    # A past origin is trimmed only if the shift was old enough by then to have been found.
    found = origins >= np.minimum(chunk.starts + _AGE_TO_BE_FOUND * cadence.least_kept, setup.timeline.length)[:, None]
    starts = np.minimum(np.where(found, chunk.starts[:, None], chunk.firsts[:, None]), origins)
    windows = np.stack(np.broadcast_arrays(np.arange(len(values))[:, None], starts, origins), axis=-1).reshape(-1, 3)
    counts = np.pad((~np.isnan(values)).cumsum(axis=1), ((0, 0), (1, 0)))[:, origins]
    enough = counts >= cadence.least_to_fit
    too_young_for_trend = (starts > chunk.firsts[:, None]) & (origins - starts < _AGE_FOR_TREND * cadence.least_kept)

    stand_in = np.nan_to_num(_STAND_IN.forecast(values, windows, horizon)).reshape(shape)
    dust = _DUST * stand_in
    forecasts, fitted = np.empty((len(values), len(candidates), *shape[1:])), []
    for column, candidate in enumerate(candidates):
        sees = FAMILY_OF[candidate].sees
        own = candidate.forecast(inputs[sees], windows, horizon).reshape(shape)
        if sees == "raw":
            own = own / np.maximum(factors, FAINT)
        usable = np.isfinite(own).all(axis=2) & enough & ~(too_young_for_trend & candidate.extrapolates)
        own[~usable] = stand_in[~usable]
        own[own < dust] = 0
        forecasts[:, column] = own
        fitted.append(usable[:, -1])

    lately = _with_prior_noise(recent(values, errors, origins, cadence.noise_half_life), counts)
    actuals = np.pad(values, ((0, 0), (0, horizon)), constant_values=np.nan)[:, ahead]
    actuals[~(enough & (lately.level > 0))] = np.nan
    return Folds(
        forecasts=forecasts,
        fitted=np.column_stack(fitted),
        actuals=actuals,
        factors=factors,
        relevant=found | (origins + horizon <= chunk.starts[:, None]),
        mature=counts >= np.minimum(counts[:, -1:] / 2, _MATURE_YEARS * per_year),
        recency=np.tile(0.5 ** ((origins[-1] - origins) / per_year / _RECENCY_YEARS), (len(values), 1)),
        recent=lately,
        errors=errors,
    )


def _with_prior_noise(lately: Recent, counts: Ints) -> Recent:
    """A node with only a few known values, `counts`, is taken to be noisy until its own errors say otherwise."""
    prior_share = _FIRST_VALUES**2 / (_FIRST_VALUES**2 + (counts - 1.0) ** 2)
    variance = (1 - prior_share) * np.nan_to_num(lately.variance) + prior_share * (_FIRST_NOISE * lately.level) ** 2
    return Recent(lately.level, np.maximum(variance, (_LEAST_NOISE * lately.level) ** 2), lately.zeros)


def folds_moments(folds: Folds, used: Bools) -> tuple[Floats, Floats]:
    """`error_moments` over the `used` (nodes, origins)."""
    actuals, bands = np.where(used[..., None], folds.actuals, np.nan), horizon_bands(folds.actuals.shape[2])
    return error_moments(folds.forecasts, actuals, folds.recent.variance, folds.recency, bands)


def credited(weights: Floats, fitted: Bools, candidates: tuple[Candidate, ...]) -> Floats:
    """(nodes, candidates) weights as they were used: NaN for one not fitted, whose weight went to its stand-in."""
    stands_in = np.array([each.forecast == _STAND_IN.forecast for each in candidates])
    return np.where(fitted, weights + stands_in * (weights * ~fitted).sum(axis=1, keepdims=True), np.nan)


def combined_forecasts(folds: Folds, weights: Floats) -> Floats:
    """(nodes, origins, horizon), from each node's (bands, candidates) weights."""
    widths = [band.stop - band.start for band in horizon_bands(folds.actuals.shape[2])]
    combined: Floats = np.einsum("ncoh,nch->noh", folds.forecasts, weights.transpose(0, 2, 1).repeat(widths, axis=2))
    return combined
