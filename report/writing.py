"""The report reaches its file whole or not at all."""

from collections.abc import Sequence
from pathlib import Path
from uuid import uuid4

import pandas as pd

from cashcast.errors import InputError
from cashcast.report.page import Extras, render
from cashcast.runs import RunResults
from cashcast.statement import Statement

_EXTENSIONS = (".html", ".htm")  # anything else may be a slip that would overwrite the store or the user's data


def write_report(
    results: RunResults,
    path: str | Path,
    nodes: Sequence[str] = (),
    *,
    backtest: RunResults | None = None,
    replay: RunResults | None = None,
    book: pd.DataFrame | None = None,
    statement: Statement | None = None,
) -> Path:
    """Write the report of a finished forecast, and return where it is.

    `nodes` are charted however large the fleet is. The scores of `backtest` are shown with the run's own accuracy,
    and the saving that `replay`, a backtest of refills, found with its orders. `book` has rows of the order book.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() not in _EXTENSIONS:
        raise InputError(f"The report is a web page, which {path.name!r} cannot hold. Give a name that ends in .html.")
    page = render(results, nodes, Extras(backtest, replay, book, statement))
    try:
        _replace(path.resolve(), page)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"Cannot write the report to {path}: {error.strerror}. Give a file in a folder that you can write to."
        ) from error
    return path


def _replace(path: Path, page: str) -> None:
    draft = path.with_name(f".{uuid4().hex}.part")
    try:
        draft.write_bytes(page.encode())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
