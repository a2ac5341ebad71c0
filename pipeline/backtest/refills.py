"""`backtest --refills`: the last weeks of history, planned morning by morning beside the rules that banks use."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.currencies import currency_level
from cashcast.errors import InputError
from cashcast.events import Event
from cashcast.frequency import day_date, day_number
from cashcast.history import Source
from cashcast.models.refills.replay import Policy, replay_together
from cashcast.notices import Notice
from cashcast.pipeline.backtest.refill_scores import RefillScores, score_variant
from cashcast.pipeline.backtest.schedule import BacktestSchedule, Origin, Variant, set_up_backtest
from cashcast.pipeline.preparing.profile import net_outflows
from cashcast.pipeline.refills.demand import WEEK, Demand, check_horizon
from cashcast.pipeline.refills.machines import NEVER, Machines, read_machines
from cashcast.pipeline.refills.placed import NONE_PLACED
from cashcast.pipeline.refills.plausibility import against_flows
from cashcast.pipeline.refills.replay import RULE_WARM_UP, daily_flow, past_of
from cashcast.pipeline.refills.solving import LONGEST_PLAN, next_orders
from cashcast.pipeline.run import run
from cashcast.pipeline.scratch import Scratch
from cashcast.pipeline.threads import worker_count
from cashcast.rows import NO_DAY
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.refills import RefillSettings, Terms

_ASSUMED_CAPACITY = 10  # days of mean demand: a week between visits, and a weekend in hand

Progress = Callable[[int, int], None]  # takes the weeks that are done, and the number of all


@dataclass(frozen=True)
class RefillVariant:
    """Terms to replay, and their name in the tables. With no `machines`, capacities are assumed."""

    name: str
    settings: ForecastSettings
    terms: RefillSettings
    machines: Machines | None


@dataclass(frozen=True)
class Replay:
    """What is to be replayed. `weeks` has an origin on the eve of each. The first variant is the reference."""

    source: Source
    weeks: BacktestSchedule
    variants: tuple[RefillVariant, ...]

    @property
    def first_day(self) -> int:
        return day_number(self.weeks.origins[0].as_of) + 1


def set_up_replay(source: Source, variants: Sequence[RefillVariant], events: Sequence[Event]) -> Replay:
    reference = variants[0]
    for variant in variants[1:]:
        if variant.terms.replay_weeks != reference.terms.replay_weeks:
            raise InputError(
                f"The variant {variant.name!r} changes refill.replay_weeks, so its costs could not be compared. "
                "Run one backtest for each."
            )
    weekly = [
        Variant(each.name, each.settings.model_copy(update={"horizon": WEEK, "cycles": None})) for each in variants
    ]
    weeks = set_up_backtest(source, weekly, reference.terms.replay_weeks, events)
    check_horizon(reference.settings.horizon, daily=weeks.timeline.frequency.unit == "D")
    return Replay(source, weeks, tuple(variants))


def replay_refills(job: Replay, scratch: Scratch | None = None, progress: Progress | None = None) -> RefillScores:
    """Every variant, on the same machines and days. Each week's forecast sees only the history before it."""
    forecasts = _share_forecasts(job, scratch, progress)
    ids = forecasts[0].of_week(0).ids
    payouts = _read_payouts(job, ids)
    fleets, notices = _choose_machines(job, ids, daily_flow(payouts))
    fleets = _with_currencies(job, fleets)
    payouts = payouts[ids.get_indexer(fleets[0].ids)]
    cases = []
    for variant, machines, weekly in zip(job.variants, fleets, forecasts, strict=True):
        calendars = weekly.of_week(0).calendars_of(machines.ids)
        past = past_of(machines, payouts, job.first_day, calendars, variant.settings.calendar.holiday_categories)
        cases.append((past, _planner(variant, machines, weekly, job.first_day)))
    scores = []
    for variant, machines, (past, _), ours in zip(job.variants, fleets, cases, replay_together(cases), strict=True):
        scores.append(score_variant(variant.name, machines, past, ours, job.first_day, variant.machines is None))
    return RefillScores.joined(scores, notices + _assumptions(job, fleets, payouts))


class _WeeklyForecasts:
    """The forecast of each week in turn. A small fleet's run leaves cores idle, so several weeks are made at once."""

    def __init__(self, job: Replay, variant: int, scratch: Scratch | None, progress: Progress | None) -> None:
        self._job, self._variant, self._scratch, self._progress = job, variant, scratch, progress
        self._made: dict[int, Demand] = {}

    def of_week(self, week: int) -> Demand:
        if week not in self._made:
            weeks, self._made = self._job.weeks, {}
            if self._progress:
                self._progress(week, len(weeks.origins))
            together = max(worker_count(self._job.variants[0].settings) // weeks.chunks, 1)
            own, *others = weeks.origins[week : week + together]
            with ThreadPoolExecutor(together) as threads:
                beside = [threads.submit(copy_context().run, self._forecast, origin) for origin in others]
                self._made = dict(enumerate([self._forecast(own), *(each.result() for each in beside)], week))
        return self._made[week]

    def _forecast(self, origin: Origin) -> Demand:
        job, weeks = self._job, self._job.weeks
        settings = weeks.settings_at(weeks.variants[self._variant], origin)
        usual = job.variants[self._variant].settings.model_dump(include={"horizon", "cycles"})
        chunks = run(job.source, settings.model_copy(update=usual), weeks.events, self._scratch).chunks
        return Demand.joined([Demand.of(chunk.take(), origin.as_of) for chunk in chunks])


def _share_forecasts(job: Replay, scratch: Scratch | None, progress: Progress | None) -> list[_WeeklyForecasts]:
    """One for each variant. Those that differ only in the terms of refills have the same."""
    shared: dict[str, _WeeklyForecasts] = {}
    keys = [each.settings.model_dump_json(include=set(ForecastSettings.model_fields)) for each in job.variants]
    for variant, key in enumerate(keys):
        shared.setdefault(key, _WeeklyForecasts(job, variant, scratch, progress))
    return [shared[key] for key in keys]


def _planner(variant: RefillVariant, machines: Machines, forecasts: _WeeklyForecasts, first_day: int) -> Policy:
    categories, workers = variant.settings.calendar.holiday_categories, worker_count(variant.settings)

    def policy(day: int, balance: Floats, due: Floats) -> tuple[Ints, Floats]:
        demand, on_order = forecasts.of_week(day // WEEK), due[:, day : day + LONGEST_PLAN]
        days_ahead, loads = next_orders(
            demand, machines, first_day + day, balance, on_order, categories, variant.terms.max_visits, workers
        )
        return day + days_ahead, loads

    return policy


def _read_payouts(job: Replay, ids: pd.Index) -> Floats:
    """(series, RULE_WARM_UP + days) payouts less deposits; NaN where unknown."""
    first_day, days = job.first_day - RULE_WARM_UP, RULE_WARM_UP + WEEK * len(job.weeks.origins)
    payouts = np.full((len(ids), days), 0.0 if job.weeks.gaps_are_zero else np.nan)
    for part in job.source.parts(job.variants[0].settings.chunk_size):
        read = part.read(day_date(first_day + days - 1))
        rows: Ints = ids.get_indexer(pd.Index(read.ids, dtype="str"))[read.series]
        own = (rows >= 0) & (read.days >= first_day)
        payouts[rows[own], read.days[own] - first_day] = net_outflows(read)[own]
    return payouts


def _choose_machines(job: Replay, ids: pd.Index, daily: Floats) -> tuple[list[Machines], list[Notice]]:
    """For each variant, the machines that all of them list, that were forecast at the start and had traded lately."""
    given = [variant.machines or _assumed(ids, daily, variant.terms) for variant in job.variants]
    listed = [against_flows(machines, NONE_PLACED, ids, daily)[0] for machines in given]
    kept = ids[daily > 0].sort_values()
    for machines in listed:
        kept = kept[kept.isin(machines.ids.delete(list(machines.faults)))]
    if kept.empty:
        raise InputError(
            f"No machine can be replayed: none with a usable capacity paid out in the {RULE_WARM_UP // WEEK} weeks "
            f"before {day_date(job.first_day)}. Check the machines' ids, or lower refill.replay_weeks."
        )
    notices = list(dict.fromkeys(notice for machines in listed for notice in machines.notices))
    if left_out := len({name for machines in listed for name in machines.ids}) - len(kept):
        message = "Machines left out of the replay, with a bad or missing row or no payout just before it"
        notices.append(Notice("choice", f"{message}: {left_out:,}."))
    return [_in_service(machines.take(machines.ids.get_indexer(kept))) for machines in listed], notices


def _with_currencies(job: Replay, fleets: list[Machines]) -> list[Machines]:
    """As in a plan, a machine that names no currency has that of the hierarchy's level of currencies."""
    if (level := currency_level(job.source.levels)) is None:
        return fleets
    depth = job.source.levels.index(level)
    currencies: dict[str, str] = {}
    for part in job.source.parts(job.variants[0].settings.chunk_size):
        read = part.read(day_date(job.first_day - 1))
        currencies |= {name: path[depth] or "" for name, path in zip(read.ids, read.paths, strict=True)}
    named = np.array([currencies.get(name, "") for name in fleets[0].ids]).astype(object)
    return [replace(each, currency=np.where(each.currency == "", named, each.currency)) for each in fleets]


def _assumed(ids: pd.Index, daily: Floats, terms: RefillSettings) -> Machines:
    capacity = _ASSUMED_CAPACITY * daily
    if terms.bundle:
        capacity = np.ceil(capacity / terms.bundle) * terms.bundle
    table = pd.DataFrame({"series_id": ids, "capacity": capacity})
    return read_machines(table, terms.model_copy(update={"columns": {}}), lenient=True, balances=False)


def _in_service(machines: Machines) -> Machines:
    """That a machine is out of service today, or is about to close, says nothing of the weeks that are replayed."""
    count = len(machines.ids)
    return replace(machines, back_on=np.full(count, NO_DAY), closes=np.full(count, NEVER))


def _assumptions(job: Replay, fleets: Sequence[Machines], payouts: Floats) -> list[Notice]:
    said, reference = [], job.variants[0]
    if reference.machines is None:
        assumed = f"each is taken to hold {_ASSUMED_CAPACITY} days of its demand"
        said.append(f"With no machines given, {assumed}: give --machines.")
    if unknown := np.isnan(payouts[:, RULE_WARM_UP:]).sum():
        said.append(f"Days with no known payout, which the replay takes as none: {unknown:,}.")
    if any(variant.terms.max_visits is not None for variant in job.variants):
        said.append("Only cashcast's plan is held to refill.max_visits; the rules are not.")
    if any(machines.terms["availability"].each(bool).any() for machines in fleets):
        said.append("With refill.availability, dry and full days have no cost, and the rules are tuned to meet it too.")
    notices = [Notice("choice", text) for text in said]
    for variant, machines in zip(job.variants[1:], fleets[1:], strict=True):
        for name in Terms.model_fields:
            overridden = np.count_nonzero(machines.terms[name].codes)
            if overridden and getattr(variant.terms, name) != getattr(reference.terms, name):
                message = (
                    f"The variant {variant.name!r} does not change {name} for the {overridden:,} machines that have "
                    f'their own in a column. To change theirs too, add refill.columns={{{name}=""}} to it.'
                )
                notices.append(Notice("refill", message))
    return notices
