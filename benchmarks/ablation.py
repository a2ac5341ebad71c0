"""What each part of the pipeline is worth: how RMSSE and WQL change when that part alone is changed.

    python benchmarks/ablation.py [SET ...]

By default it takes the real ATM fleets, and the spare parts for a sight of sparse demand. scores.py defines the scores.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from unittest import mock

import pandas as pd
from datasets import ATM_FLEETS, DATA_SETS, DataSet, parse_arguments
from markdown_table import print_table
from scores import cashcast_forecasts, cashcast_scores

from cashcast.models import intermittent, pattern, statespace
from cashcast.models.candidate import Family
from cashcast.models.registry import FAMILIES

_SCORES = ["RMSSE", "WQL"]
_WHERE_FAMILIES_ARE_READ = "cashcast.pipeline.selection.cross_validation.FAMILIES"


@dataclass(frozen=True)
class Change:
    """No setting leaves out one family, so `without` takes it from the pipeline's own list."""

    settings: Mapping[str, object] = field(default_factory=dict)
    without: tuple[Family, ...] = ()


def _alone(family: Family) -> Change:
    return Change({"select.method": family.method}, tuple(each for each in FAMILIES if each is not family))


CHANGES = {
    "No calendar": Change({"calendar.enabled": False}),
    "No pooling of the calendar": Change({"calendar.pooled": False}),
    "No trim at level shifts": Change({"shift.method": "none"}),
    "No Croston's methods": Change({"intermittent.threshold": 1e9}),
    "No Akaike's model": Change(without=(statespace.FAMILY,)),
    "No pattern model": Change(without=(pattern.FAMILY,)),
    "Trim by Bates' rule": Change({"shift.method": "rolling"}),
    "Croston's methods alone": _alone(intermittent.FAMILY),
    "Akaike's model alone": _alone(statespace.FAMILY),
    "Pattern model alone": _alone(pattern.FAMILY),
    "Bottom-up": Change({"reconcile.method": "bottom_up"}),
    "MinT": Change({"reconcile.method": "mint"}),
    "Top-down by history": Change({"reconcile.shares": "historical"}),
}


def scores_with(change: Change, data: DataSet) -> pd.Series:
    kept = tuple(each for each in FAMILIES if each not in change.without)
    with mock.patch(_WHERE_FAMILIES_ARE_READ, kept):
        results = cashcast_forecasts(data, change.settings)
    tried = {name for result in results for name in result.candidates["candidate"]}
    if stray := tried - {candidate.name for family in kept for candidate in family.candidates}:
        raise RuntimeError(f"{', '.join(stray)} could not be left out. See where the pipeline now reads its families.")
    return cashcast_scores(data, results)[_SCORES]


def rows(chosen: list[DataSet]) -> Iterator[list[str]]:
    defaults = [scores_with(Change(), data) for data in chosen]
    yield ["Defaults", *(", ".join(f"{score:.3f}" for score in scores) for scores in defaults)]
    for name, change in CHANGES.items():
        ratios = (scores_with(change, data) / scores for data, scores in zip(chosen, defaults, strict=True))
        yield [name, *(", ".join(f"{ratio - 1:+z.1%}" for ratio in each) for each in ratios)]


def main() -> None:
    sparse = tuple(each for each in DATA_SETS if each.name == "carparts")
    chosen = parse_arguments(__doc__, default=ATM_FLEETS + sparse)
    print_table([", ".join(_SCORES), *(f"`{data.name}`" for data in chosen)], rows(chosen))


if __name__ == "__main__":
    main()
