"""Runs whose every number is known, stored without forecasting anything."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from cashcast.frequency import Frequency
from cashcast.results import COLUMNS, NEED_QUANTILES, QUANTILES

FIRST_DAY = date(2024, 1, 1)
HORIZON = 14
IDS = tuple(f"atm{number:02}" for number in range(24))
FORECAST, HALF_BAND = 100.0, 30.0


def day(number):
    return FIRST_DAY + timedelta(days=number)


def night(store, history, ids=IDS, fallbacks=(), shifts=None, notices=(), publish=True):
    """A run that saw `history` at every ATM, or a row of it at each, and forecasts 100 ± 30 for each."""
    by_atm = np.broadcast_to(history, (len(ids), np.shape(history)[-1]))
    as_of = day(by_atm.shape[1] - 1)
    nodes = pd.DataFrame({"level": ["total"] + ["series"] * len(ids), "node": ["total", *ids]})
    size = pd.Series([len(ids)] + [1] * len(ids))
    fell_back = nodes["node"].isin(fallbacks)
    series = nodes.assign(
        status=np.where(fell_back, "fallback", "ok"),
        reason=np.where(fell_back, "too short", None),
        method=np.where(fell_back, "simple", "statespace"),
        shift_date=pd.to_datetime(nodes["node"].map(shifts or {})),
        shift_ratio=1.5,
    )
    spread = {name: size * (FORECAST + HALF_BAND * (share - 0.5) / 0.45) for name, share in QUANTILES.items()}
    forecasts = nodes.assign(mean=size * FORECAST, base_mean=size * FORECAST, **spread)
    dates = pd.DataFrame({"date": pd.date_range(as_of + timedelta(days=1), periods=HORIZON)})
    packed = [row.astype("<f4").tobytes() for row in (by_atm.sum(axis=0), *by_atm)]
    frames = {
        "series": series.reindex(columns=list(COLUMNS["series"])),
        "forecasts": forecasts.merge(dates, how="cross"),
        "cash_needs": nodes.assign(periods=7, mean=size * 700.0, **dict.fromkeys(NEED_QUANTILES, size * 800.0)),
        "histories": nodes.assign(start_date=pd.Timestamp(FIRST_DAY), packed=packed, calendar="none"),
        "notices": pd.DataFrame(
            [(each.kind, each.node, each.message) for each in notices], columns=[*COLUMNS["notices"]]
        ),
    }
    run_id = store.start_run("forecast", {})
    store.save(run_id, frames)
    return store.finish_run(run_id, as_of=as_of, frequency=Frequency("D"), levels=(), horizon=HORIZON, publish=publish)
