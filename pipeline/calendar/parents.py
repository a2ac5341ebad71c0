"""The history of each node above the series: what its children of today would have added up to.

A child's unknown and masked periods, and those before it opened, are filled from its level and calendar.
A child that has stopped or is inactive is left out. So a parent never jumps when a child comes or goes.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse import csr_array

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.calendar.design import Factors
from cashcast.models.cleaning.bases import lifts
from cashcast.pipeline.calendar.adjust import Adjusted, adjust_nodes
from cashcast.pipeline.calendar.learn import Calendar
from cashcast.pipeline.nodewise import blocks, join, put, take
from cashcast.pipeline.preparing.clean import Cleaned, State, trusted_units
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.stage import Chunks, fleet_stage, say


@dataclass(frozen=True)
class Totals:
    """Sums over children, a row for each parent. Amounts are added as outflows, whatever a child's sign.

    `reported`, `open` and the last five count children. `doubts` adds up the standard deviations of their effects.
    """

    raw: Floats
    reported: Floats
    open: Floats
    usable: Floats
    filled: Floats
    levels: Floats
    fitted: Floats
    effects: Floats
    squares: Floats
    doubts: Floats
    offsets: Floats
    active: Floats
    signed: Floats
    negative: Floats
    turned: Floats
    counted: Floats


@dataclass(frozen=True)
class ParentSums:
    nodes: Ints
    totals: Totals


def _sum_by_parent(chunk: Adjusted, setup: Setup) -> ParentSums:
    """One chunk's share of the parents just above the series. Taken in blocks, it needs little memory."""
    rows = np.arange(len(chunk.nodes))
    sums = join([_sum_block(take(chunk, own), setup) for own in (blocks(rows) if len(rows) else [rows])])
    return _add_up(sums.totals, sums.nodes)


def _sum_block(chunk: Adjusted, setup: Setup) -> ParentSums:
    timeline = setup.timeline
    active, live = chunk.states != State.INACTIVE, (chunk.states == State.LIVE)[:, None]
    counted = active & (chunk.states != State.STOPPED)
    levels = np.pad(chunk.level, ((0, 0), (0, timeline.horizon)), mode="edge")
    fitted = levels * chunk.factors.total
    is_open = (fitted != 0) & counted[:, None]
    fitted += chunk.closed * (chunk.offsets * (chunk.signed & counted))[:, None]  # a lifted series' zero is its offset
    usable = ~np.isnan(chunk.values) & live
    filled = np.where(usable, chunk.values, fitted[:, : timeline.length])
    own = Totals(
        raw=np.nan_to_num(chunk.raw) * active[:, None],
        reported=1.0 * (~np.isnan(chunk.raw) & active[:, None]),
        open=1.0 * is_open,
        usable=np.where(usable, chunk.level, 0.0),
        filled=filled,
        levels=levels,
        fitted=fitted,
        effects=levels[:, -1, None, None] * chunk.factors.future,
        squares=((filled - fitted[:, : timeline.length]) ** 2).sum(axis=1),
        doubts=np.abs(fitted[:, timeline.length :]) * np.sqrt(chunk.effect_variances),
        offsets=chunk.offsets * counted,
        active=1.0 * active,
        signed=1.0 * (chunk.signed & counted),
        negative=1.0 * (chunk.negative & counted),
        turned=1.0 * ((chunk.signs < 0) & counted),
        counted=1.0 * counted,
    )
    return _add_up(_turned(own, chunk.signs), setup.hierarchy.parents[chunk.nodes])


@fleet_stage("add up the parents")
def add_parents(series: Chunks[Adjusted], calendar: Calendar, setup: Setup) -> Chunks[Adjusted]:
    """Takes the adjusted series, and gives them with every node above them, each adjusted in its turn."""
    hierarchy, totals = setup.hierarchy, None
    for part in series.summaries(lambda chunk: _sum_by_parent(chunk, setup)):
        totals = totals or _zeros(part.totals, hierarchy.first_series)
        _accumulate(totals, part)
    assert totals is not None
    for depth in range(len(hierarchy.levels) - 2, 0, -1):
        level = np.flatnonzero(hierarchy.depths == depth)
        _accumulate(totals, _add_up(take(totals, level), hierarchy.parents[level]))
    size = setup.settings.chunk_size
    chunks = np.split(np.arange(hierarchy.first_series), range(size, hierarchy.first_series, size))
    say(f"Nodes above the series: {hierarchy.first_series:,}.")
    return series.extended([_as_nodes(nodes, take(totals, nodes), calendar, setup) for nodes in chunks], "parents")


def _as_nodes(nodes: Ints, totals: Totals, calendar: Calendar, setup: Setup) -> Adjusted:
    signs = np.where(totals.levels.sum(axis=1) < 0, -1.0, 1.0)
    mixed = (totals.turned > 0) & (totals.turned < totals.counted)
    totals = _lifted(_turned(totals, signs), mixed)
    values = np.where(totals.usable > 0, totals.filled, np.nan)
    states = np.where((values > 0).any(axis=1), State.LIVE, State.CONSTANT)
    cleaned = Cleaned(
        nodes=nodes,
        raw=np.where(totals.reported > 0, totals.raw, np.nan),
        values=values,
        marks=np.zeros(values.shape, np.int8),
        closed=(totals.open == 0) & (totals.levels > 0),
        states=np.where(totals.active > 0, states, State.INACTIVE),
        offsets=totals.offsets,
        bases=np.where((totals.signed > 0) | mixed, 0.0, -totals.offsets),
        signed=(totals.signed > 0) | mixed,
        negative=(totals.negative > 0) | mixed,
        units=trusted_units(values, setup),
        down=np.full(len(nodes), -1),
        covariates={name: np.full(values.shape, np.nan) for name in setup.covariates},
        predictors=np.full((len(nodes), len(setup.predictors), totals.fitted.shape[1]), np.nan),
        signs=signs,
        overmasked=np.zeros(len(nodes), bool),
    )
    inherited = Factors(_ratio(totals.fitted, totals.levels), _ratio(totals.effects, totals.levels[:, -1, None, None]))
    parents, fleet = adjust_nodes(cleaned, calendar, setup, inherited), calendar.fleets[setup.calendars.of_node[0]]
    if nodes[0] == 0 and fleet:  # the total has the fleet's recurrences through its children, and shows them as its own
        put(parents.recurrences, nodes[:1], fleet.fleet.recurrences)
    together = ((totals.filled - totals.fitted[:, : setup.timeline.length]) ** 2).sum(axis=1)
    # Children's effects err together, since they have seen the same feasts and lack the same predictors.
    ahead = totals.fitted[:, setup.timeline.length :]
    variances = np.divide(totals.doubts, ahead, out=np.zeros(ahead.shape), where=ahead > 0) ** 2
    return replace(parents, effect_variances=variances, shared=np.maximum(1 - _ratio(totals.squares, together), 0))


def _turned(totals: Totals, signs: Floats) -> Totals:
    """With the amounts of each row multiplied by its sign."""
    if (signs > 0).all():
        return totals
    amounts = ("raw", "filled", "levels", "fitted", "effects", "offsets")
    return replace(totals, **{name: (getattr(totals, name).T * signs).T for name in amounts})


def _lifted(totals: Totals, mixed: Bools) -> Totals:
    """Where some children pay out and others take in, their sum is lifted above zero as any net flow is."""
    if not mixed.any():
        return totals
    lift = np.maximum(lifts(np.hstack([totals.filled, totals.fitted, totals.levels]), mixed), 0)
    amounts = ("filled", "levels", "fitted", "effects", "offsets")
    return replace(totals, **{name: (getattr(totals, name).T + lift).T for name in amounts})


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
