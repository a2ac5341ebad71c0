"""Results go to standard output; progress, warnings and errors to standard error. Text is never read as markup."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

from cashcast.notices import Notice
from cashcast.settings.passwords import redact

results = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
messages = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # A terminal would obey these.
_MOST_NOTICES = 5  # More notices of one kind would scroll the rest away.
_PROMINENT = ("stale", "unusual", "implausible")  # These put the forecast in doubt.
_UNBOUNDED = 10_000  # This is the width of a file or pipe, where a row must not wrap.


def say(text: str) -> None:
    results.print(_plain(text))


def tell(text: str, style: str | None = None) -> None:
    messages.print(_plain(text), style=style)


def warn(text: str) -> None:
    tell(f"Warning: {text}", "bold yellow")


@contextmanager
def busy(text: str) -> Iterator[Callable[[str], None]]:
    """At a terminal, a passing line with the time so far. Gives a function that changes its text."""
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    line = Progress(*columns, console=messages, transient=True, redirect_stdout=False)
    task = line.add_task(text, total=None)
    with line if messages.is_interactive else nullcontext():
        yield lambda text: line.update(task, description=text)


def show_notices(notices: Iterable[Notice]) -> None:
    """Every choice, and the first few warnings of each kind with a count of the rest. The gravest come last."""
    kinds: dict[str, list[Notice]] = {}
    for notice in notices:
        kinds.setdefault(notice.kind, []).append(notice)
    for kind in sorted(kinds.values(), key=lambda kind: kind[0].kind in _PROMINENT):
        show = alarm if kind[0].kind in _PROMINENT else warn if kind[0].is_warning else say
        shown = kind[:_MOST_NOTICES] if kind[0].is_warning else kind
        for notice in shown:
            show(notice.message)
        if len(kind) > len(shown):
            show(f"{len(kind) - len(shown):,} more like these.")


def say_table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Collection[str], long: str = "") -> None:
    """The `numeric` columns are aligned right. Only the `long` one wraps, and only at a terminal."""
    columns = [
        Column(name, justify="right" if name in numeric else "left", overflow="fold", no_wrap=name != long)
        for name in headers
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*map(_plain, row))
    options = results.options if results.is_terminal else results.options.update_width(_UNBOUNDED)
    for line in results.render_lines(table, options, pad=False):
        results.print("".join(segment.text for segment in line).rstrip())


def alarm(text: str) -> None:
    tell(f"\nWarning: {text}\n", "bold red")


def _plain(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], redact(text))
