"""Every node of a run in one table, and the few facts that the whole page is worded by."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats, Ints
from cashcast.currencies import currency_level
from cashcast.errors import InputError, unknown
from cashcast.frequency import Frequency
from cashcast.results import SERIES, TOTAL
from cashcast.runs import RunResults

KEY = ["level", "node"]

_NET = "net outflow"  # A run with deposits says in a notice that it forecasts this.
_USUAL_CYCLE = 7  # most machines are refilled weekly


@dataclass(frozen=True)
class ReportedRun:
    """What every part of the page needs to know of a run.

    levels  `total`, the user's levels, `series`
    cycle   the periods that the page's headline figures cover
    is_net  whether deposits are taken off the amounts
    needs   the cash needs of every node and cycle
    nodes   the `series` table, numbered from the total down, and for each node:
              depth     its position in `levels`
              above     its parent's number; -1 for the total
              expected  its mean total over `cycle`; NaN if it is inactive
              need      the total that will not be passed with a chance of 95%
              currency  that of its machines; "" if they name none, or several
              mixed     whether they name several. Such a node has no `expected` and no `need`
    """

    as_of: date
    frequency: Frequency
    horizon: int
    levels: tuple[str, ...]
    cycle: int
    is_net: bool
    needs: pd.DataFrame
    nodes: pd.DataFrame

    @property
    def machines(self) -> pd.DataFrame:
        return self.nodes[self.nodes["level"] == SERIES]

    @property
    def is_mixed(self) -> bool:
        """Whether the fleet holds several currencies, whose sum would mean nothing."""
        return bool(self.nodes["mixed"].iloc[0])

    def date_before(self, periods: int) -> date:
        """`as_of` is 0 periods before, and the first forecast -1."""
        return self.frequency.date(self.frequency.period(self.as_of) - periods)

    def numbers(self, rows: pd.DataFrame) -> Ints:
        """The node that each row of a result table belongs to; -1 where it is not in this run."""
        return _numbers(self.nodes, rows["level"], rows["node"])

    def read(self, results: RunResults, table: str, numbers: Iterable[int]) -> pd.DataFrame:
        """A table's rows for some nodes, indexed by node. One name may be used at several levels."""
        wanted = self.nodes.loc[list(numbers)]
        rows = results.read(table, nodes=wanted["node"].tolist())
        found = _numbers(wanted, rows["level"], rows["node"])
        return rows[found >= 0].set_index(wanted.index[found[found >= 0]])

    def named(self, names: Iterable[str]) -> Bools:
        """Which nodes have one of these ids or paths."""
        wanted, column = list(names), self.nodes["node"]
        chosen = column.isin(wanted).to_numpy()
        found = set(column[chosen])
        for name in wanted:
            if name not in found:
                raise unknown_node(name, column)
        return chosen

    def rolled_up(self, own: Floats | Bools) -> Floats:
        """Each node's own amount plus those of all the nodes below it."""
        sums, above, depths = own.astype(float), self.nodes["above"].to_numpy(), self.nodes["depth"].to_numpy()
        for depth in range(len(self.levels) - 1, 0, -1):
            np.add.at(sums, above[depths == depth], sums[depths == depth])
        return sums


def read_fleet(results: RunResults) -> ReportedRun:
    run = results.run
    if run.kind != "forecast" or run.as_of is None or run.frequency is None or run.horizon is None:
        raise InputError(f"Run {run.id} is not a finished forecast, so it has no report. `cashcast runs` lists them.")
    levels, nodes = (TOTAL, *run.levels, SERIES), results.read("series")
    depths = pd.Index(levels).get_indexer(pd.Index(nodes["level"]))
    nodes["depth"], nodes["above"] = depths, _numbers(nodes, pd.Series(np.take(levels, depths - 1)), nodes["parent"])

    needs = results.read("cash_needs", columns=[*KEY, "periods", "mean", "q95"])
    cycle = headline_cycle(needs, default=run.horizon)
    headline = needs[needs["periods"] == cycle].rename(columns={"mean": "expected", "q95": "need"})
    if headline.empty:  # every refill cycle is longer than the horizon
        means = results.read("forecasts", columns=[*KEY, "mean"]).groupby(KEY, as_index=False)[["mean"]].sum()
        headline = means.rename(columns={"mean": "expected"}).assign(need=np.nan)
    nodes = nodes.merge(headline[[*KEY, "expected", "need"]], how="left", on=KEY)
    _add_currencies(nodes, results.read("machines", columns=["series_id", "currency"]))
    nodes.loc[nodes["mixed"], ["expected", "need"]] = np.nan
    is_net = any(_NET in message for message in results.read("notices")["message"])
    return ReportedRun(run.as_of, run.frequency, run.horizon, levels, cycle, is_net, needs, nodes)


def _add_currencies(nodes: pd.DataFrame, listed: pd.DataFrame) -> None:
    """A machine's currency is that in its plan, or else its value at a level of currencies."""
    planned = listed.dropna().drop_duplicates("series_id").set_index("series_id")["currency"].to_dict()
    held: list[set[str]] = [set() for _ in nodes.index]
    levels, names, above = (nodes[column].tolist() for column in ("level", "node", "above"))
    of_currencies = currency_level(dict.fromkeys(levels))
    for machine in np.flatnonzero(nodes["level"] == SERIES):
        path = [machine]
        while above[path[-1]] >= 0:
            path.append(above[path[-1]])
        by_level = (names[node].rpartition("/")[2] for node in path if levels[node] == of_currencies)
        if currency := planned.get(names[machine]) or next(by_level, None):
            for node in path:
                held[node].add(currency)
    nodes["currency"] = [min(currencies) if len(currencies) == 1 else "" for currencies in held]
    nodes["mixed"] = [len(currencies) > 1 for currencies in held]


def headline_cycle(needs: pd.DataFrame, default: int) -> int:
    """Of the cash needs' cycles, the one nearest to a week."""
    cycles: list[int] = sorted(needs["periods"].unique().tolist())
    return min(cycles, key=lambda periods: abs(periods - _USUAL_CYCLE), default=default)


def unknown_node(name: str, nodes: "pd.Series[str]") -> InputError:
    """It first suggests the names that contain this one, as a city may have been given without its region."""
    containing = nodes[nodes.str.contains(name, case=False, regex=False)]
    return unknown("node", name, containing if len(containing) else nodes)


def history_of(results: RunResults, level: str, node: str) -> "pd.Series[float]":
    """What the run saw of a node, by date. NaN is unknown."""
    frequency, as_of = results.run.frequency, results.run.as_of
    assert frequency is not None
    assert as_of is not None
    values = unpack(b"".join(results.read("histories", level=level, nodes=[node])["packed"]))
    days = frequency.days(frequency.period(as_of) + np.arange(1 - len(values), 1))
    return pd.Series(values, pd.DatetimeIndex(days.astype("M8[D]")))


def unpack(packed: bytes) -> Floats:
    """A row of the `histories` table as one value a period, the last at `as_of`."""
    return np.frombuffer(packed, "<f4").astype(np.float64)


def _numbers(nodes: pd.DataFrame, levels: "pd.Series[str]", names: "pd.Series[str]") -> Ints:
    positions = {key: row for row, key in enumerate(zip(nodes["level"].tolist(), nodes["node"].tolist(), strict=True))}
    return np.array([positions.get(key, -1) for key in zip(levels.tolist(), names.tolist(), strict=True)], np.int64)
