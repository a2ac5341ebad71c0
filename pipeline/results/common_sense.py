"""Hold each series' forecast against its history as reported, whatever the stages between have made of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.notices import Notice
from cashcast.pipeline.nodewise import gather
from cashcast.pipeline.preparing.clean import Cleaned, Mark, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.results.predictors_ahead import about_predictors
from cashcast.pipeline.stage import Chunks, fleet_stage, say

_NEXT_TO_NOTHING = 0.05  # of what a series has been paying; even the week after a feast keeps a third
_FAR_ABOVE = 2.0  # times its record; growth and a feast that meets a payday beat a record by less
_ABOVE_ON_AVERAGE = 1.3  # the same for the mean of the whole horizon, which only steady growth takes past a record
_LAST_PERIODS = 7  # over which a series must also be the others' sum, as one match alone could be chance
_SAME_SUM = 1e-3  # relative; it allows for a total that was rounded
_MOST_NAMED = 20  # series with a warning of their own for each fault, lest they bury the others


@dataclass(frozen=True)
class _Findings:
    """For each node: its payout a period, lately and as forecast; its highest ever and highest forecast; the faults.

    `sums` is (nodes, 2): a series' net outflow over all its history and over its last periods. A parent has zeros.
    """

    nodes: Ints
    pace: Floats
    forecast_pace: Floats
    record: Floats
    forecast_peak: Floats
    too_low: Bools
    too_high: Bools
    overmasked: Bools
    sums: Floats


@fleet_stage("check against the history")
def check(chunks: Chunks[Cleaned], means: Floats, setup: Setup) -> Setup:
    """Takes the reconciled means, and gives the setup with a warning for each that the series' history belies."""
    found = gather(chunks.summaries(lambda chunk: _examine(chunk, means[chunk.nodes], setup)))
    notices = (*_warnings(found, setup), *_about_totals(found, setup), *about_predictors(chunks, setup))
    say(f"Forecasts that their history belies: {np.count_nonzero(found.too_low | found.too_high):,}.")
    return replace(setup, notices=(*setup.notices, *notices))


def _examine(chunk: Cleaned, means: Floats, setup: Setup) -> _Findings:
    """The user's own factors are taken out first, as they are meant to depart from history."""
    timeline = setup.timeline
    given = setup.calendars.given_factors(chunk.nodes, setup.hierarchy, timeline, setup.summed)[:, timeline.length :]
    forecast = np.abs(means) / np.where(given > 0, given, 1)
    paid = np.where(chunk.marks == Mark.OUTLIER, 0, np.abs(np.nan_to_num(chunk.raw)))
    is_series = chunk.nodes >= setup.hierarchy.first_series
    judged = is_series & (chunk.states != State.INACTIVE)
    sums = np.column_stack([np.nansum(part, axis=1) for part in (chunk.raw, chunk.raw[:, -_LAST_PERIODS:])])

    expected = _least_expected(paid, setup) * (given > 0)
    if timeline.horizon < setup.cadence.stopped_after:  # a holiday may close all of so short a horizon
        expected *= ~chunk.closed[:, timeline.length :]
    pace, forecast_pace = expected.mean(axis=1), forecast.mean(axis=1)
    least = np.where(chunk.signed, 0, _NEXT_TO_NOTHING * pace)  # a net flow may well be expected to cancel out
    closes_yearly = _was_idle_last_year(paid, setup) & chunk.closed[:, timeline.length :].any(axis=1)

    record, forecast_peak = paid.max(axis=1), forecast.max(axis=1)
    has_record = np.count_nonzero(paid, axis=1) >= setup.cadence.least_to_fit
    beats_record = (forecast_peak > _FAR_ABOVE * record) | (forecast_pace > _ABOVE_ON_AVERAGE * record)
    return _Findings(
        nodes=chunk.nodes,
        pace=pace,
        forecast_pace=forecast_pace,
        record=record,
        forecast_peak=forecast_peak,
        too_low=judged & (pace > 0) & (forecast_pace <= least) & ~closes_yearly,
        too_high=judged & has_record & beats_record,
        overmasked=judged & chunk.overmasked,
        sums=sums * (chunk.signs * is_series)[:, None],
    )


def _least_expected(paid: Floats, setup: Setup) -> Floats:
    """(nodes, horizon): the lower of the last two payouts on the same weekday, or of the last two longer periods."""
    week = setup.cadence.week
    last_two = np.pad(paid[:, -2 * week :], ((0, 0), (max(2 * week - paid.shape[1], 0), 0)))
    lower: Floats = np.minimum(last_two[:, :week], last_two[:, week:])
    return lower[:, np.arange(setup.timeline.horizon) % week]


def _was_idle_last_year(paid: Floats, setup: Setup) -> Bools:
    """Whether a series that had already opened paid nothing in most of the same periods a year before."""
    start = setup.timeline.length - round(setup.timeline.frequency.per_year)
    if start < 0:
        return np.zeros(len(paid), bool)
    idle: Bools = np.median(paid[:, start : start + setup.timeline.horizon], axis=1) == 0
    return idle & paid[:, :start].any(axis=1)


def _warnings(found: _Findings, setup: Setup) -> Iterator[Notice]:
    noun = setup.timeline.frequency.noun

    def too_low(row: int) -> str:
        forecast, pace = _amount(found.forecast_pace[row]), _amount(found.pace[row])
        return f"is forecast at {forecast} a {noun}, though it has lately paid {pace} a {noun} or more"

    def too_high(row: int) -> str:
        forecast, record = _amount(found.forecast_peak[row]), _amount(found.record[row])
        return f"is forecast at {forecast} in one {noun}, though the most that it has ever paid is {record}"

    def overmasked(row: int) -> str:
        return "has nearly all of its payouts hidden by its uptime or by your events"

    for rows, describe in ((found.too_low, too_low), (found.too_high, too_high), (found.overmasked, overmasked)):
        faulty = sorted(np.flatnonzero(rows).tolist(), key=lambda row: -found.record[row])
        for row in faulty[:_MOST_NAMED]:
            name = setup.hierarchy.names[found.nodes[row]]
            advice = "Check its history, uptime, events and predictors before you rely on its forecast."
            yield Notice("implausible", f"{name!r} {describe(row)}. {advice}", name)
        if others := len(faulty[_MOST_NAMED:]):
            name = setup.hierarchy.names[found.nodes[faulty[0]]]
            yield Notice("implausible", f"Another {others:,} series have the same fault as {name!r}.")


def _about_totals(found: _Findings, setup: Setup) -> Iterator[Notice]:
    """A row such as "All ATMs" among the series doubles the fleet. Of two series, either could be a copy."""
    if np.count_nonzero(found.sums[:, 0]) < 3:
        return
    others = found.sums.sum(axis=0) - found.sums
    is_total = (np.abs(found.sums - others) < _SAME_SUM * np.abs(others)).all(axis=1)
    for node in found.nodes[is_total].tolist():
        name = setup.hierarchy.names[node]
        message = f"{name!r} is the sum of all the other series, so the fleet's total counts everything twice."
        yield Notice("implausible", f"{message} Leave its rows out of the history.", name)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}"
