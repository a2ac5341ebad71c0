"""`cashcast.backtest`: the backtest on a DataFrame."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import product

import pandas as pd

from cashcast.errors import InputError
from cashcast.pipeline.arguments import Frame, read_events, read_source, warn_of
from cashcast.pipeline.backtest import replay, score, set_up_backtest
from cashcast.pipeline.backtest.refill_scores import RefillScores
from cashcast.pipeline.backtest.refills import replay_refills, set_up_replay
from cashcast.pipeline.backtest.variants import read_variants
from cashcast.results import COLUMNS


@dataclass(frozen=True, repr=False)
class Backtest:
    """The DataFrames have the columns of the store's tables. `origins` are oldest first.

    `refill_scores` and `machine_scores` have no rows unless refills were replayed.
    """

    origins: tuple[dt.date, ...]
    scores: pd.DataFrame
    notices: pd.DataFrame
    refill_scores: pd.DataFrame = field(default_factory=lambda: RefillScores.none().by_policy)
    machine_scores: pd.DataFrame = field(default_factory=lambda: RefillScores.none().by_machine)

    def __repr__(self) -> str:
        from cashcast.report.summary import summarise_backtest

        return summarise_backtest(self.origins, self.scores).text()

    def _repr_html_(self) -> str:
        from cashcast.report.summary import summarise_backtest

        return summarise_backtest(self.origins, self.scores).html()


def backtest(
    history: Frame,
    horizon: int | None = None,
    levels: Sequence[str] | None = None,
    country: str | None = None,
    settings: Mapping[str, object] | None = None,
    *,
    origins: int = 4,
    compare: Mapping[str, Mapping[str, object]] | None = None,
    as_of: dt.date | str | None = None,
    freq: str | None = None,
    events: Frame | None = None,
    machines: Frame | None = None,
    id: str | Sequence[str] | None = None,
    date: str | None = None,
    value: str | None = None,
    deposits: str | None = None,
    predictors: Sequence[str] | None = None,
    uptime: str | None = None,
    downtime: str | None = None,
    uptime_unit: str | None = None,
) -> Backtest:
    """Score the whole pipeline from past origins, beside seasonal naive. Other arguments are as for `forecast`.

    Args:
        origins: Past dates to forecast from, a horizon apart.
        compare: Changes of settings to score as well, by name, such as {"no trim": {"shift.method": "none"}}.
            One with `refill.` settings, or with other capacities as {"machines": frame}, is replayed.
        machines: Each one's series_id and capacity, to replay refills too. `settings` then takes `refill.` keys.
    """
    if not pd.api.types.is_integer(origins) or origins < 1:
        raise InputError(f"`origins` is {origins!r}. Give the number of past dates to forecast from, 1 or more.")
    arguments = {"horizon": horizon, "country": country, "as_of": as_of, "freq": freq}
    variants, refill_variants = read_variants(settings, compare, machines, **arguments)
    source = read_source(
        history,
        variants[0].settings.as_of,
        id=id,
        date=date,
        value=value,
        levels=levels,
        deposits=deposits,
        predictors=predictors,
        uptime=uptime,
        downtime=downtime,
        uptime_unit=uptime_unit,
    )
    schedule = set_up_backtest(source, variants, origins, read_events(events))
    refills = RefillScores.none()
    if refill_variants:
        refills = replay_refills(set_up_replay(source, refill_variants, schedule.events))
    told = [*schedule.notices, *refills.notices]
    warn_of(told)

    tallies = [tally for pair in product(variants, schedule.origins) for tally in replay(source, schedule, *pair)]
    notices = pd.DataFrame(map(asdict, told), columns=list(COLUMNS["notices"]))
    dates = tuple(each.as_of for each in schedule.origins)
    return Backtest(dates, score(tallies), notices, refills.by_policy, refills.by_machine)
