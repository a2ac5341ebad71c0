"""What a run reads. Whatever is wrong with it is found before anything is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from cashcast import files, sql
from cashcast.errors import InputError
from cashcast.events import Event
from cashcast.history import Observations, Part, Source
from cashcast.pipeline import stages
from cashcast.pipeline.preparing.setup import check_settings
from cashcast.pipeline.stage import Chunks
from cashcast.settings.operations import Settings
from cashcast.tasks.chunks import TaskChunks
from cashcast.tasks.databases import check_copy, existing_store, reveal
from cashcast.tasks.pools import Pool
from cashcast.tasks.steps import step, warn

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
    events, parts = read_events(settings), source.parts(settings.chunk_size)
    if len(parts) < workers and settings.chunk_size > _SMALLEST_CHUNK:
        parts = source.parts(max(len(parts) * settings.chunk_size // workers, _SMALLEST_CHUNK))
    return Inputs(source, parts, events)


def extract(inputs: Inputs, pool: Pool, settings: Settings) -> Chunks[Observations]:
    """Read every chunk. One whose series have vanished waits for them; if they stay away, the ids are listed anew."""
    try:
        return stages.extract(TaskChunks.of(pool, inputs.parts), settings.as_of)
    except sql.SourceChangedError:
        warn("Some series have not come back. Starting again with those that the source has now.")
        return stages.extract(TaskChunks.of(pool, find_inputs(settings, pool.size).parts), settings.as_of)


def read_events(settings: Settings) -> tuple[Event, ...]:
    file, table = settings.calendar.events, settings.calendar.events_table
    events = files.read_events(file) if file else ()
    if table:
        schema = None if settings.source.db else settings.db_schema
        events += sql.read_events(reveal(settings.source.db or settings.db), table, schema)
    return events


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
