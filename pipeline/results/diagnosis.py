"""Each node's row of the `series` table: what was found, which model served, and why."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.models.registry import CANDIDATES, FAMILIES, FAMILY_OF
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined

_METHODS = tuple(dict.fromkeys(family.method for family in FAMILIES))
_MEMBERS = np.array(
    [[FAMILY_OF[candidate].method == method for method in _METHODS] for candidate in CANDIDATES], dtype=float
)
_NAMED = 3  # candidates in a model's description: what fits on a line, and nearly all the weight
_LEAST_NAMED = 0.005  # a smaller weight would print as 0%


class _Blend(NamedTuple):
    """The family with the most weight, and the heaviest candidates in words."""

    method: str
    model: str


@dataclass(frozen=True)
class _Verdict:
    status: str
    method: str | None
    model: str | None
    reason: str | None


def diagnose(chunk: Combined, setup: Setup) -> pd.DataFrame:
    hierarchy, active = setup.hierarchy, chunk.states != State.INACTIVE
    verdicts = [_verdict(chunk, row, blend, setup) for row, blend in enumerate(_blends(chunk.weights))]
    days = setup.timeline.days.astype("M8[D]").astype("M8[us]")

    def text(values: list[str | None]) -> pd.Series:
        return pd.Series(values, dtype="str")

    def dates(positions: Ints) -> np.ndarray:
        return np.where(active & (positions >= 0), days[positions], np.datetime64("NaT", "us"))

    return pd.DataFrame(
        {
            "level": text([hierarchy.levels[depth] for depth in hierarchy.depths[chunk.nodes]]),
            "node": text([hierarchy.names[node] for node in chunk.nodes]),
            "status": text([each.status for each in verdicts]),
            "reason": text([each.reason for each in verdicts]),
            "method": text([each.method for each in verdicts]),
            "model": text([each.model for each in verdicts]),
            "shift_date": dates(chunk.shifts),
            "shift_ratio": np.where(active, chunk.ratios, np.nan),
            "train_start_date": dates(chunk.starts),
            "intermittent": pd.arrays.BooleanArray(chunk.intermittent.copy(), ~active),
            "median_interval": np.where(active, chunk.median_intervals, np.nan),
            "holdout_error": chunk.holdout_errors,
            "parent": text([hierarchy.names[node] if node >= 0 else None for node in hierarchy.parents[chunk.nodes]]),
            "white_noise_p": chunk.white_noise,
        }
    )


def _verdict(chunk: Combined, row: int, blend: _Blend | None, setup: Setup) -> _Verdict:
    timeline, noun = setup.timeline, setup.timeline.frequency.noun
    state, down = int(chunk.states[row]), int(chunk.down[row])
    if state == State.INACTIVE:
        reported = np.flatnonzero(~np.isnan(chunk.raw[row]))
        return _Verdict(
            "inactive", None, None, f"no rows since {timeline.date(reported[-1])}" if len(reported) else "no rows"
        )
    if state == State.STOPPED:
        return _Verdict("fallback", "simple", "zero", f"stopped: at zero since {timeline.date(down)}")
    flags = [f"outage since {timeline.date(down)}, still going on"] if down >= 0 else []
    if chunk.runs_dry[row]:
        trouble = "running dry" if chunk.signs[row] > 0 else "filling up"
        flags.append(f"may be {trouble}, so that its demand is higher than forecast: give its uptime")
    if state == State.CONSTANT:
        value = f"{chunk.signs[row] * chunk.bases[row] + 0:.12g}"
        return _Verdict(
            "fallback", "simple", f"constant {value}", "; ".join([f"the history is constant at {value}", *flags])
        )
    if blend is None:
        known = int((~np.isnan(chunk.adjusted[row])).sum())
        if known < setup.cadence.least_to_fit:
            why = f"only {known} {noun}{'' if known == 1 else 's'} of history"
        else:
            why = f"no {setup.settings.select.method} model could be fitted"
        return _Verdict("fallback", "simple", "own recent level with the fleet's calendar", "; ".join([why, *flags]))
    if blend.method == "simple":
        return _Verdict("fallback", *blend, "; ".join(["a simple rule has beaten the models", *flags]))
    return _Verdict("ok", *blend, "; ".join(flags) or None)


def _blends(weights: Floats) -> list[_Blend | None]:
    """For each row of (nodes, CANDIDATES) weights; None where no candidate was fitted."""
    fitted, weights = np.count_nonzero(~np.isnan(weights), axis=1), np.fmax(weights, 0)
    methods, shares = (weights @ _MEMBERS).argmax(axis=1).tolist(), weights.round(6)
    heaviest = np.argsort(-shares, axis=1, kind="stable")[:, :_NAMED].tolist()
    return [
        _Blend(_METHODS[methods[row]], _describe(own, heaviest[row])) if fitted[row] else None
        for row, own in enumerate(shares.tolist())
    ]


def _describe(shares: list[float], heaviest: list[int]) -> str:
    named = [c for rank, c in enumerate(heaviest) if shares[c] >= _LEAST_NAMED or not rank]
    return " + ".join(f"{shares[c]:.0%} {CANDIDATES[c].description}" for c in named)
