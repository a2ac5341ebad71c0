"""`cashcast.backtest`: the backtest on a DataFrame."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import product

import pandas as pd

from cashcast.errors import InputError
from cashcast.pipeline.arguments import Frame, as_mapping, read_events, read_settings, read_source, warn_of
from cashcast.pipeline.backtest import Variant, replay, score, set_up_backtest
from cashcast.results import COLUMNS


@dataclass(frozen=True, repr=False)
class Backtest:
    """`scores` and `notices` have the columns of the store's tables. `origins` are oldest first."""

    origins: tuple[dt.date, ...]
    scores: pd.DataFrame
    notices: pd.DataFrame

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
    """
    if not pd.api.types.is_integer(origins) or origins < 1:
        raise InputError(f"`origins` is {origins!r}. Give the number of past dates to forecast from, 1 or more.")
    chosen = read_settings(as_mapping(settings, "settings"), horizon=horizon, country=country, as_of=as_of, freq=freq)
    variants = [Variant("cashcast", chosen)]
    for name, changes in as_mapping(compare, "compare").items():
        if not isinstance(changes, Mapping):
            raise InputError(f"`compare` needs a name for each change, such as {{'other': {{{name!r}: {changes!r}}}}}.")
        variants.append(Variant(str(name), read_settings(chosen.model_dump(), changes)))
    source = read_source(
        history,
        chosen.as_of,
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
    warn_of(schedule.notices)

    tallies = [tally for pair in product(variants, schedule.origins) for tally in replay(source, schedule, *pair)]
    notices = pd.DataFrame(map(asdict, schedule.notices), columns=list(COLUMNS["notices"]))
    return Backtest(tuple(each.as_of for each in schedule.origins), score(tallies), notices)
