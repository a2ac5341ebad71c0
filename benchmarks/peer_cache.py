"""Where peers.py and pretrained.py leave their forecasts for accuracy.py, which runs in another environment."""

import hashlib
import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import pandas as pd
from datasets import DataSet

FOLDER = Path(os.environ.get("CASHCAST_PEERS", Path.home() / ".cache" / "cashcast" / "peers"))

PRETRAINED = "Chronos-2"  # pretrained.py makes its forecasts, which is optional

_SPARSE = 0.2  # the share of zeros above which a forecaster would reach for Croston's method


def peer_names(data: DataSet) -> list[str]:
    names = ["seasonal naive", "recent average", "LightGBM", "AutoETS", "AutoTheta"]
    if (data.history["value"] == 0).mean() > _SPARSE:
        names += ["Croston", "IMAPA"]
    return [*names, "AutoETS with MinT"] if data.levels else names


def is_made(data: DataSet, peer: str) -> bool:
    return all(file_of(data, origin, peer).exists() for origin in data.origins)


def make_missing(data: DataSet, peer: str, forecast: Callable[[pd.Timestamp], pd.DataFrame]) -> None:
    """Save the peer's forecast from each origin that has none yet, and print the time that it took."""
    start = time.process_time()
    for origin in data.origins:
        if not (file := file_of(data, origin, peer)).exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            forecast(origin).to_parquet(draft := file.with_suffix(".part"))
            draft.replace(file)
    print(f"{data.name}, {peer}: {time.process_time() - start:.0f} s", flush=True)


def file_of(data: DataSet, origin: pd.Timestamp, peer: str) -> Path:
    """Named by the data's digest too, so that a set that is tidied afresh is forecast afresh."""
    return FOLDER / f"{data.name}-{_digest(data.file)}" / f"{origin:%Y-%m-%d}+{data.horizon} {peer}.parquet"


@cache
def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:12]
