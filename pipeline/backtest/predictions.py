"""A run's result tables, back as the arrays that are scored."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.results import QUANTILES, Tables


@dataclass(frozen=True)
class Prediction:
    """The nodes of one chunk that have a forecast.

    methods    the family that served each
    means      (nodes, horizon)
    quantiles  (nodes, horizon, QUANTILES)
    needs      (nodes, cycles): the 95% cash need
    """

    nodes: Ints
    methods: np.ndarray
    means: Floats
    quantiles: Floats
    needs: Floats


def read_prediction(results: Tables, numbers: dict[tuple[str, str], int], horizon: int, cycles: int) -> Prediction:
    """`numbers` finds a node by its level and name."""
    series = results["series"][results["series"]["status"] != "inactive"]
    nodes = [numbers[key] for key in zip(series["level"].tolist(), series["node"].tolist(), strict=True)]
    return Prediction(
        np.array(nodes, dtype=np.int64),
        series["method"].to_numpy(object),
        results["forecasts"]["mean"].to_numpy().reshape(len(nodes), horizon),
        results["forecasts"][list(QUANTILES)].to_numpy().reshape(len(nodes), horizon, len(QUANTILES)),
        results["cash_needs"]["q95"].to_numpy().reshape(len(nodes), cycles),
    )
