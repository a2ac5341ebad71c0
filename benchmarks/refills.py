"""What cashcast's refill plan costs on real demand, beside the rules that banks use, and how true its promises are.

    python benchmarks/refills.py [SET ...] [--study NAME] [--cache FOLDER]

Each service morning a policy knows last night's balances, and orders for the next service day. cashcast's forecast is
renewed on Sunday nights. Each rule is given its best parameters for the fleet, with hindsight. Costs, visits and days
are for a machine and a year, and the best rule's are in brackets.

plain         machines that only pay out, beside a fixed cycle, min/max and perfect foresight
recyclers     machines that take deposits, beside a band rule
sites         machines that share a stop, beside a can-order rule
availability  the share of days that were neither dry nor full, when 99% was asked for

The last table has, for every replay, the dry and full days that the plans stated and those that came, and the share of
days on which the vault's `load_q90` of three working days before was enough.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from datasets import ATM_FLEETS, BRANCHES, FOLDER, TERMINALS, DataSet
from markdown_table import print_table
from refill_planner import Forecasts, Planner
from refill_replay import RECENT, YEAR, Economy, Fleet, Tally, before, replay
from refill_rules import Spreadsheet, best_band, best_fixed_cycle, best_min_max, foresight_cost, unavoidable_days

import cashcast

PERIODS = {
    "nn5": ("1997-06-02", "1998-03-22"),
    "atm_india": ("2014-01-06", "2016-10-30"),  # ends before the demonetisation, when there was no cash to load
    "atm_istanbul": ("2007-04-09", "2008-02-25"),
    "atm_iran": ("2015-08-03", "2016-04-01"),
    "branches": ("2007-04-23", "2008-02-25"),
    "terminals": ("2022-10-17", "2022-11-30"),
}
PLAIN = tuple(each.name for each in ATM_FLEETS)
SETS = {each.name: each for each in (*ATM_FLEETS, BRANCHES, TERMINALS)}

_USUAL_DAY = 15_000  # amounts are scaled so that the average machine moves this much, whatever the currency
_EARLY_DAYS = (1, 2, 3, 5, 8)
_ECONOMIES = (Economy("dear visits", 0.05, 10), Economy("dear cash", 0.20, 14))


class Bench:
    """One set's fleet, with what its replays share."""

    def __init__(self, data: DataSet, cache: Path | None) -> None:
        self.name, self.fleet = data.name, _fleet_of(data)
        self.forecasts = Forecasts(self.fleet, cache / data.name if cache else None)
        self.promises: list[list[str]] = []

    @cached_property
    def usual(self) -> Spreadsheet:
        return Spreadsheet(self.fleet)

    def plan(self, economy: Economy) -> Tally:
        planner = Planner(self.fleet, economy, self.forecasts)
        ours = replay(self.fleet, economy, planner)
        enough = np.mean([ours.loaded[day] <= stated for day, stated in planner.vault.items()])
        days = (planner.dry_days, ours.dry_days.sum(), planner.full_days, ours.full_days.sum())
        vault = f"{enough:.1%}" if ours.loaded.any() else ""  # terminals are only emptied
        self.promises.append([f"`{self.name}`", economy.name, *(f"{count:.0f}" for count in days), vault])
        return ours

    def yearly(self, total: float, digits: int = 0) -> str:
        return f"{total * YEAR / (self.fleet.days * len(self.fleet.daily)):,.{digits}f}"

    def beside(self, ours: Tally, best: Tally) -> list[str]:
        """The saving, the visits, and the days that were dry or full."""
        failures = [self.yearly((each.dry_days + each.full_days).sum(), 1) for each in (ours, best)]
        visits = f"{self.yearly(ours.visits)} ({self.yearly(best.visits)})"
        return [f"{1 - ours.cost / best.cost:.1%}", visits, "{} ({})".format(*failures)]


def plain(bench: Bench, economy: Economy) -> list[str]:
    rules = [rule(bench.fleet, economy, bench.usual) for rule in (best_fixed_cycle, best_min_max)]
    ours = bench.plan(economy)
    costs = [*(each.cost for each in (*rules, ours)), foresight_cost(bench.fleet, economy)]
    return [*map(bench.yearly, costs), *bench.beside(ours, min(rules, key=lambda each: each.cost))]


def recyclers(bench: Bench, economy: Economy) -> list[str]:
    band, ours = best_band(bench.fleet, economy, bench.usual), bench.plan(economy)
    return [bench.yearly(band.cost), bench.yearly(ours.cost), *bench.beside(ours, band)]


def sites(bench: Bench, economy: Economy) -> list[str]:
    can_order, ours = best_min_max(bench.fleet, economy, bench.usual, _EARLY_DAYS), bench.plan(economy)
    return [bench.yearly(can_order.cost), bench.yearly(ours.cost), *bench.beside(ours, can_order)]


def availability(bench: Bench, economy: Economy) -> list[str]:
    """A machine's capacity allows the availability if daily visits, with foresight, would need half its allowance."""
    ours, days = bench.plan(economy), bench.fleet.days
    shares = 1 - (ours.dry_days + ours.full_days) / days
    allows = unavoidable_days(bench.fleet, economy) <= (1 - economy.availability) * days / 2
    where_allowed = f"{shares[allows].mean():.2%}" if allows.any() else ""
    counts = [f"{allows.sum()} of {len(allows)}", bench.yearly(ours.cost), bench.yearly(ours.visits)]
    return [f"{shares.mean():.2%}", where_allowed, *counts]


@dataclass(frozen=True)
class Study:
    row: Callable[[Bench, Economy], list[str]]
    sets: tuple[str, ...]
    economies: tuple[Economy, ...]
    header: tuple[str, ...]


STUDIES = {
    "plain": Study(
        plain, PLAIN, _ECONOMIES, ("Fixed cycle", "Min/max", "cashcast", "Foresight", "Saving", "Visits", "Dry days")
    ),
    "recyclers": Study(
        recyclers, ("branches", "terminals"), _ECONOMIES, ("Band", "cashcast", "Saving", "Visits", "Dry or full days")
    ),
    "sites": Study(
        sites,
        ("atm_istanbul", "atm_iran"),
        (
            Economy("pairs", 0.10, 12, visit_cost=30, stop_cost=70, site_size=2),
            Economy("cassettes", 0.10, 12, visit_cost=0, stop_cost=100, site_size=3),
        ),
        ("Can-order", "cashcast", "Saving", "Visits", "Dry days"),
    ),
    "availability": Study(
        availability,
        tuple(PERIODS),
        (Economy("99% asked for", 0.10, 14, availability=0.99),),
        ("Availability", "Where capacity allows", "Such machines", "Cost", "Visits"),
    ),
}


def _fleet_of(data: DataSet) -> Fleet:
    """The machines that traded in the eight weeks before the start."""
    start, end = PERIODS[data.name]
    wide = data.history.pivot(index="date", columns="series_id").asfreq("D").loc[:end]
    whole = Fleet(wide["value"], wide.get("deposits"), data.country, start, end)
    trading = before(whole.net, start, RECENT).abs().mean() > 0
    scale = _USUAL_DAY / whole.daily[trading].mean()
    deposits = None if whole.deposits is None else whole.deposits.loc[:, trading] * scale
    return Fleet(whole.payouts.loc[:, trading] * scale, deposits, data.country, start, end)


def _read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", default=list(SETS), help=f"by default {' '.join(SETS)}")
    parser.add_argument("--study", action="append", choices=STUDIES, help="by default all; it can be repeated")
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="keep the forecasts; empty it when they change")
    arguments = parser.parse_args()
    if not set(arguments.sets) <= set(SETS):
        parser.error(f"choose from {', '.join(SETS)}")
    if absent := [SETS[name].file.name for name in arguments.sets if not SETS[name].file.is_file()]:
        parser.error(f"{FOLDER} has no {', '.join(absent)}. Run benchmarks/tidy.py, or set CASHCAST_DATA.")
    return arguments


def main() -> None:
    warnings.simplefilter("ignore", cashcast.InputWarning)
    arguments = _read_arguments()
    benches = [Bench(SETS[name], arguments.cache) for name in arguments.sets]
    for study in (STUDIES[name] for name in arguments.study or STUDIES):
        if cases := [(bench, economy) for bench in benches if bench.name in study.sets for economy in study.economies]:
            rows = ([f"`{bench.name}`", economy.name, *study.row(bench, economy)] for bench, economy in cases)
            print_table(["Set", "Economy", *study.header], rows)
    header = ["Set", "Economy", "Dry days stated", "Came", "Full days stated", "Came", "Vault was enough"]
    print_table(header, (row for bench in benches for row in bench.promises))


if __name__ == "__main__":
    main()
