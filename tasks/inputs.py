"""What a run reads. Whatever is wrong with it is found before anything is stored."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from prefect import get_run_logger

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
from cashcast.tasks.databases import check_copy, existing_store, reveal
from cashcast.tasks.pools import Pool
from cashcast.tasks.steps import step, warn
from cashcast.tasks.user_tables import find_user_table

_SMALLEST_CHUNK = 250  # series; fewer are done before another task could start


@dataclass(frozen=True)
class Inputs:
    source: Source
    parts: Sequence[Part]
    events: tuple[Event, ...]


@step("find the history")
def find_inputs(settings: Settings, workers: int = 1) -> Inputs:
    """Check the source and the settings, and divide the series into chunks, at least one for each worker if it can."""
    source = _source(settings)
    check_settings(settings, source.levels)
    check_copy(settings)
    return Inputs(source, _divide(source, settings.chunk_size, workers), read_events(settings, _log))


def _divide(source: Source, chunk_size: int, workers: int) -> Sequence[Part]:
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


def read_events(settings: Settings, tell: Callable[[Notice], None] = lambda notice: None) -> tuple[Event, ...]:
    """Those of the file and those of the table. `tell` is given each row or column that was not used."""
    events: tuple[Event, ...] = ()
    for file, name in ((settings.calendar.events, None), (None, settings.calendar.events_table)):
        if (table := find_user_table(EVENTS, file, name, settings)) is not None:
            events += events_of(table)
            for notice in table.notices:
                tell(notice)
    return events


def _log(notice: Notice) -> None:
    if notice.is_warning:
        warn(notice.message)
    else:
        get_run_logger().info("%s", notice.message)


def _source(settings: Settings) -> Source:
    if settings.source.is_given:
        return sql.TableSource(reveal(settings.source.db or settings.db), **settings.source.model_dump(exclude={"db"}))
    store = existing_store(settings)
    if store is None or not store.has_history():
        raise InputError(
            f"There is no history in {store or settings.db}. Check --db, store some with `cashcast ingest FILE` or "
            "`cashcast simulate`, or name your own table with --source-table."
        )
    return store.source()
