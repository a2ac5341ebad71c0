"""Make the forecasts add up."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models import reconciliation
from cashcast.pipeline.nodewise import gather
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined
from cashcast.pipeline.stage import Chunks, fleet_stage, say


@dataclass(frozen=True)
class BaseForecasts:
    """What reconciliation needs of a chunk.

    Only the part of a mean above its floor, the base value, is scaled, and none of a `fixed` one.
    `usual` is that part's historical mean.
    """

    nodes: Ints
    means: Floats
    floors: Floats
    fixed: Bools
    variances: Floats
    usual: Floats


def base_forecasts(chunk: Combined, setup: Setup) -> BaseForecasts:
    shut = chunk.closed[:, setup.timeline.length :] | (chunk.states >= State.STOPPED)[:, None]
    means = chunk.means - chunk.offsets[:, None]
    means = np.where(shut, 0.0, np.where(chunk.negative[:, None], means, np.maximum(means, 0)))
    known = ~np.isnan(chunk.values) & (np.arange(setup.timeline.length) >= chunk.starts[:, None])
    usual = np.where(known, chunk.values, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1) - chunk.offsets
    fixed = shut | (chunk.states != State.LIVE)[:, None]
    floors = np.where(shut, 0.0, chunk.bases[:, None])
    variances = np.nan_to_num(chunk.recent.variance[:, 0])
    signs = chunk.signs[:, None]
    means, floors, usual = signs * means + 0.0, signs * floors, chunk.signs * (usual - chunk.bases)  # + 0.0 mends -0.0
    return BaseForecasts(chunk.nodes, means, floors, fixed, variances, usual)


@fleet_stage("reconcile")
def reconcile(combined: Chunks[Combined], setup: Setup) -> Floats:
    """Takes every node's base forecast, and gives (nodes, horizon) means in which children add up to their parent."""
    base = gather(combined.summaries(lambda chunk: base_forecasts(chunk, setup)))
    tree, rule = reconciliation.Tree(setup.hierarchy.parents), setup.settings.reconcile
    say(f"Reconciling {len(base.nodes):,} nodes by {rule.method}. The total forecasts {base.means[0].sum():,.0f}.")
    if rule.method == "bottom_up":
        return reconciliation.bottom_up(tree, base.means)
    floors = reconciliation.bottom_up(tree, base.floors)
    if rule.method == "mint":
        return floors + reconciliation.mint(tree, base.means - floors, base.variances, base.fixed)
    depth = setup.hierarchy.levels.index(str(rule.level)) if rule.method == "middle_out" else 0
    shares = base.usual if rule.shares == "historical" else None
    return floors + reconciliation.middle_out(tree, base.means - floors, depth, base.fixed, shares)
