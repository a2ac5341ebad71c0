"""The nodes that the page holds. A row lists one, for search and the table; its details let it be charted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cashcast.arrays import Bools, Ints
from cashcast.plan import Plan
from cashcast.report import wording
from cashcast.report.accuracy import TrackRecord
from cashcast.report.attention import Finding
from cashcast.report.briefing import Remark
from cashcast.report.embedding import packed, plain, to_json, within
from cashcast.report.fleet import ReportedRun
from cashcast.results import COLUMNS, NEED_QUANTILES, SERIES
from cashcast.runs import RunResults

# With plotly's 5 MB and the lists these keep the file under 25 MB, which a laptop opens in a few seconds.
_ROW_BYTES = 5_000_000
_DETAIL_BYTES = 10_000_000
_NODES_A_READ = 250  # about 2 MB of details, so little is read beyond what fits

_ROW = (
    *("depth", "node", "above", "machines", "status", "method"),
    *("expected", "need", "currency", "mixed", "holdout_error", "kind", "stake", "remarks"),
)
_FACTS = (
    "model",
    "reason",
    "detail",
    "shift_date",
    "shift_ratio",
    "train_start_date",
    "intermittent",
    "median_interval",
    "white_noise_p",
    "error",
)
_CURVES = {
    "forecasts": ("mean", "base_mean", "q05", "q20", "q80", "q95"),
    "drivers": tuple(name for name, kind in COLUMNS["drivers"].items() if kind.startswith("float")),
}
_LISTS = {
    "cash_needs": ("periods", "mean", *NEED_QUANTILES),
    "candidates": ("candidate", "method", "error", "weight"),
    "masked": ("date", "kind"),
    "autocorrelations": ("lag", "autocorrelation"),
    "patterns": ("description",),
    "vault": ("date", "visits", "load", "load_q90", "currency"),
}
_OUTLOOK = ("date", "visit", "placed", "load", "expected_return", "expected_balance", "dry_risk", "full_risk")


@dataclass(frozen=True)
class Selection:
    """JSON for each node, the most important first. A row is a list of `columns`; `above` counts rows."""

    columns: tuple[str, ...]
    rows: list[str]
    details: list[str]


def select(
    results: RunResults,
    fleet: ReportedRun,
    record: TrackRecord | None,
    plan: Plan | None,
    findings: Sequence[Finding],
    remarks: Mapping[str, Sequence[Remark]],
    asked: Bools,
    shown: Bools,
) -> Selection:
    """First come the nodes `asked` for, then those `shown` or at risk, then those with an order, and then the rest."""
    nodes = fleet.nodes.join(
        pd.DataFrame(map(vars, findings), columns=["node", "kind", "detail", "stake"]).set_index("node")
    )
    nodes["machines"] = fleet.rolled_up((nodes["level"] == SERIES).to_numpy()).astype(int)
    nodes["error"] = record.nodes["error"] if record else np.nan
    nodes["reason"] = nodes["reason"].map(wording.reason, na_action="ignore")
    is_machine = nodes["level"] == SERIES
    nodes["remarks"] = pd.Series([remarks.get(name) for name in nodes["node"]], dtype=object).where(is_machine)
    pressing = {name for name, own in remarks.items() if any(remark.flag for remark in own)}
    shown = shown | (is_machine & nodes["node"].isin(pressing)).to_numpy()
    cash = nodes[["expected", "stake"]].astype(float).abs().max(axis=1).fillna(0).to_numpy()

    # Each key is rolled up, so a node never comes before its parent, and the way up to the total is always there.
    needed, remarked = fleet.rolled_up(asked) > 0, fleet.rolled_up(nodes["remarks"].notna().to_numpy()) > 0
    order = np.lexsort((-fleet.rolled_up(cash), ~remarked, fleet.rolled_up(shown) == 0, ~needed))
    nodes["above"] = np.append(np.argsort(order), -1)[nodes["above"]]
    least = max(int(needed.sum()), 1)
    cells = nodes.loc[order, list(_ROW)].itertuples(index=False)
    rows = within(_ROW_BYTES, (to_json(list(map(plain, row))) for row in cells), least)
    details = _details(results, fleet, nodes, _by_machine(plan) if plan else None, order[: len(rows)])
    return Selection(_ROW, rows, within(_DETAIL_BYTES, details, least))


def _details(
    results: RunResults, fleet: ReportedRun, nodes: pd.DataFrame, plans: pd.DataFrame | None, order: Ints
) -> Iterator[str]:
    """A node's facts, its `history`, and its rows of each table, by column. Curves are packed as the history is."""
    for start in range(0, len(order), _NODES_A_READ):
        page = order[start : start + _NODES_A_READ].tolist()
        histories = fleet.read(results, "histories", page)
        facts = nodes.loc[page, list(_FACTS)].assign(
            calendar=histories["calendar"], history=histories["packed"].map(packed)
        )
        details = {node: dict(zip(facts, map(plain, cells), strict=True)) for node, *cells in facts.itertuples()}
        for tables, encode in ((_CURVES, _curve), (_LISTS, _list)):
            for table, names in tables.items():
                rows = fleet.read(results, table, page)
                columns = {name: rows[name].to_numpy(object) for name in names}
                for node, own in rows.groupby(level=0).indices.items():
                    details[node][table] = {name: encode(cells[own]) for name, cells in columns.items()}
        if plans is not None:
            for node, plan in _plans(results, nodes.loc[page], plans):
                details[node] |= plan
        yield from map(to_json, details.values())


def _by_machine(plan: Plan) -> pd.DataFrame:
    """What a machine's page says above the chart of its balance, indexed by its id."""
    machines = plan.machines.drop_duplicates("series_id").set_index("series_id")[["balance", "capacity", "site"]]
    return machines.assign(ordered=machines.index.isin(plan.todays_orders["series_id"]))


def _plans(results: RunResults, nodes: pd.DataFrame, plans: pd.DataFrame) -> Iterator[tuple[int, dict[str, object]]]:
    """Each listed machine's `plan`, and its `outlook` unless it was set aside."""
    names = nodes["node"][(nodes["level"] == SERIES) & nodes["node"].isin(plans.index)]
    outlook = results.read("refill_outlook", nodes=names.tolist())
    days, columns = outlook.groupby("series_id").indices, {name: outlook[name].to_numpy(object) for name in _OUTLOOK}
    for node, (name, *cells) in zip(names.index, plans.loc[names.tolist()].itertuples(), strict=True):
        found: dict[str, object] = {"plan": dict(zip(plans, map(plain, cells), strict=True))}
        if name in days:
            found["outlook"] = {column: _list(values[days[name]]) for column, values in columns.items()}
        yield node, found


def _curve(cells: NDArray[np.object_]) -> object:
    return packed(cells.astype("<f4").tobytes())


def _list(cells: NDArray[np.object_]) -> object:
    return list(map(plain, cells))
