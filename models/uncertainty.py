"""The distribution of demand in a period, or in a cycle of periods.

Demand is zero with some probability, and otherwise close to a gamma variable, whose cube root is close to normal
(Wilson and Hilferty). A calibration learnt from past errors sets the variance, and replaces that normal
by the shape that the errors really had.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cashcast.arrays import Bools, Floats, Ints, kernel

_TINY = 1e-12
_PROBABILITIES = np.array([0.001, 0.01, *np.arange(0.05, 0.96, 0.05), 0.975, 0.99, 0.999])
_MOST_SPREAD = 0.6  # of the cube root; the approximation fails beyond it
_LEVEL_SHARES = np.array([0.0, *np.geomspace(0.01, 30, 15)])  # variance of the level over that of the noise
_TAIL_FREEDOM = 5.0  # the variance is fitted under Student's t, so that a few wild errors do not set it
_POWER = 1.4  # variance grows as this power of the mean; for sparse demand in proportion, as Poisson's does
_MOST_RATIO = 40.0  # of a mean to the recent level, which may have decayed to almost nothing
_SCALE_ROUNDS = 5  # of the fixed point for Student's scale, which by then moves by less than its own error
_WILD_SQUARE = 50.0  # times that scale, or seven deviations: a larger error is a fault, and counts as this
_LEAST_SHARE = 0.1  # of the variance is left to the size of demand, however much the zeros explain
_PRIOR_ERRORS = 40.0  # independent errors that the default is worth: fewer cannot show a 95% quantile


@dataclass(frozen=True)
class Recent:
    """Recent means, at some origins, of a series, of its squared one-step errors, and of its being zero."""

    level: Floats
    variance: Floats
    zeros: Floats


@dataclass(frozen=True)
class Moments:
    """A forecast mean, the variance that one-step noise alone would give it, and the chance of exactly zero."""

    mean: Floats
    noise: Floats
    zero: Floats


@dataclass(frozen=True)
class Calibration:
    """variance = noise_share · noise + level_share · mean². `scores` are the quantiles of the normal scores."""

    noise_share: float
    level_share: float
    scores: Floats

    def variance(self, moments: Moments) -> Floats:
        return self.noise_share * moments.noise + self.level_share * moments.mean**2


def predictive_moments(means: Floats, lately: Recent, intermittent: Bools, peaks: Floats | float = 1.0) -> Moments:
    """For (series, origins, horizon) means. Noise and zeros are the recent ones, moved to the size of each mean.

    `peaks` are the factors of paydays and the like, whose noise is in full proportion: one crowd comes, or does not.
    """
    level, variance, zeros = (np.nan_to_num(each)[..., None] for each in (lately.level, lately.variance, lately.zeros))
    ratio = np.minimum(np.divide(means, level, out=np.zeros(means.shape), where=level > 0), _MOST_RATIO)
    sparse = intermittent[:, None, None]
    zero = np.where(zeros > 0, zeros ** np.where(sparse, ratio, np.sqrt(ratio)), means <= 0)
    power, peak = np.where(sparse, 1, _POWER), np.where(zeros < 0.5, np.maximum(np.minimum(peaks, ratio), 1), 1)
    return Moments(means, variance * (ratio / peak) ** power * peak**2, zero)


def cycle_moments(periods: Moments, count: int) -> Moments:
    """The total of the first `count` periods, as one period."""
    mean, noise, zero = (each[..., :count] for each in (periods.mean, periods.noise, periods.zero))
    return Moments(mean.sum(-1, keepdims=True), noise.sum(-1, keepdims=True), zero.prod(-1, keepdims=True))


def default_calibration(level_sd: float) -> Calibration:
    return Calibration(1.1, level_sd**2, ndtri(_PROBABILITIES))


def calibrate(moments: Moments, actual: Floats, independent: float, prior: Calibration) -> Calibration:
    """From flat arrays of past forecasts and outcomes, which are worth `independent` independent errors."""
    if not (actual > 0).any():
        return prior
    trust = independent / (independent + _PRIOR_ERRORS)
    squares, relative = (actual - moments.mean) ** 2 / moments.noise, moments.mean**2 / moments.noise
    shares = _LEVEL_SHARES / (relative.mean() + _TINY)
    shapes = 1 + shares[:, None] * relative
    ratios = squares / shapes
    scale = ratios.mean(axis=1, keepdims=True) + _TINY
    for _ in range(_SCALE_ROUNDS):
        scale = ((_TAIL_FREEDOM + 1) * ratios / (_TAIL_FREEDOM + ratios / scale)).mean(axis=1, keepdims=True) + _TINY
    cost = (np.log(shapes * scale) + (_TAIL_FREEDOM + 1) * np.log1p(ratios / scale / _TAIL_FREEDOM)).mean(axis=1)
    belief = np.exp(-independent / 2 * (cost - cost.min()))
    share = float(belief @ shares / belief.sum())
    noise_share = float(np.minimum(squares / (1 + share * relative), _WILD_SQUARE * np.median(scale)).mean())
    fitted = Calibration(
        trust * noise_share + (1 - trust) * prior.noise_share,
        trust * noise_share * share + (1 - trust) * prior.level_share,
        prior.scores,
    )
    size, spread = _positive_part(moments, fitted.variance(moments))
    scores = ((np.cbrt(actual / size) - 1 + spread**2) / spread)[actual > 0]
    shape = trust * np.quantile(scores, _PROBABILITIES) + (1 - trust) * prior.scores
    return Calibration(fitted.noise_share, fitted.level_share, shape)


def quantiles(moments: Moments, variance: Floats, scores: Floats, probabilities: Floats) -> Floats:
    """(..., probabilities), never negative and never crossing."""
    size, spread = _positive_part(moments, variance)
    beyond = (probabilities - moments.zero[..., None]) / np.maximum(1 - moments.zero[..., None], _TINY)
    root = 1 - spread[..., None] ** 2 + spread[..., None] * np.interp(beyond, _PROBABILITIES, scores)
    return np.where((beyond > 0) & (moments.mean > 0)[..., None], size[..., None] * np.maximum(root, 0) ** 3, 0.0)


def two_piece_quantiles(moments: Moments, down: Floats, up: Floats, scores: Floats, probabilities: Floats) -> Floats:
    """The same, with one variance below the median and another above. The median has the smaller."""
    sides = (down, probabilities < 0.5), (np.minimum(down, up), probabilities == 0.5), (up, probabilities > 0.5)
    pieces = [quantiles(moments, variance, scores, probabilities[side]) for variance, side in sides]
    return np.sort(np.concatenate(pieces, axis=-1))


def _positive_part(moments: Moments, variance: Floats) -> tuple[Floats, Floats]:
    """The mean of demand when there is some, and the standard deviation of the cube root of its ratio to that."""
    chance = np.maximum(1 - moments.zero, _TINY)
    mean = np.where(moments.mean > 0, moments.mean, 1.0)
    relative = variance / mean**2
    beyond_zeros = np.maximum(chance * (1 + relative) - 1, _LEAST_SHARE * np.minimum(relative, 1))
    return mean / chance, np.clip(np.sqrt(beyond_zeros) / 3, 1e-9, _MOST_SPREAD)


def recent(values: Floats, errors: Floats, origins: Ints, half_life: float) -> Recent:
    """Exponentially weighted means before each origin: (series, origins). NaN where there is nothing yet."""
    decay = 0.5 ** (1 / half_life)
    zeros = np.where(np.isnan(values), np.nan, values <= 0)
    return Recent(*(_weighted_means(series, origins, decay) for series in (values, errors**2, zeros)))


@kernel
def _weighted_means(values: Floats, origins: Ints, decay: float) -> Floats:
    means = np.empty((len(values), len(origins)))
    for i in range(len(values)):
        total = weight = 0.0
        for k in range(len(origins)):
            for t in range(origins[k - 1] if k else 0, origins[k]):
                if not np.isnan(values[i, t]):
                    total, weight = decay * total + values[i, t], decay * weight + 1
            means[i, k] = total / weight
    return means
