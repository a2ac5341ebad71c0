"""Print the CPU seconds that statsforecast's AutoETS takes for a series, warm and on one core.

It runs in the peer's own environment: python peer.py SAMPLE.npz HORIZON
"""

import sys
import time
import warnings

import numpy as np
from statsforecast.models import AutoETS


def seconds_a_series(sample: list[np.ndarray], horizon: int) -> float:
    AutoETS(season_length=7).forecast(sample[0], horizon)
    start = time.process_time()
    for values in sample:
        AutoETS(season_length=7).forecast(values, horizon)
    return (time.process_time() - start) / len(sample)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(seconds_a_series(list(np.load(sys.argv[1]).values()), int(sys.argv[2])))
