"""The history of each node above the series: what its children of today would have added up to.

A child's unknown and masked periods, and those before it opened, are filled from its level and calendar.
A child that has stopped or is inactive is left out. So a parent never jumps when a child comes or goes.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csr_array

from cashcast.arrays import Floats, Ints
from cashcast.models.calendar.fit import Factors
from cashcast.pipeline.adjust import Adjusted, Calendar, adjust
from cashcast.pipeline.chunk import take
from cashcast.pipeline.clean import Cleaned, State, trusted_units
from cashcast.pipeline.plan import Plan


@dataclass(frozen=True)
class Totals:
    """Sums over children, a row for each parent. The last three count children."""

    raw: Floats
    reported: Floats
    usable: Floats
    filled: Floats
    levels: Floats
    fitted: Floats
    effects: Floats
    offsets: Floats
    active: Floats
    signed: Floats
    negative: Floats


@dataclass(frozen=True)
class ParentSums:
    nodes: Ints
    totals: Totals


def sum_by_parent(adjusted: Adjusted, plan: Plan) -> ParentSums:
    """One chunk's share of the parents just above the series."""
    cleaned, timeline = adjusted.cleaned, plan.timeline
    active, live = cleaned.states != State.INACTIVE, (cleaned.states == State.LIVE)[:, None]
    counted = active & (cleaned.states != State.STOPPED)
    levels = np.pad(adjusted.level, ((0, 0), (0, timeline.horizon)), mode="edge")
    fitted = levels * adjusted.factors.total
    usable = ~np.isnan(cleaned.values) & live
    filled = np.where(usable, cleaned.values, fitted[:, : timeline.length])
    own = Totals(
        raw=np.nan_to_num(cleaned.raw) * active[:, None],
        reported=1.0 * (~np.isnan(cleaned.raw) & active[:, None]),
        usable=np.where(usable, adjusted.level, 0.0),
        filled=filled,
        levels=levels,
        fitted=fitted,
        effects=levels[:, -1, None, None] * adjusted.factors.future,
        offsets=cleaned.offsets * counted,
        active=1.0 * active,
        signed=1.0 * (cleaned.signed & counted),
        negative=1.0 * (cleaned.negative & counted),
    )
    return _add_up(own, plan.hierarchy.parents[cleaned.nodes])


def build_parents(sums: Iterable[ParentSums], calendar: Calendar, plan: Plan) -> list[Adjusted]:
    """Every parent, calendar-adjusted, in chunks. `sums` is read one at a time."""
    hierarchy, totals = plan.hierarchy, None
    for part in sums:
        totals = totals or _zeros(part.totals, hierarchy.first_series)
        _accumulate(totals, part)
    assert totals is not None
    for depth in range(len(hierarchy.levels) - 2, 0, -1):
        level = np.flatnonzero(hierarchy.depths == depth)
        _accumulate(totals, _add_up(take(totals, level), hierarchy.parents[level]))
    size = plan.settings.chunk_size
    chunks = np.split(np.arange(hierarchy.first_series), range(size, hierarchy.first_series, size))
    return [_as_nodes(nodes, take(totals, nodes), calendar, plan) for nodes in chunks]


def _as_nodes(nodes: Ints, totals: Totals, calendar: Calendar, plan: Plan) -> Adjusted:
    values = np.where(totals.usable > 0, totals.filled, np.nan)
    states = np.where((values > 0).any(axis=1), State.LIVE, State.CONSTANT)
    cleaned = Cleaned(
        nodes=nodes,
        raw=np.where(totals.reported > 0, totals.raw, np.nan),
        values=values,
        marks=np.zeros(values.shape, np.int8),
        closed=(totals.fitted == 0) & (totals.levels > 0),
        states=np.where(totals.active > 0, states, State.INACTIVE),
        offsets=totals.offsets,
        bases=np.where(totals.signed > 0, 0.0, -totals.offsets),
        signed=totals.signed > 0,
        negative=totals.negative > 0,
        units=trusted_units(values, plan),
        down=np.full(len(nodes), -1),
    )
    inherited = Factors(_ratio(totals.fitted, totals.levels), _ratio(totals.effects, totals.levels[:, -1, None, None]))
    return adjust(cleaned, calendar, plan, inherited)


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.ones(above.shape), where=below > 0)
    return ratio


def _add_up(own: Totals, parents: Ints) -> ParentSums:
    nodes, rows = np.unique(parents, return_inverse=True)
    member = csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(len(nodes), len(rows)))
    arrays = [getattr(own, field.name) for field in fields(own)]
    sums = [(member @ each.reshape(len(each), np.prod(each.shape[1:], dtype=int))) for each in arrays]
    return ParentSums(nodes, Totals(*(a.reshape(len(nodes), *b.shape[1:]) for a, b in zip(sums, arrays, strict=True))))


def _zeros(like: Totals, count: int) -> Totals:
    return Totals(*(np.zeros((count, *getattr(like, field.name).shape[1:])) for field in fields(like)))


def _accumulate(totals: Totals, part: ParentSums) -> None:
    for field in fields(totals):
        getattr(totals, field.name)[part.nodes] += getattr(part.totals, field.name)
