"""Intermittent demand, after Leonard, Elsheimer, John and Sglavo: test for it, take it apart, and forecast its rate."""

from cashcast.models.intermittent.candidates import FAMILY
from cashcast.models.intermittent.classification import base_value, classify
from cashcast.models.intermittent.components import Components, decompose
from cashcast.models.intermittent.forecasts import DemandForecast, average_demand, croston, sba, tsb
from cashcast.models.intermittent.smoothing import Smoothing, smooth
from cashcast.models.intermittent.transactions import accumulate

__all__ = [
    "FAMILY",
    "Components",
    "DemandForecast",
    "Smoothing",
    "accumulate",
    "average_demand",
    "base_value",
    "classify",
    "croston",
    "decompose",
    "sba",
    "smooth",
    "tsb",
]
