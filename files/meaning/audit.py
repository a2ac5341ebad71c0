"""The order of the checks on a whole ingest, so that the first error gives the advice that fits."""

from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np

from cashcast.daily import RepeatedDayError
from cashcast.errors import InputError
from cashcast.files.history.batches import Batches
from cashcast.files.history.profile import FileProfile
from cashcast.files.history.scan import Scan
from cashcast.files.meaning import fit, repeats, values
from cashcast.files.meaning.kinds import check_kinds
from cashcast.files.options import ALL, ReadOptions
from cashcast.history import Observations
from cashcast.notices import Notice, negative_payouts
from cashcast.rows import Rows

_SEVERAL = 1.2  # rows for each series and day; fewer are daily rows, of which some were given twice


def audit(batches: Batches, options: ReadOptions, tally: Callable[[], Scan]) -> tuple[FileProfile, list[Notice]]:
    """Takes the rows, and gives their profile and any warnings, or raises InputError with a question.

    `tally` scans the files again for kinds of row. It is called only to explain an error.
    """
    scan, first = batches.scan, batches.scan.tables[0]
    notices: list[Notice] = []

    def observed() -> Iterator[Observations]:
        for rows in batches.rows():
            try:
                found = batches.observe(rows)
            except RepeatedDayError as error:
                raise _explained(error, rows, scan, options, tally) from None
            notices.extend(_check_batch(rows, found, batches, options))
            yield found

    try:
        profile = FileProfile.of(observed())
        if batches.summed:
            notices += check_kinds(scan, options, told_to_sum=options.transactions)
        if options.freq != "D" and not (batches.summed and scan.has_times):
            fit.check_tables(scan.tables)
        if first.id:
            values.check_groups(scan.unused.groups, scan.sums, first.id, first.values[0])
    except InputError as error:
        raise InputError(f"{error}{first.guessed}") from None
    notices += negative_payouts(profile.negative, profile.positive, options.negate)
    return profile, [*notices, *repeats.check_names(scan, options)]


def _check_batch(rows: Rows, found: Observations, batches: Batches, options: ReadOptions) -> list[Notice]:
    scan, sample = batches.scan, values.sampled(rows)
    column = _value_column(scan)
    if not len(sample.days):
        return []
    if options.counter:
        return values.check_counter(sample, column, options)
    if not options.value and scan.tables[0].id and len(scan.tables[0].values) == 1:
        values.check_constant(sample, column)
    notices = []
    several_a_day = len(rows.days) >= _SEVERAL * len(found.days)
    if batches.summed and len(scan.tables) > 1:
        repeats.check_overlap(rows, scan, options, summed=True)
    if several_a_day and not scan.tables[0].id and (message := repeats.restarts(rows, scan)):
        sorted_by_kind = any(tally.varies_in_a_series for tally in scan.unused.tallies.values())
        if not options.transactions and not sorted_by_kind:
            raise InputError(message)
        notices.append(Notice("unusual", f"{message} The rows are summed."))
    return notices + values.check_readings(sample, column, options, several_a_day)


def _explained(
    error: RepeatedDayError, rows: Rows, scan: Scan, options: ReadOptions, tally: Callable[[], Scan]
) -> InputError:
    """Summing is advised only once every other cause of a repeated day is ruled out."""
    if len(scan.tables) > 1:
        repeats.check_overlap(rows, scan, options, summed=False)
    with closing(tally()) as tallied:
        check_kinds(tallied, options, told_to_sum=False)
    key, advice = scan.tables[0].id, repeats.other_readings(rows, scan)
    in_parts = [name for name, each in tallied.unused.tallies.items() if key and each.varies_in_a_day]
    if not in_parts and (message := repeats.restarts(rows, scan)):
        return InputError(advice + message if scan.unused.other_ids else message)
    if len(rows.days) >= _SEVERAL * len(np.unique((rows.ids.codes << 32) + rows.days)):
        values.check_readings(values.sampled(rows), _value_column(scan), options, several_a_day=True)
    parts = [name for name in in_parts if "" not in tallied.unused.tallies[name].kinds]
    if parts and not advice:
        advice = f'If each {parts[0]!r} of a machine is filled by itself, pass --id "{key},{parts[0]}". '
    return InputError(str(error).replace(f"{error.fault} ", f"{error.fault} {advice}"))


def _value_column(scan: Scan) -> str:
    """What to give `--value` to confirm it."""
    names = scan.tables[0].values
    return names[0] if len(names) == 1 else ALL
