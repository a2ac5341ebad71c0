"""What an ingest and its dry run, which needs no Prefect, must agree on."""

from dataclasses import replace

from cashcast.files import ReadOptions


def hierarchy_options(options: ReadOptions, with_history: bool) -> ReadOptions:
    """The id and the levels name columns of the hierarchy's file too. A sheet or an encoding is the history's own."""
    return replace(options, sheet=None, encoding=None) if with_history else options
