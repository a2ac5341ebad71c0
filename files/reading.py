"""Files of history, checked from end to end before any of it is handed on."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Self

from cashcast.errors import InputError
from cashcast.files.cells.convention import settled
from cashcast.files.formats.folders import list_files
from cashcast.files.hierarchy import SeriesPaths
from cashcast.files.history.batches import Batches
from cashcast.files.history.conventions import Conventions
from cashcast.files.history.counter import rises
from cashcast.files.history.description import describe_tables
from cashcast.files.history.profile import FileProfile
from cashcast.files.history.scan import Scan
from cashcast.files.layout.roles import Shape
from cashcast.files.meaning import fit
from cashcast.files.meaning.audit import audit
from cashcast.files.meaning.totals import find_totals, lookalikes
from cashcast.files.options import ReadOptions
from cashcast.history import Observations
from cashcast.notices import Notice
from cashcast.observing import several_times
from cashcast.uptime import UptimeScale, find_scale

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]

_COMPARED = 20  # stored series: enough to show their period though some are sparse, and quick to read


@dataclass(frozen=True)
class Reading:
    """What some files hold. Use it in a `with` block, which frees the space that a large file takes.

    understood  how the files were read, in a few lines for the user to check
    rows        observations: one for each series and day, after any summing
    """

    levels: tuple[str, ...]
    understood: tuple[str, ...]
    notices: tuple[Notice, ...]
    rows: int
    series: int
    transactions: bool
    _batches: Batches = field(repr=False)
    _profile: FileProfile = field(repr=False)
    _options: ReadOptions = field(repr=False)

    def batches(self) -> Iterator[Observations]:
        """Each series is whole in one batch. The batches carry no notices: `notices` has them all."""
        found = map(self._batches.observe, self._batches.rows())
        return (replace(batch, notices=()) for batch in found if batch.ids)

    def check_against(self, sample: Callable[[Collection[str], int], Observations]) -> None:
        """Raise InputError if this history does not belong in a store. `sample` is that of the store."""
        profile, table = self._profile, self._batches.scan.tables[0]
        stored = sample(profile.ids, _COMPARED)
        if self._options.freq != "D":
            fit.check_periods(fit.Dates(profile.days, profile.counts), stored)
        if profile.ids == set(table.values) and len(table.values) == 1 and not table.id and not table.name:
            fit.check_same_machine(self.batches(), stored)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._batches.scan.close()


def read_history(paths: Paths, options: ReadOptions | None = None, hierarchy: SeriesPaths | None = None) -> Reading:
    """Takes a file, a folder, a zip or several of them, and gives their checked history or raises InputError.

    A `hierarchy` replaces the files' own levels.
    """
    options = options or ReadOptions()
    options = options.model_copy(update={"levels": ()}) if hierarchy else options
    given = [Path(paths)] if isinstance(paths, str | PathLike) else list(map(Path, paths))
    conventions = Conventions(options)
    with list_files(given, hierarchy.file if hierarchy else None) as listing, ExitStack() as on_failure:
        scan = settled(lambda: Scan(options, conventions).run(listing))
        on_failure.callback(scan.close)
        spelling = conventions.finish()
        totals, total_notices = find_totals(scan.ids, scan.sums, all(t.shape is not Shape.LONG for t in scan.tables))
        batches = Batches(scan, hierarchy, totals, options.transactions or options.counter, options.counter)
        if scan.has_times and not batches.summed:
            batches = replace(batches, summed=any(several_times(rows).any() for rows in batches.rows()))
        scale = _uptime_scale(batches, conventions, options)
        batches = replace(batches, scale=replace(scale, notices=()))
        profile, warnings = audit(batches, options, lambda: Scan(options, conventions, tally=True).run(listing))
        if profile.rows == profile.unknown and not options.predictors:
            need = "A counter needs two readings" if options.counter else "Check the export, or pass --value"
            raise InputError(
                f"{', '.join(path.name for path in given)} holds no values. {need}.{scan.tables[0].guessed}"
            )
        understood = (
            *describe_tables([table.label for table in scan.tables], [table.description for table in scan.tables]),
            *([f"Rows: only those where {', '.join(options.where)}"] if options.where else []),
            *([f"Levels, from the hierarchy file: {', '.join(hierarchy.levels)}"] if hierarchy else []),
            *spelling,
            *(notice.message for notice in scale.notices if not notice.is_warning),
            profile.describe(options.freq, batches.summed and not options.counter),
        )
        notices = [
            *(hierarchy.notices if hierarchy else ()),
            *scan.notices,
            *lookalikes(scan.ids),
            *total_notices,
            *profile.notices,
            *warnings,
        ]
        notices += [notice for notice in scale.notices if notice.is_warning]
        if empty := [name for code, name in enumerate(scan.ids) if name not in profile.ids and not totals[code]]:
            notices.append(Notice("set_aside", f"Skipped {len(empty):,} series with no value, such as {empty[0]!r}."))
        on_failure.pop_all()
    levels, distinct = hierarchy.levels if hierarchy else options.levels, tuple(dict.fromkeys(notices))
    return Reading(
        levels, understood, distinct, profile.rows, len(profile.ids), batches.summed, batches, profile, options
    )


def _uptime_scale(batches: Batches, conventions: Conventions, options: ReadOptions) -> UptimeScale:
    """Cells such as `95%` were read as shares, whatever unit was given."""
    if conventions.has_percent_signs:
        options = options.model_copy(update={"uptime_unit": "share"})
    return find_scale((rises(rows)[0] if options.counter else rows for rows in batches.rows()), options)
