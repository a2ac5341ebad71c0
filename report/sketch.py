"""History and forecast as a still picture, for places that run no script. Plotly needs a browser to make one."""

import base64
from math import ceil, floor, log10

import numpy as np
import pandas as pd

from cashcast.report import wording
from cashcast.report.templates import fill

_WIDTH, _HEIGHT = 800, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 760, 32, 272  # the plot's edges, which leave room for the labels
_MOST_TICKS = 6


def sketch(history: "pd.Series[float]", forecast: pd.DataFrame) -> str:
    """A `data:` URL of an SVG. `history` is indexed by date; `forecast` has `date`, `mean`, `q05` and `q95`."""
    dates = pd.DatetimeIndex([*history.index, *forecast["date"]])
    xs = np.linspace(_LEFT, _RIGHT, len(dates)).round(1)
    past, future = xs[: len(history)], xs[len(history) :]
    ticks = _round_ticks(np.r_[0.0, history, forecast["mean"], forecast["q05"], forecast["q95"]])

    def heights(values: "pd.Series[float] | np.ndarray") -> np.ndarray:
        return np.asarray(np.interp(values, ticks[[0, -1]], (_BOTTOM, _TOP))).round(1)

    every = ceil(len(dates) / _MOST_TICKS)
    drawing = fill(
        "sketch.jinja",
        width=_WIDTH,
        height=_HEIGHT,
        left=_LEFT,
        right=_RIGHT,
        dates=zip(xs[::every], map(wording.day, dates[::every]), strict=True),
        amounts=zip(heights(ticks), map(wording.rounded, ticks), strict=True),
        history=_path(past, heights(history)),
        mean=_path(future, heights(forecast["mean"])),
        band=_path(np.r_[future, future[::-1]], heights(np.r_[forecast["q95"], forecast["q05"].iloc[::-1]])),
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"


def _round_ticks(values: np.ndarray) -> np.ndarray:
    """Multiples of 1, 2 or 5 times a power of ten that take in the values."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low == high:
        high += 1
    least = (high - low) / _MOST_TICKS
    power = 10.0 ** floor(log10(least))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
    ticks: np.ndarray = step * np.arange(floor(low / step), ceil(high / step) + 1)
    return ticks


def _path(xs: np.ndarray, ys: np.ndarray) -> str:
    """It breaks at an unknown value. Each stretch starts with a step of no length, so that a lone value is a dot."""
    follows = np.r_[False, np.isfinite(ys)][:-1]
    points = zip(xs, ys, follows, strict=True)
    return "".join(f"L{x} {y}" if joined else f"M{x} {y}h0" for x, y, joined in points if np.isfinite(y))
