"""Series whose models are known."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cashcast.models.simulation.sas import SasRandom


def first_example():
    """The manual's two integrated series, from SAS's own random numbers."""
    random, rows = SasRandom(123), []
    level, change, shock = np.array([10.0, 40.0]), np.zeros(2), np.zeros(2)
    ar, ma = np.array([[0.5, 0.3], [0.3, 0.5]]), np.array([[-0.2, -0.1], [0.0, 0.0]])
    for t in range(-100, 201):
        earlier, shock = shock, np.array([random.normal(), random.normal()])
        change = ar @ change + shock + ma @ earlier
        level = level + change + 0.25
        rows.append((t, *level))
    return pd.DataFrame(rows[100:], columns=["t", "x", "y"])


def arma_series(ar, ma, n, seed=0):
    noise = np.random.default_rng(seed).normal(size=n + 100)
    return lfilter([1.0, *ma], [1.0, *(-np.array(ar))], noise)[100:]
