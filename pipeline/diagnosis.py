"""Each node's row of the `series` table: what was found, which model served, and why."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.models.registry import CANDIDATES
from cashcast.pipeline.choose import Chosen
from cashcast.pipeline.clean import LEAST_TO_FIT, State
from cashcast.pipeline.plan import Plan

_METHODS = tuple(dict.fromkeys(candidate.method for candidate in CANDIDATES))
_MEMBERS = np.array([[candidate.method == method for method in _METHODS] for candidate in CANDIDATES], dtype=float)
_NAMED = 3  # candidates in a model's description


@dataclass(frozen=True)
class _Verdict:
    status: str
    method: str | None
    model: str | None
    reason: str | None


def diagnose(chosen: Chosen, plan: Plan) -> pd.DataFrame:
    chunk, choice, hierarchy = chosen.classified, chosen.choice, plan.hierarchy
    trimmed, active = chunk.trimmed, chunk.trimmed.adjusted.cleaned.states != State.INACTIVE
    verdicts = [_verdict(chosen, row, plan) for row in range(len(chunk.nodes))]
    days = plan.timeline.days

    def text(values: list[str | None]) -> pd.Series:
        return pd.Series(values, dtype="str")

    def dates(positions: Ints) -> np.ndarray:
        return np.where(active & (positions >= 0), days[positions].astype("M8[D]"), np.datetime64("NaT", "D")).astype(
            "M8[us]"
        )

    return pd.DataFrame(
        {
            "level": text([hierarchy.levels[depth] for depth in hierarchy.depths[chunk.nodes]]),
            "node": text([hierarchy.names[node] for node in chunk.nodes]),
            "status": text([each.status for each in verdicts]),
            "reason": text([each.reason for each in verdicts]),
            "method": text([each.method for each in verdicts]),
            "model": text([each.model for each in verdicts]),
            "shift_date": dates(trimmed.shifts),
            "shift_ratio": np.where(active, trimmed.ratios, np.nan),
            "train_start_date": dates(trimmed.starts),
            "intermittent": pd.arrays.BooleanArray(chunk.intermittent.copy(), ~active),
            "median_interval": np.where(active, chunk.median_intervals, np.nan),
            "holdout_error": choice.holdout_errors,
            "parent": text([hierarchy.names[node] if node >= 0 else None for node in hierarchy.parents[chunk.nodes]]),
            "white_noise_p": choice.white_noise,
        }
    )


def _verdict(chosen: Chosen, row: int, plan: Plan) -> _Verdict:
    adjusted, timeline = chosen.classified.trimmed.adjusted, plan.timeline
    cleaned, weights, noun = adjusted.cleaned, chosen.choice.weights[row], timeline.frequency.noun
    state, down = int(cleaned.states[row]), int(cleaned.down[row])
    if state == State.INACTIVE:
        reported = np.flatnonzero(~np.isnan(cleaned.raw[row]))
        return _Verdict(
            "inactive", None, None, f"no rows since {timeline.date(reported[-1])}" if len(reported) else "no rows"
        )
    if state == State.STOPPED:
        return _Verdict("fallback", "simple", "zero", f"stopped: at zero since {timeline.date(down)}")
    outage = [f"outage since {timeline.date(down)}, still going on"] if down >= 0 else []
    if state == State.CONSTANT:
        value = f"{cleaned.bases[row] + 0:.12g}"
        return _Verdict(
            "fallback", "simple", f"constant {value}", "; ".join([f"the history is constant at {value}", *outage])
        )
    if np.isnan(weights).all():
        known = int((~np.isnan(adjusted.values[row])).sum())
        short = known < LEAST_TO_FIT[timeline.frequency.unit]
        why = (
            f"only {known} {noun}{'s' * (known != 1)} of history"
            if short
            else f"no {plan.settings.select.method} model could be fitted"
        )
        return _Verdict("fallback", "simple", "own recent level with the fleet's calendar", "; ".join([why, *outage]))
    weights = np.fmax(weights, 0)
    return _Verdict("ok", _METHODS[(weights @ _MEMBERS).argmax()], _describe(weights), outage[0] if outage else None)


def _describe(weights: Floats) -> str:
    order = np.argsort(-weights.round(6), kind="stable")[:_NAMED]
    return " + ".join(
        f"{weights[c]:.0%} {CANDIDATES[c].description}" for c in order if weights[c] >= 0.005 or c == order[0]
    )
