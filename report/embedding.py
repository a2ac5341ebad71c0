"""Data as it is written into the page, and how much of it there may be."""

import json
from base64 import b64encode
from collections.abc import Iterable
from math import isfinite

import numpy as np
import pandas as pd

_DIGITS = 12  # significant; all that the page shows of an amount


def to_json(value: object) -> str:
    """Safe inside a script element, since no tag or comment can begin in it. Dataclasses become objects."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=vars).replace("<", "\\u003c")


def plain(value: object) -> object:
    """A cell of a result table as JSON has it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if isfinite(value) else None
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return None if value is pd.NaT or value is pd.NA else value


def packed(data: bytes) -> str:
    return b64encode(data).decode()


def within(budget: int, texts: Iterable[str], least: int) -> list[str]:
    """The first texts that fit in `budget` characters, and in any case the first `least`. No more are asked for."""
    taken: list[str] = []
    for text in texts:
        budget -= len(text) + 1
        if budget < 0 and len(taken) >= least:
            break
        taken.append(text)
    return taken
