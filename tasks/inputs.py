"""What a run reads. Whatever is wrong with it is found before anything is stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cashcast import sql
from cashcast.errors import InputError
from cashcast.events import EVENTS, Event, events_of
from cashcast.history import Observations, Part, Source
from cashcast.notices import Notice
from cashcast.pipeline import stages
from cashcast.pipeline.preparing.setup import check_settings
from cashcast.pipeline.stage import Chunks
from cashcast.settings.operations import Settings
from cashcast.tasks.chunks import TaskChunks
from cashcast.tasks.databases import check_copy, existing_store
from cashcast.tasks.pools import Pool
from cashcast.tasks.steps import step, warn
from cashcast.tasks.user_tables import find_source, find_user_table

_SMALLEST_CHUNK = 250  # series; fewer are done before another task could start


@dataclass(frozen=True)
class Inputs:
    """`notices` name the rows and columns of the events that were not used."""

    source: Source
    parts: Sequence[Part]
    events: tuple[Event, ...]
    notices: tuple[Notice, ...] = ()


@step("find the history")
def find_inputs(settings: Settings, workers: int = 1) -> Inputs:
    """Check the source and the settings, and divide the series into chunks, at least one for each worker if it can."""
    source = find_source(settings)
    if source is None:
        raise InputError(
            f"There is no history in {existing_store(settings) or settings.db}. Check --db, store some with "
            "`cashcast ingest FILE` or `cashcast simulate`, or name your own table with --source-table."
        )
    check_settings(settings, source.levels)
    check_copy(settings)
    notices: list[Notice] = []
    events = read_events(settings, notices)
    return Inputs(source, divide_series(source, settings.chunk_size, workers), events, tuple(notices))


def divide_series(source: Source, chunk_size: int, workers: int) -> Sequence[Part]:
    """Into chunks of at most `chunk_size` series, and at least one for each worker unless the fleet is tiny."""
    parts = source.parts(chunk_size)
    if len(parts) >= workers or chunk_size <= _SMALLEST_CHUNK:
        return parts
    smallest = source.parts(_SMALLEST_CHUNK)  # their number tells how many series there are
    each = math.ceil(len(smallest) / workers)
    return smallest if each == 1 else source.parts(min(each * _SMALLEST_CHUNK, chunk_size))


def extract(inputs: Inputs, pool: Pool, settings: Settings) -> Chunks[Observations]:
    """Read every chunk. One whose series have vanished waits for them; if they stay away, the ids are listed anew."""
    try:
        return stages.extract(TaskChunks.of(pool, inputs.parts), settings.as_of)
    except sql.SourceChangedError:
        warn("Some series have not come back. Starting again with those that the source has now.")
        return stages.extract(TaskChunks.of(pool, find_inputs(settings, pool.size).parts), settings.as_of)


def read_events(settings: Settings, notices: list[Notice] | None = None) -> tuple[Event, ...]:
    """Those of the file and those of the table. What was not used is added to `notices`."""
    events: tuple[Event, ...] = ()
    for file, name in ((settings.calendar.events, None), (None, settings.calendar.events_table)):
        if (table := find_user_table(EVENTS, file, name, settings)) is not None:
            events += events_of(table)
            if notices is not None:
                notices += table.notices
    return events
