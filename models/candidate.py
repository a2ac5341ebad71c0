"""The one interface through which the pipeline uses a forecasting method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from cashcast.arrays import Floats, Ints


@dataclass(frozen=True)
class Candidate:
    """`forecast(values, windows, horizon)` fits many stretches of many series in one call.

    values   (series, periods), C order, free of calendar effects; NaN is unknown
    windows  (fits, 3): a row of `values`, and the start and stop of the stretch to fit on
    returns  (fits, horizon): the mean of each period from `stop` on, or NaN where the stretch cannot be fitted

    A fit sees nothing outside its stretch, never raises, and scales with the values.
    One that `extrapolates` a slope sits out for a while after a trim, when it would only extend noise.
    """

    name: str
    description: str
    forecast: Callable[[Floats, Ints, int], Floats]
    extrapolates: bool = False


@dataclass(frozen=True)
class Family:
    """Candidates that share a label in the results, `method`, by which `select.method` can also choose them.

    By default a family serves either the `intermittent` series or the continuous ones. It `sees` the values adjusted
    for the calendar; or those winsorised if they are daily, as a linear model would take one wild day for a new level;
    or raw daily values, with the calendar left in.
    """

    method: str
    candidates: tuple[Candidate, ...]
    intermittent: bool = False
    sees: Literal["adjusted", "winsorised", "raw"] = "adjusted"
