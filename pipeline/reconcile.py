"""Make the forecasts add up."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models import reconciliation
from cashcast.pipeline.choose import Chosen
from cashcast.pipeline.chunk import gather
from cashcast.pipeline.clean import State
from cashcast.pipeline.plan import Plan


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


def base_forecasts(chosen: Chosen, plan: Plan) -> BaseForecasts:
    trimmed = chosen.classified.trimmed
    cleaned = trimmed.adjusted.cleaned
    shut = cleaned.closed[:, plan.timeline.length :] | (cleaned.states >= State.STOPPED)[:, None]
    means = chosen.choice.means - cleaned.offsets[:, None]
    means = np.where(shut, 0.0, np.where(cleaned.negative[:, None], means, np.maximum(means, 0)))
    known = ~np.isnan(cleaned.values) & (np.arange(plan.timeline.length) >= trimmed.starts[:, None])
    usual = np.where(known, cleaned.values, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1) - cleaned.offsets
    fixed = shut | (cleaned.states != State.LIVE)[:, None]
    floors = np.where(shut, 0.0, cleaned.bases[:, None])
    variances = np.nan_to_num(chosen.choice.recent.variance[:, 0])
    return BaseForecasts(chosen.nodes, means, floors, fixed, variances, usual - cleaned.bases)


def reconcile(bases: Iterable[BaseForecasts], plan: Plan) -> Floats:
    """Every node's mean: (nodes, horizon)."""
    base, tree, rule = gather(bases), reconciliation.Tree(plan.hierarchy.parents), plan.settings.reconcile
    if rule.method == "bottom_up":
        return reconciliation.bottom_up(tree, base.means)
    floors = reconciliation.bottom_up(tree, base.floors)
    if rule.method == "mint":
        return floors + reconciliation.mint(tree, base.means - floors, base.variances, base.fixed)
    depth = plan.hierarchy.levels.index(str(rule.level)) if rule.method == "middle_out" else 0
    shares = base.usual if rule.shares == "historical" else None
    return floors + reconciliation.middle_out(tree, base.means - floors, depth, base.fixed, shares)
