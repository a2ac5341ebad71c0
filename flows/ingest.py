"""Storing a file's history."""

from pathlib import Path

from prefect import flow

from cashcast.errors import InputError
from cashcast.files import ReadOptions
from cashcast.flows.forms import ReadingForm, StoreForm
from cashcast.settings.operations import DEFAULTS
from cashcast.tasks import history
from cashcast.tasks.runs import run_name
from cashcast.tasks.steps import steps

_WORK_IT_OUT = ReadOptions()


@flow(flow_run_name=run_name, persist_result=False)
def ingest(
    file: Path | list[Path] | None = None,
    options: ReadingForm = _WORK_IT_OUT,
    hierarchy: Path | None = None,
    before_forecast: bool = False,
    settings: StoreForm = DEFAULTS,
) -> history.Stored:
    """Store the history in some files, all of it or none.

    Args:
        file: CSV, Excel, Parquet and so on, a folder or a zip; or several. Without any, only the hierarchy is stored.
        options: How to read the files. Whatever is left out is worked out.
        hierarchy: A second file, which gives each series its levels.
        before_forecast: Store nothing if a forecast with these settings would be refused.
        settings: Names the store. Give a URL that has a password as env:VARIABLE or secret:BLOCK.
    """
    with steps(settings):
        tree = history.read_levels(hierarchy, options.for_hierarchy(bool(file))) if hierarchy else None
        if file:
            with history.read_file(file, options, tree) as reading:
                if before_forecast:
                    history.rehearse(reading, reading.levels, settings)
                return history.store_file(reading, settings)
        if tree is None:
            raise InputError("There is nothing to ingest. Give a file of history, or of the hierarchy, or both.")
        if before_forecast:
            history.rehearse(None, tree.levels, settings)
        return history.store_levels(tree, settings)
