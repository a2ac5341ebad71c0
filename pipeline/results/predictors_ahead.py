"""Notices about the predictors' future values: those that are missing, and those unlike any in the history."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.notices import Kind, Notice
from cashcast.pipeline.nodewise import gather
from cashcast.pipeline.preparing.clean import Cleaned, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.stage import Chunks

_FAR_OUTSIDE = 0.5  # of the range that the fleet has seen; a heat wave goes less far beyond it, another unit further


@dataclass(frozen=True)
class _Outlook:
    """`lacking` is (nodes, predictors): open periods ahead with no value. The others add (lowest, highest)."""

    nodes: Ints
    lacking: Ints
    past: Floats
    future: Floats


def about_predictors(chunks: Chunks[Cleaned], setup: Setup) -> Iterator[Notice]:
    """A weather forecast ends before the horizon every morning, so only a predictor with no future is a warning."""
    if not setup.predictors:
        return
    horizon, noun = setup.timeline.horizon, setup.timeline.frequency.noun
    found = gather(chunks.summaries(lambda chunk: _outlook(chunk, setup.timeline.length)))
    for at, name in enumerate(setup.predictors):
        if (periods := found.lacking[:, at]).any():
            gap = f"{name!r} has no value for up to {periods.max()} of the {horizon} {noun}s ahead"
            effect = f"at {np.count_nonzero(periods):,} series. Its usual value is taken, and the band is wider."
            kind: Kind = "changed" if periods.max() == horizon else "calendar"
            yield Notice(kind, f"{gap}, {effect} Give its values in rows after {setup.timeline.as_of}.")
        (low, high), (lowest, highest) = _range(found.past[:, at].ravel()), _range(found.future[:, at].ravel())
        if max(low - lowest, highest - high) > _FAR_OUTSIDE * (high - low):
            ranges = f"{name!r} runs from {lowest:g} to {highest:g} ahead, but from {low:g} to {high:g} in the history."
            advice = "The nearest value seen is taken. Check its unit, and leave a value empty if it is unknown."
            yield Notice("changed", f"{ranges} {advice}")


def _outlook(chunk: Cleaned, length: int) -> _Outlook:
    past, future = chunk.predictors[..., :length], chunk.predictors[..., length:]
    is_used = ~np.isnan(past).all(axis=2) & (chunk.states != State.INACTIVE)[:, None]
    lacking = (np.isnan(future) & ~chunk.closed[:, None, length:]).sum(axis=2) * is_used
    return _Outlook(chunk.nodes, lacking, _range(past), _range(future))


def _range(values: Floats) -> Floats:
    """The lowest and the highest known value along the last axis."""
    return np.stack([np.fmin.reduce(values, axis=-1), np.fmax.reduce(values, axis=-1)], axis=-1)
