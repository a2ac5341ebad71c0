"""Exponential smoothing of one demand component, with the model chosen on a holdout."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats, kernel
from cashcast.errors import InputError
from cashcast.models.inputs import one_series

MODELS = ("simple", "damped", "holt", "log simple", "log damped", "log holt")

# Four settings for each of simple, damped and Holt smoothing, run side by side. They span slow to fast in
# coarse steps, since a few dozen demands cannot tell close gains apart. A damped trend adds up to nine steps at most.
_FORMS, _SETTINGS = 3, 4
_LEVEL_GAINS = np.array([0.02, 0.07, 0.15, 0.4, 0.05, 0.15, 0.3, 0.5, 0.05, 0.15, 0.3, 0.5])
_TREND_GAINS = np.array([0.0, 0.0, 0.0, 0.0, 0.005, 0.02, 0.05, 0.15, 0.001, 0.01, 0.05, 0.15])
_DAMPING = np.array([0.0, 0.0, 0.0, 0.0, 0.9, 0.9, 0.9, 0.9, 1.0, 1.0, 1.0, 1.0])
_FEWEST_TO_CHOOSE = 8  # with fewer demands a holdout is all luck, and simple smoothing serves
_HOLDOUT_SHARE = 3  # The last third is held out, which leaves most demands to fit and at least two to judge by.
# A later model in MODELS must cut the holdout's sum of squared errors by this many times their mean. That is about what
# AIC asks of one more parameter.
_MARGIN = 2.0
_TIE = 1e-9  # errors closer than this are equal, so that rounding decides nothing


@dataclass(frozen=True, eq=False)
class Smoothing:
    """`predictions[i]` is made from the values before i, so the first is NaN and the last is the forecast.

    `variance` is their mean squared error, NaN if there was only one value.
    """

    model: str
    predictions: Floats
    variance: float

    @property
    def forecast(self) -> float:
        return float(self.predictions[-1])


def smooth(component: ArrayLike) -> Smoothing:
    """Fit simple, damped and Holt smoothing, and their log forms if the values are positive, and keep the best."""
    values = one_series(component)
    if len(values) == 0 or np.isnan(values).any():
        raise InputError("A demand component needs at least one value, and no NaN. Take it from `decompose`.")
    model, predictions = best_smoothing(values)
    errors = values[1:] - predictions[1:-1]
    return Smoothing(MODELS[model], predictions, float(np.mean(errors**2)) if len(errors) else math.nan)


@kernel
def best_smoothing(values: Floats) -> tuple[int, Floats]:
    """The position in MODELS of the best model on the holdout, and its N + 1 predictions when fitted to all N.

    A prediction m of logarithms, whose errors have variance v, is turned back as exp(m + v / 2).
    """
    count = len(values)
    least = most = values[0]
    for value in values:
        least, most = min(least, value), max(most, value)
    choosing = count >= _FEWEST_TO_CHOOSE and most - least > _TIE * abs(most)
    split = count - count // _HOLDOUT_SHARE
    predictions = np.empty(count + 1)
    best, to_beat = 0, math.inf
    scales, forms = (2 if choosing and least > 0 else 1), (_FORMS if choosing else 1)
    for scale in range(scales):
        in_logs = scale == 1
        paths, early_errors, all_errors = _paths(np.log(values / most) if in_logs else values, split)
        for form in range(forms):
            setting = _best_setting(early_errors, form)
            error = 0.0
            for index in range(split, count):
                path = paths[index, setting]
                error += (values[index] - (most * math.exp(path + early_errors[setting] / 2) if in_logs else path)) ** 2
            if error < to_beat:
                best, to_beat = _FORMS * scale + form, error / (1 + _MARGIN / max(count - split, 1)) - _TIE * most**2
                setting = _best_setting(all_errors, form)
                for index in range(1, count + 1):
                    path = paths[index, setting]
                    path = most * math.exp(path + all_errors[setting] / 2) if in_logs else path
                    # Half beyond the values seen leaves room for a trend, and keeps positive demands positive.
                    predictions[index] = min(max(path, least - abs(least) / 2), most + abs(most) / 2)
    predictions[0] = math.nan
    return best, predictions


@kernel
def _paths(values: Floats, split: int) -> tuple[Floats, Floats, Floats]:
    """(N + 1, settings) one-step predictions, and each setting's mean squared error up to `split` and up to N.

    Gains start as those of a running mean, or of a running straight line, and fall to the setting's own. So there is
    no initial state to estimate, and the first value, which may be partial, only starts the smoothing.
    """
    lanes = len(_DAMPING)
    paths = np.full((len(values) + 1, lanes), values[0])
    trends, early_errors, all_errors = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for index in range(1, len(values)):
        seen = index + 1
        mean_gain, slope_gain = 1 / seen, 6 / (seen * (seen + 1))
        line_gain = slope_gain * (2 * seen - 1) / 3
        early, whole = (1 / (split - 1) if index < split else 0.0), 1 / (len(values) - 1)
        for lane in range(lanes):
            error = values[index] - paths[index, lane]
            early_errors[lane] += early * error * error
            all_errors[lane] += whole * error * error
            gain = max(_LEVEL_GAINS[lane], line_gain if _DAMPING[lane] > 0 else mean_gain)
            trends[lane] = _DAMPING[lane] * (trends[lane] + max(_TREND_GAINS[lane], slope_gain) * error)
            paths[seen, lane] = paths[index, lane] + gain * error + trends[lane]
    return paths, early_errors, all_errors


@kernel
def _best_setting(squares: Floats, form: int) -> int:
    best = form * _SETTINGS
    for setting in range(best + 1, best + _SETTINGS):
        if squares[setting] < squares[best] * (1 - _TIE):
            best = setting
    return best
