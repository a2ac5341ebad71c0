"""A column of uptime or downtime as the share of each period in which the machine could pay.

The unit is decided once for the whole column. Each batch of rows gives its evidence, which is small, and
`find_scale` weighs all of it, so that no number depends on how the rows were divided.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats
from cashcast.errors import InputError
from cashcast.frequency import Frequency, day_number, nearest_frequency
from cashcast.history import UPTIME
from cashcast.notices import Notice
from cashcast.rows import RowFaults, Rows
from cashcast.settings.columns import HistoryColumns, UptimeUnit

_WORDING: dict[UptimeUnit, str] = {
    "share": "as a share from 0 to 1",
    "hours": "in hours",
    "percent": "in percent",
    "minutes": "in minutes",
}
_A_DAY: dict[UptimeUnit, float] = {"share": 1, "hours": 24, "percent": 100, "minutes": 1440}
_IN_HEADER: dict[UptimeUnit, str] = {
    "minutes": r"minut|(?<![a-z])mins?(?![a-z])",
    "hours": r"hour|stunde|heure|hora|(?<![a-z])(?:h|hrs?)(?![a-z])",
    "percent": r"%|percent|prozent|pct",
}
_LEEWAY = 1.1  # times a whole period, which allows for a day of 25 hours and for a clock that runs over
_MOST_STRAY = 0.05  # of the numbers other than zero; if more are above a whole period, the unit is wrong
_LEAST_ROWS = 3  # to say anything about what is paid out on some kind of day
_CLEARLY_LESS = 0.8  # of the usual payout; half a day's downtime takes at least a fifth of it
_LEAST_USUAL_SHARE = 0.25  # even a branch that opens for office hours is up for a third of a day
_MANTISSA_BITS = 8  # numbers are grouped to within half a percent, which keeps the evidence small


@dataclass(frozen=True)
class UptimeScale:
    """What a column's numbers mean. `frequency` gives the length of a row's period, for hours and minutes."""

    unit: UptimeUnit = "share"
    is_downtime: bool = False
    frequency: Frequency = Frequency("D")  # noqa: RUF009
    notices: tuple[Notice, ...] = ()

    def whole(self, days: Floats) -> Floats:
        """The number that stands for the whole of each period of so many days."""
        return _A_DAY[self.unit] * (days if self.unit in ("hours", "minutes") else np.ones_like(days))

    def shares(self, rows: Rows, faults: RowFaults) -> Floats:
        """The rows' uptime from 0 to 1. A number above a whole period is capped, with a notice."""
        noun, numbers = "downtime" if self.is_downtime else "uptime", rows.covariates[UPTIME]
        bad = np.isinf(numbers) | (numbers < 0)
        faults.refuse(rows, bad, f"the {noun} is not a number of 0 or more", "Correct it, or leave it empty.")
        periods = self.frequency.periods(rows.days)
        days = self.frequency.first_days(periods + 1) - self.frequency.first_days(periods)
        numbers = np.where(bad, np.nan, numbers)
        shares = numbers / self.whole(days.astype(float))
        if self.unit == "percent" and not self.is_downtime:
            shares = np.where(_in_shares_after_all(rows, numbers, faults), numbers, shares)
        message = f"Capped {{:,}} {noun}(s) that are more than a whole {self.frequency.noun} {_WORDING[self.unit]}"
        faults.warn("changed", rows, np.flatnonzero(shares > 1 + 1e-9), message)
        capped: Floats = np.minimum(shares, 1)
        return 1 - capped if self.is_downtime else capped


SHARES = UptimeScale()


def _in_shares_after_all(rows: Rows, numbers: Floats, faults: RowFaults) -> Bools:
    """The rows of series that pay out and are never above 1. As percentages they would never have been up."""
    series, count = rows.ids.codes, len(rows.ids.names)
    pays_at_one = np.bincount(series, (numbers == 1) & (rows.values > 0), count) >= _LEAST_ROWS
    in_shares: Bools = (pays_at_one & (np.bincount(series, numbers > 1, count) == 0))[series]
    message = "Read {:,} uptime(s) as shares, in series that are never above 1 while the others are in percent"
    faults.warn("changed", rows, np.flatnonzero(in_shares), message)
    return in_shares


@dataclass(frozen=True)
class _Evidence:
    """What some rows say about the unit.

    by_number  for each of the column's numbers: its `rows`, those of them that were `paying`, those whose payout is
               `known`, and the sum of what those `paid`, each as a multiple of its series' mean
    by_day     the number of rows on each day
    """

    by_number: pd.DataFrame
    by_day: "pd.Series[int]"


def _evidence(rows: Rows, until: date | None) -> _Evidence:
    """Takes rows in which each series is whole."""
    numbers = rows.covariates[UPTIME]
    rows = rows.take(
        np.isfinite(numbers) & (numbers >= 0) & rows.is_dated & (rows.days <= day_number(until or date.max))
    )
    sizes = pd.Series(np.where(np.isfinite(rows.values), np.abs(rows.values), np.nan))
    paid = sizes / sizes.groupby(rows.ids.codes).transform("mean")
    mantissas, exponents = np.frexp(rows.covariates[UPTIME])
    rounded = np.ldexp(np.round(mantissas * 2**_MANTISSA_BITS), exponents - _MANTISSA_BITS)
    counts = pd.DataFrame({"rows": 1, "paying": paid > 0, "known": paid.notna(), "paid": paid})
    return _Evidence(counts.groupby(rounded).sum(), pd.Series(rows.days).value_counts())


def find_scale(batches: Iterable[Rows], columns: HistoryColumns, until: date | None = None) -> UptimeScale:
    """Takes every row, and gives the column's scale. Raises InputError if it behaves as the opposite of its flag."""
    found = [_evidence(rows, until) for rows in batches] if UPTIME in columns.covariates else []
    is_downtime, name = bool(columns.downtime), columns.covariates.get(UPTIME, "")
    if not any(len(each.by_number) for each in found):
        return UptimeScale(columns.uptime_unit or "share", is_downtime)
    numbers = pd.concat([each.by_number for each in found]).groupby(level=0).sum()
    dates = pd.concat([each.by_day for each in found]).groupby(level=0).sum()
    frequency = nearest_frequency(np.array(dates.index, np.int64), np.array(dates, np.int64))
    scales = [UptimeScale(unit, is_downtime, frequency) for unit in _WORDING if columns.uptime_unit in (None, unit)]
    fitting = _that_fit(scales, numbers)
    if not fitting and not columns.uptime_unit:
        raise InputError(
            f"The column {name!r} fits no unit: many of its numbers are more than a {frequency.noun} even in minutes. "
            "If they are seconds, divide them by 60. To count each as a whole period, pass --uptime-unit minutes."
        )
    scale, is_sure = _choose(name, fitting or scales, numbers, columns)
    if columns.uptime_unit:
        return scale
    noun = "Downtime" if is_downtime else "Uptime"
    doubt = "If it is not, pass" if is_sure else "Its numbers fit other units too, so give the unit with"
    message = f"{noun}: {name!r} is read {_WORDING[scale.unit]}. {doubt} --uptime-unit."
    return replace(scale, notices=(Notice("choice" if is_sure else "unusual", message),))


def _choose(
    name: str, fitting: list[UptimeScale], numbers: pd.DataFrame, columns: HistoryColumns
) -> tuple[UptimeScale, bool]:
    """The likeliest of the scales that fit the numbers, and whether anything confirms it.

    Uptime is usually a whole period, which shows its unit. Short faults fit every unit, so for downtime the header is
    asked, and then the payouts: those of periods that were mostly down must be low.
    """
    named = _named_in(name, fitting) if columns.downtime else None
    _refuse_the_opposite(name, named or fitting[0], numbers, columns)
    if named or not columns.downtime or numbers.index.max() == 0:
        return named or fitting[0], True
    for scale in fitting[:-1]:
        payout_when_down = _mean_payout(numbers[numbers.index > _whole(scale) / 2])
        if np.isnan(payout_when_down) or payout_when_down <= _CLEARLY_LESS:
            return scale, payout_when_down <= _CLEARLY_LESS or numbers.index.max() == _whole(scale)
    return fitting[-1], True


def _whole(scale: UptimeScale) -> float:
    return float(scale.whole(np.array(365.25 / scale.frequency.per_year)))


def _that_fit(scales: list[UptimeScale], numbers: pd.DataFrame) -> list[UptimeScale]:
    """Those in which few numbers are above a whole period. The smallest whole comes first."""
    scales = sorted(scales, key=_whole)
    rows = numbers["rows"][numbers.index > 0]
    strays = _MOST_STRAY * rows.sum()
    if not scales[0].is_downtime and rows.sum() >= _LEAST_ROWS:  # one long fault does tell minutes from hours
        strays = max(strays, 1)
    return [each for each in scales if rows[rows.index > _LEEWAY * _whole(each)].sum() <= strays]


def _named_in(header: str, scales: list[UptimeScale]) -> UptimeScale | None:
    """The one that the header names. A spreadsheet holds 5% as 0.05, which is a share whatever the header says."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold()
    named = [each for each in scales if each.unit in _IN_HEADER and re.search(_IN_HEADER[each.unit], spaced)]
    if not named or (named[0].unit == "percent" and scales[0].unit == "share"):
        return None
    return named[0]


def _mean_payout(numbers: pd.DataFrame) -> float:
    """As a multiple of the usual one; NaN if there are too few rows to tell."""
    known = numbers["known"].sum()
    return float(numbers["paid"].sum() / known) if known >= _LEAST_ROWS else np.nan


def _refuse_the_opposite(name: str, scale: UptimeScale, numbers: pd.DataFrame, columns: HistoryColumns) -> None:
    """A machine that pays out is up for most of the time, and does not pay less for being up longer."""
    paying = numbers["paying"]
    if paying.sum() < _LEAST_ROWS:
        return
    usual = float(paying.index[(paying.cumsum() >= paying.sum() / 2).to_numpy().argmax()])
    share = 1 - usual / _whole(scale) if scale.is_downtime else usual / _whole(scale)
    pays_less_when_high = _mean_payout(numbers[numbers.index > 2 * usual]) < _CLEARLY_LESS
    if share >= _LEAST_USUAL_SHARE and (scale.is_downtime or not pays_less_when_high):
        return
    given, other, could = ("downtime", "uptime", "could") if scale.is_downtime else ("uptime", "downtime", "could not")
    unit = "correct --uptime-unit" if columns.uptime_unit else "give its unit with --uptime-unit"
    raise InputError(
        f"The column {name!r} does not behave like {given} {_WORDING[scale.unit]}: it is usually {usual:.3g} when the "
        f'machines pay out. If it is the time for which they {could} pay, pass --{other} "{name}" in place of '
        f"--{given}. Otherwise {unit}, or leave the column out."
    )
