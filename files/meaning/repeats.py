"""Why a series has several rows for one day or moment, if not because they are transactions."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cashcast.arrays import Ints
from cashcast.errors import InputError
from cashcast.files.cells.spellings import DAY
from cashcast.files.history.counter import follows
from cashcast.files.history.scan import Scan
from cashcast.files.options import NO_ID, ReadOptions
from cashcast.notices import Notice
from cashcast.rows import Rows

_ONWARD = 2  # steps on for each step back. Shuffled rows have one, and two machines with three days each have four
_ONWARD_WITH_IDS = 4  # where there are ids, a short series that goes back and forth is more likely transactions
_MOST_SHARED = 0.2  # of the days; files that are cut at some hour share one day at each cut
_MOST_TIES = 0.1  # share of the rows at the moment of the row before; with more they are transactions
_LEAST_DAYS = 5  # make a pattern; a row that is posted late revisits two, and a few days may have equal counts


def restarts(rows: Rows, scan: Scan) -> str | None:
    """Says where the dates start again and repeat, as when one machine's rows are put below another's."""
    if (np.diff(rows.ids.codes) < 0).any():
        rows = rows.take(np.argsort(rows.ids.codes, kind="stable"))
    key = scan.tables[0].id
    runs = np.cumsum(~follows(rows) | (np.diff(scan.table_numbers(rows), prepend=0) != 0))
    moments = rows.days * DAY + rows.times_of_day
    onward = _ONWARD_WITH_IDS if key else _ONWARD
    first = _same_moments_again(moments, runs, onward) or _same_days_again(rows.days, runs)
    if not first:
        return None
    assert rows.origins is not None
    where = scan.describe(int(rows.origins[first]))
    if key:
        return (
            f"The dates of {rows.ids.name(rows.ids.codes[first])!r} start again at {where}. If that is a newer "
            "export, ingest it afterwards, by itself. If it is another machine or measure, say so with --id or --where."
        )
    return (
        f"The dates start again at {where}, and no column says whose rows are which. "
        "Add a column of ids, or put each machine in a file or sheet of its own and give them all. "
        "If the rows are all one machine's, sort them by date."
    )


def _steps(moments: Ints, runs: Ints) -> Ints:
    """For each row, 1 if it goes on from the last of its run, -1 if it goes back, else 0. The newest may come first."""
    steps = np.where(np.diff(runs, prepend=0) == 0, np.sign(np.diff(moments, prepend=0)), 0)
    return steps if steps.sum() >= 0 else -steps


def _same_moments_again(moments: Ints, runs: Ints, onward: int) -> int | None:
    """The first row to go back, if the rows then go through the same dates or times again, once each."""
    steps = _steps(moments, runs)
    back = np.flatnonzero(steps < 0)
    if not len(back) or (steps > 0).sum() < len(back) * onward:
        return None
    again = pd.DataFrame({"run": runs, "moment": moments}).duplicated().to_numpy()
    goes_on = (again & (steps > 0)).sum() >= len(back) and (again & (steps == 0)).mean() <= _MOST_TIES
    return int(back[again[back].argmax()]) if goes_on and again[back].sum() * 2 >= len(back) else None


def _same_days_again(days: Ints, runs: Ints) -> int | None:
    """The first row to go back, if transactions then go through the same days again."""
    steps = _steps(days, runs)
    back = np.flatnonzero(steps < 0)
    revisits = pd.DataFrame({"run": runs, "day": days})[(steps != 0) | (np.diff(runs, prepend=0) != 0)].duplicated()
    return int(back[0]) if len(back) and revisits.sum() >= _LEAST_DAYS * len(back) else None


def check_overlap(rows: Rows, scan: Scan, options: ReadOptions, summed: bool) -> None:
    """Raises InputError if several files have rows for the same series and days, which would then count twice."""
    frame = pd.DataFrame({"series": rows.ids.codes, "day": rows.days, "table": scan.table_numbers(rows)})
    tables = frame.groupby(["series", "day"])["table"]
    shared = frame[tables.transform("min") != tables.transform("max")]
    if shared.empty or (not summed and frame.duplicated().any()):
        return
    series, day, _ = shared.iloc[0]
    labels = [
        scan.tables[n].label for n in shared["table"][(shared["series"] == series) & (shared["day"] == day)].unique()
    ]
    cause = f"{labels[0]} and {labels[1]} both have rows of {rows.ids.names[series]!r} for the same days"
    shared = shared.assign(time=rows.times_of_day[shared.index], value=rows.values[shared.index])
    copies = shared.drop_duplicates().drop(columns="table").duplicated(keep=False)
    one_by_one = "If they are exports that overlap, ingest them one at a time, oldest first."
    if summed and copies.mean() > 0.5:
        raise InputError(f"{cause}, with the same transactions. {one_by_one}")
    if not summed or (len(shared) > _MOST_SHARED * len(frame) and not options.transactions):
        apart = f"pass --id {NO_ID}" if scan.tables[0].id else "leave out --name, and give each file its own name"
        raise InputError(
            f"{cause}. {one_by_one} If they are different machines, {apart}. "
            "If each holds a part of the day's payouts, pass --transactions."
        )


def other_readings(rows: Rows, scan: Scan) -> str:
    """What else to try, where the rows of one day differ and nothing shows why."""
    if scan.unused.other_ids:
        name = scan.unused.other_ids[0]
        return f'If {name!r} names the machines, pass --id "{name}". '
    counts = np.unique(rows.days, return_counts=True)[1]
    if not scan.tables[0].id and len(counts) >= _LEAST_DAYS and not np.ptp(counts):
        return f"Every date has {counts[0]} rows: if they are different machines, add a column of ids. "
    return ""


def check_names(scan: Scan, options: ReadOptions) -> list[Notice]:
    """Files that follow one another in time may be one machine's, though each was named as a series."""
    spans = sorted((min(t.days), max(t.days), t.name) for t in scan.tables if t.name and t.days and not options.name)
    if len({name for _, _, name in spans}) < 2 or any(a[1] >= b[0] for a, b in pairwise(spans)):
        return []
    message = f"The files or sheets became separate series, such as {spans[0][2]!r}, but no two share a day."
    return [Notice("unusual", f"{message} If they are all one machine's, give its id with --name.")]
