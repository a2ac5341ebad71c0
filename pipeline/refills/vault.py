"""The cash that each day's visits need, for the whole fleet and for each group."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import ndtri

from cashcast.arrays import Floats
from cashcast.models.refills import OPEN
from cashcast.pipeline.refills.sites import by_site
from cashcast.pipeline.refills.solved import OUTLOOK, Solved
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS
from cashcast.results import SERIES, TOTAL

_Z90 = float(ndtri(0.9))
# With these two, the figure of three working days before was enough on about 9 days in 10 in replays of real fleets.
_CORRELATION = 0.01  # between two sites' visits on one day, since a busy week brings many forward at once
_REVISION = 0.1  # the share by which newer forecasts change a day's loads, as a standard deviation


def ancestors(ids: pd.Index, series: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each machine's node at each level above the series, from the top down; None if it is not in the hierarchy.

    `series` is the forecast's table of every node, top first.
    """
    levels, nodes, found = series["level"].unique().tolist(), ids, {}
    for level, above in zip(levels[:0:-1], levels[-2::-1], strict=True):
        parents = series[series["level"] == level].set_index("node")["parent"].reindex(nodes)
        found[above], nodes = parents.astype(object).where(parents.notna(), None).to_numpy(), pd.Index(parents)
    return {TOTAL: np.full(len(ids), TOTAL, object)} | {level: found[level] for level in levels[1:] if level != SERIES}


def vault_table(solved: Solved, groups: dict[str, np.ndarray], currency: np.ndarray) -> pd.DataFrame:
    """A row for each day and currency of every node that has a planned machine. `groups` are their `ancestors`."""
    by_machine, parts = _by_machine(solved), []
    for level, nodes in groups.items():
        members = np.flatnonzero(pd.notna(nodes))
        grouped = pd.DataFrame({"node": nodes[members], "currency": currency[members]}).groupby(["node", "currency"])
        codes, keys = grouped.ngroup().to_numpy(), grouped.size().index
        adding = csr_array((np.ones(len(members)), (codes, members)), shape=(len(keys), len(nodes)))
        sums = {name: np.asarray(adding @ values).ravel() for name, values in by_machine.items()}
        columns = {
            "level": level,
            "node": keys.get_level_values(0).repeat(OUTLOOK_DAYS),
            "date": np.tile(solved.dates(np.arange(OUTLOOK_DAYS)), len(keys)),
            "visits": sums["visits"].astype(np.int64),
            "load": sums["load"],
            "expected_return": sums["returned"],
            "load_q90": _enough(sums),
            "currency": keys.get_level_values(1).repeat(OUTLOOK_DAYS),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _by_machine(solved: Solved) -> dict[str, Floats]:
    """(machines, days) arrays that add up over a group.

    A later visit brings the load L with the chance p, so its cash has the mean p · L and the variance p · (1 - p) · L².
    A site's visits come together, so each machine carries its deviation times that of its whole site.
    """
    solution, site = solved.solution, solved.problem.site
    is_open = np.arange(OUTLOOK_DAYS) > solution.visit_day[:, None]
    ordered = np.nan_to_num(np.where(is_open, solved.problem.placed[OUTLOOK], solved.loads))
    chance, load = _visit_chances(solved) * is_open, solution.likely_loads[OUTLOOK]
    load = np.where(load > 0, load, load.max(axis=1, keepdims=True)) * (chance > 0)
    deviation = np.sqrt(chance * (1 - chance)) * load
    return {
        "visits": (solved.loads >= 0).astype(float),
        "load": np.nan_to_num(solved.loads),
        "returned": solved.returns[OUTLOOK],
        "ordered": ordered,
        "mean": chance * load,
        "deviation": deviation,
        "variance": deviation * by_site(deviation, site, "sum"),
        "most": load,
    }


def _visit_chances(solved: Solved) -> Floats:
    """A machine's own chances leave out the visits that it gets because the van stops for a neighbour.

    Joining its usual share of the likeliest neighbour's visits would count many twice, so the truth lies between.
    """
    site, own = solved.problem.site, solved.solution.visit_chances[OUTLOOK].clip(0, 1)
    visited = (solved.loads >= 0).astype(float)
    share = visited.sum(axis=1) / by_site(visited, site, "max").sum(axis=1).clip(1)
    can_join = (solved.problem.service[OUTLOOK] == OPEN) & np.isnan(solved.problem.placed[OUTLOOK])
    chances: Floats = (own + np.maximum(own, can_join * share[:, None] * by_site(own, site, "max"))) / 2
    return chances


def _enough(sums: dict[str, Floats]) -> Floats:
    """What is ordered, and the normal 90% quantile of the rest. It covers the planned loads at least.

    The variance of the rest is (1 - ρ) · Σ σ² + ρ · (Σ σ)² + (_REVISION · mean)².
    """
    variance = (1 - _CORRELATION) * sums["variance"] + _CORRELATION * sums["deviation"] ** 2
    quantile = sums["mean"] + _Z90 * np.sqrt(variance + (_REVISION * sums["mean"]) ** 2)
    return np.maximum(sums["ordered"] + np.minimum(quantile, sums["most"] * (1 + _Z90 * _REVISION)), sums["load"])
