"""The cash that each day's visits need, for the whole fleet and for each group."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import ndtri

from cashcast.arrays import Floats
from cashcast.pipeline.refills.sites import by_site
from cashcast.pipeline.refills.solved import OUTLOOK, Solved
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS
from cashcast.results import SERIES, TOTAL

_Z90 = float(ndtri(0.9))
# Between two sites' needs on one day. A busy week, or a new forecast, moves the visits of many sites at once.
_CORRELATION = 0.05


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
        codes, keys = pd.MultiIndex.from_arrays([nodes[members], currency[members]]).factorize(sort=True)
        adding = csr_array((np.ones(len(members)), (codes, members)), shape=(len(keys), len(nodes)))
        sums = {name: (adding @ values).ravel() for name, values in by_machine.items()}
        columns = {
            "level": level,
            "node": keys.get_level_values(0).repeat(OUTLOOK_DAYS),
            "date": np.tile(solved.dates(np.arange(OUTLOOK_DAYS)), len(keys)),
            "visits": sums["visits"].astype(np.int64),
            "load": sums["load"],
            "expected_return": sums["returned"],
            "load_q90": _enough(sums["load"], sums["mean"], sums["variance"], sums["deviation"], sums["most"]),
            "currency": keys.get_level_values(1).repeat(OUTLOOK_DAYS),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _by_machine(solved: Solved) -> dict[str, Floats]:
    """(machines, days) arrays that add up over a group.

    A later visit brings the load L with the chance p, so its cash has the mean p · L and the variance p · (1 - p) · L².
    A site's visits come together, so each machine carries its deviation times that of its whole site.
    """
    solution, placed = solved.solution, np.nan_to_num(solved.morning.due[OUTLOOK])
    chance, load = solution.visit_chances[OUTLOOK].clip(0, 1), solution.likely_loads[OUTLOOK]
    deviation = np.sqrt(chance * (1 - chance)) * load
    return {
        "visits": (solved.loads >= 0).astype(float),
        "load": np.nan_to_num(solved.loads),
        "returned": solution.returns[OUTLOOK].clip(0),
        "mean": placed + chance * load,
        "deviation": deviation,
        "variance": deviation * by_site(deviation, solved.problem.site, "sum"),
        "most": placed + load,
    }


def _enough(planned: Floats, mean: Floats, variance: Floats, deviation: Floats, most: Floats) -> Floats:
    """The normal 90% quantile, with Var = (1 - ρ) · Σ σ² + ρ · (Σ σ)². It covers the `planned` loads at least."""
    spread = np.sqrt((1 - _CORRELATION) * variance + _CORRELATION * deviation**2)
    quantile = np.minimum(mean + _Z90 * spread, most)
    return np.where(np.isclose(quantile, planned, atol=0), planned, np.maximum(quantile, planned))
