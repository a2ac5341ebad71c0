"""`backtest --refills`: the last weeks of history, planned morning by morning beside the rules that banks use."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError
from cashcast.events import Event
from cashcast.frequency import day_date, day_number
from cashcast.history import Source
from cashcast.models.refills import rules
from cashcast.models.refills.replay import Past, Policy, ReplayTotals, foresight, replay
from cashcast.notices import Notice
from cashcast.pipeline.backtest import BacktestSchedule, Origin, Variant, set_up_backtest
from cashcast.pipeline.refills.demand import WEEK, Demand, check_horizon
from cashcast.pipeline.refills.machines import Machines, read_machines
from cashcast.pipeline.refills.service import service_days
from cashcast.pipeline.refills.solving import LONGEST_PLAN, enough_service, frame_problem, solve, terms_of
from cashcast.pipeline.run import run
from cashcast.pipeline.scratch import Scratch
from cashcast.pipeline.threads import worker_count
from cashcast.policies import FORESIGHT, OWN_POLICY
from cashcast.results import COLUMNS
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.refills import RefillSettings

_USUAL_WEEKS = 8  # that the rules average each weekday over, as a cash manager's spreadsheet does
_ASSUMED_CAPACITY = 10  # days of mean demand: a week between visits, and a weekend in hand


@dataclass(frozen=True)
class Replay:
    """What is to be replayed. `weeks` has an origin on the eve of each. With no `machines`, capacities are assumed."""

    source: Source
    weeks: BacktestSchedule
    settings: ForecastSettings
    terms: RefillSettings
    machines: Machines | None

    @property
    def first_day(self) -> int:
        return day_number(self.weeks.origins[0].as_of) + 1


def set_up_replay(
    source: Source,
    settings: ForecastSettings,
    terms: RefillSettings,
    machines: Machines | None,
    events: Sequence[Event],
) -> Replay:
    weekly = Variant(OWN_POLICY, settings.model_copy(update={"horizon": WEEK, "cycles": None}))
    weeks = set_up_backtest(source, [weekly], terms.replay_weeks, events)
    check_horizon(settings.horizon, daily=weeks.timeline.frequency.unit == "D")
    return Replay(source, weeks, settings, terms, machines)


def replay_refills(
    job: Replay, scratch: Scratch | None = None, progress: Callable[[int, int], None] = lambda done, total: None
) -> tuple[pd.DataFrame, list[Notice]]:
    """The table `refill_scores`, and what had to be assumed. Each week's forecast sees only the history before it."""
    together = max(worker_count(job.settings) // job.weeks.chunks, 1)  # a small fleet's run leaves cores idle

    @lru_cache(maxsize=1)
    def batch(first: int) -> list[Demand]:
        progress(first, len(job.weeks.origins))
        own, *others = job.weeks.origins[first : first + together]
        with ThreadPoolExecutor(together) as threads:
            beside = [threads.submit(copy_context().run, _forecast, job, origin, scratch) for origin in others]
            return [_forecast(job, own, scratch), *(each.result() for each in beside)]

    def forecast(week: int) -> Demand:
        return batch(week - week % together)[week % together]

    machines, past, notices = _read_past(job, forecast(0))
    ours = replay(past, _planner(job, machines, past, forecast))
    cycle, spare, fixed = rules.best_rule(past, rules.fixed_cycle, rules.CYCLES)
    days, margin, min_max = rules.best_rule(past, rules.min_max, rules.LOADS)
    outcomes = {
        "fixed cycle": (f"every {cycle} service days, load {spare:g} times the usual demand", fixed),
        "min/max": (f"below {margin:g} times the usual demand until the next visit, load {days} days", min_max),
        OWN_POLICY: ("planned each morning, from a forecast renewed each week", ours),
        FORESIGHT: ("knowing all demand in advance", foresight(past)),
    }
    count, length = past.demand.shape
    span = [pd.Timestamp(day_date(day)) for day in (job.first_day, job.first_day + length - 1)]
    rows = [(policy, rule, *span, count, *_scores(each, ours, length)) for policy, (rule, each) in outcomes.items()]
    return pd.DataFrame(rows, columns=list(COLUMNS["refill_scores"])), notices


def _forecast(job: Replay, origin: Origin, scratch: Scratch | None) -> Demand:
    settings = job.weeks.settings_at(job.weeks.variants[0], origin)
    settings = settings.model_copy(update=job.settings.model_dump(include={"horizon", "cycles"}))
    chunks = run(job.source, settings, job.weeks.events, scratch).chunks
    return Demand.joined([Demand.of(chunk.take(), origin.as_of) for chunk in chunks])


def _scores(outcome: ReplayTotals, ours: ReplayTotals, days: int) -> tuple[int, int, float, float, float, float]:
    visits, dry_days, cost = int(outcome.visits.sum()), int(outcome.dry_days.sum()), outcome.cost.sum()
    returned = outcome.returned.sum() / (outcome.loaded.sum() or 1)
    return visits, dry_days, outcome.held.sum() / days, returned, cost, cost - ours.cost.sum()


def _planner(job: Replay, machines: Machines, past: Past, forecast: Callable[[int], Demand]) -> Policy:
    def policy(day: int, balance: Floats, due: Floats) -> Floats:
        demand, ahead = forecast(day // WEEK), np.s_[day : day + LONGEST_PLAN]
        rows, loads = demand.ids.get_indexer(machines.ids), np.full(len(balance), np.nan)
        own = np.flatnonzero((rows >= 0) & enough_service(past.served[:, ahead], machines))
        if len(own):
            days = job.first_day + day + np.arange(LONGEST_PLAN)
            fleet = frame_problem(
                demand, machines.take(own), rows[own], days, past.served[own, ahead], balance[own], due[own, ahead]
            )
            plans = solve(fleet, job.terms.max_visits, worker_count(job.settings), outlook=False)
            loads[own] = plans.loads[np.arange(len(own)), plans.visit_day]
        return loads

    return policy


def _read_past(job: Replay, first: Demand) -> tuple[Machines, Past, list[Notice]]:
    """Of the machines that were forecast at the start, and had paid out lately."""
    before, length = _USUAL_WEEKS * WEEK, WEEK * len(job.weeks.origins)
    actual = _actuals(job, first.ids, job.first_day - before, before + length)
    daily = np.nansum(actual[:, :before], axis=1) / np.maximum(np.isfinite(actual[:, :before]).sum(axis=1), 1)
    listed = job.machines or _assumed(first.ids, daily, job.terms)
    rows = first.ids.get_indexer(listed.ids)
    kept = np.setdiff1d(np.flatnonzero((rows >= 0) & (daily[rows] > 0)), list(listed.faults))
    if not len(kept):
        raise InputError(
            f"No machine can be replayed: none with a usable capacity paid out in the {_USUAL_WEEKS} weeks before "
            f"{day_date(job.first_day)}. Check the machines' ids, or lower refill.replay_weeks."
        )
    machines, rows = listed.take(kept), rows[kept]
    actual = actual[rows]
    past = Past(
        demand=np.nan_to_num(actual[:, before:]),
        usual=_usual(actual, length),
        served=service_days(
            machines,
            first.calendars[rows],
            job.first_day + np.arange(length + LONGEST_PLAN),
            job.settings.calendar.holiday_categories,
        ),
        **terms_of(machines, daily[rows]),
    )
    assumed = f"With no machines given, each is taken to hold {_ASSUMED_CAPACITY} days of its demand: give --machines."
    left_out, unknown = len(listed.ids) - len(kept), np.isnan(actual[:, before:]).sum()
    remarks = (
        (job.machines is None, assumed),
        (left_out, f"Machines left out of the replay, with a bad row or no payout just before it: {left_out:,}."),
        (unknown, f"Days with no known payout, which the replay takes as none: {unknown:,}."),
        (job.terms.max_visits is not None, "Only cashcast's plan is held to refill.max_visits; the rules are not."),
    )
    return machines, past, [*listed.notices, *(Notice("choice", text) for applies, text in remarks if applies)]


def _actuals(job: Replay, ids: pd.Index, first_day: int, days: int) -> Floats:
    """(series, days) payouts; NaN where unknown. Net deposits count as none, as they do in a plan."""
    actual = np.full((len(ids), days), 0.0 if job.weeks.gaps_are_zero else np.nan)
    for part in job.source.parts(job.settings.chunk_size):
        read = part.read(day_date(first_day + days - 1))
        rows: Ints = ids.get_indexer(pd.Index(read.ids, dtype="str"))[read.series]
        own = (rows >= 0) & (read.days >= first_day)
        actual[rows[own], read.days[own] - first_day] = np.maximum(read.values[own], 0)
    return actual


def _assumed(ids: pd.Index, daily: Floats, terms: RefillSettings) -> Machines:
    capacity = _ASSUMED_CAPACITY * daily
    if terms.bundle:
        capacity = np.ceil(capacity / terms.bundle) * terms.bundle
    table = pd.DataFrame({"series_id": ids, "capacity": capacity})
    return read_machines(table, terms.model_copy(update={"columns": {}}), lenient=True, balances=False)


def _usual(actual: Floats, length: int) -> Floats:
    """See `Past.usual`."""
    sums, counts = np.zeros((2, len(actual), WEEK + length))
    for week in range(_USUAL_WEEKS):
        then = actual[:, week * WEEK : (week + 1) * WEEK + length]
        sums, counts = sums + np.nan_to_num(then), counts + np.isfinite(then)
    usual: Floats = sums / np.maximum(counts, 1)
    return usual
