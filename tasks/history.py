"""Putting history into the store, from a file or a simulated fleet."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cashcast.errors import InputError
from cashcast.files import Reading, ReadOptions, SeriesPaths, read_hierarchy, read_history
from cashcast.history import Observations
from cashcast.models.simulation import Fleet
from cashcast.pipeline.preparing.memory import MemoryPart
from cashcast.pipeline.preparing.profile import DataProfile, profile_data
from cashcast.pipeline.preparing.setup import check_settings, make_setup
from cashcast.settings.operations import Settings
from cashcast.sql import IngestSummary
from cashcast.tasks.databases import existing_store, open_store
from cashcast.tasks.inputs import read_events
from cashcast.tasks.pools import check_pool
from cashcast.tasks.progress import listener
from cashcast.tasks.reporting import check_report
from cashcast.tasks.setup import refuse_future
from cashcast.tasks.steps import step

_STORING = "store the history"


@dataclass(frozen=True)
class Stored:
    """`understood` says how a file was read. The summary's notices include the reader's."""

    store: str
    summary: IngestSummary
    understood: tuple[str, ...] = ()


read_levels = step("read the hierarchy")(read_hierarchy)


@step("read the file")
def read_file(files: Path | list[Path], options: ReadOptions, hierarchy: SeriesPaths | None) -> Reading:
    """Work out each file's form, and check every row."""
    return read_history(files, options, hierarchy)


@step("check the forecast's settings")
def rehearse(reading: Reading | None, levels: Sequence[str], settings: Settings) -> None:
    """Raise the InputError that the forecast would, while the store is still untouched."""
    check_report(settings.report)
    check_pool(settings)
    store = existing_store(settings)
    source = store.source() if store and store.has_history() else None
    levels = levels or (source.levels if source else ())
    check_settings(settings, levels)
    events = read_events(settings)
    batches = reading.batches() if reading else ()
    profiles = _profiles((MemoryPart(each, 0, len(each.ids)).read(settings.as_of) for each in batches), levels)
    try:
        refuse_future(make_setup(profiles, levels, settings, events))
    except InputError:
        if source is None:
            raise
        stored = (part.read(settings.as_of) for part in source.parts(settings.chunk_size))
        refuse_future(make_setup(profiles + _profiles(stored, levels), levels, settings, events))


@step(_STORING)
def store_file(reading: Reading, settings: Settings) -> Stored:
    """All of it or none. A value that is already stored is replaced."""
    store = open_store(settings)
    if store.has_history():
        reading.check_against(store.sample)
    summary = store.ingest(_counted(reading.batches(), reading.series), reading.levels)
    return Stored(str(store), replace(summary, notices=(*reading.notices, *summary.notices)), reading.understood)


@step("store the hierarchy")
def store_levels(hierarchy: SeriesPaths, settings: Settings) -> Stored:
    """Give the series their parents."""
    store = open_store(settings)
    summary = store.set_hierarchy(hierarchy.levels, hierarchy.paths)
    return Stored(str(store), replace(summary, notices=(*hierarchy.notices, *summary.notices)))


@step(_STORING)
def store_fleet(fleet: Fleet, settings: Settings) -> Stored:
    """Generate the fleet a batch at a time, in place of any that was simulated before."""
    store = open_store(settings)
    return Stored(str(store), store.ingest(_counted(fleet.batches(), fleet.atms), fleet.levels, simulated=True))


def _counted(batches: Iterable[Observations], series: int) -> Iterator[Observations]:
    done = 0
    for batch in batches:
        yield batch
        done += len(batch.ids)
        listener().working(_STORING, done, series)


def _profiles(batches: Iterable[Observations], levels: Sequence[str]) -> list[DataProfile]:
    """Series that come with other levels, or none, are given no parents."""
    nowhere = (None,) * len(levels)
    return [
        replace(profile, paths=tuple(path if len(path) == len(levels) else nowhere for path in profile.paths))
        for profile in map(profile_data, batches)
    ]
