"""Where peers.py leaves its forecasts for accuracy.py, which runs in another environment."""

import hashlib
import os
from functools import cache
from pathlib import Path

import pandas as pd
from datasets import DataSet

FOLDER = Path(os.environ.get("CASHCAST_PEERS", Path.home() / ".cache" / "cashcast" / "peers"))

_SPARSE = 0.2  # the share of zeros above which a forecaster would reach for Croston's method


def peer_names(data: DataSet) -> list[str]:
    names = ["seasonal naive", "recent average", "LightGBM", "AutoETS", "AutoTheta"]
    if (data.history["value"] == 0).mean() > _SPARSE:
        names += ["Croston", "IMAPA"]
    return [*names, "AutoETS with MinT"] if data.levels else names


def file_of(data: DataSet, origin: pd.Timestamp, peer: str) -> Path:
    """Named by the data's digest too, so that a set that is tidied afresh is forecast afresh."""
    return FOLDER / f"{data.name}-{_digest(data.file)}" / f"{origin:%Y-%m-%d}+{data.horizon} {peer}.parquet"


@cache
def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:12]
