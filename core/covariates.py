"""The further columns that history may have beside its value. Each travels by its name, from a source to the models."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints


@dataclass(frozen=True)
class Covariate:
    """`standardise` takes the rows' numbers and their series, and gives inf for a number that is not `expected`."""

    expected: str
    standardise: Callable[[Floats, Ints], Floats]


def _as_shares(numbers: Floats, series: Ints) -> Floats:
    """A series with any number above 1 is in percent. Each decides for itself, so that chunks have no effect."""
    valid = (numbers >= 0) & (numbers <= 100)
    in_percent = np.isin(series, np.unique(series[valid & (numbers > 1)]))
    return np.where(valid | np.isnan(numbers), numbers / np.where(in_percent, 100, 1), np.inf)


COVARIATES = {"uptime": Covariate("a share from 0 to 1, or a percentage", _as_shares)}
