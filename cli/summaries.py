"""The few lines that close a command."""

from collections.abc import Iterable

from cashcast.cli.console import say, show_notices, warn
from cashcast.cli.orders import say_plan_of
from cashcast.notices import Notice
from cashcast.plan import Cash
from cashcast.report.wording import amount, count
from cashcast.results import SERIES
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.databases import open_store
from cashcast.tasks.history import Stored
from cashcast.tasks.monitoring.totals import read_totals


def summarise_ingest(stored: Stored) -> None:
    summary = stored.summary
    for line in stored.understood:
        say(line)
    show_notices(summary.notices)
    if rows := summary.new_rows + summary.restated_rows + summary.unchanged_rows:
        say(
            f"Stored {count(rows, 'row')} of {summary.series:,} series in {stored.store}: {summary.new_rows:,} new, "
            f"{summary.restated_rows:,} restated, {summary.unchanged_rows:,} unchanged."
        )
        if 0 < summary.new_series < summary.series:
            say(f"New to the store: {summary.new_series:,} series.")
    else:
        say(f"Stored the levels of {summary.series:,} series in {stored.store}: {summary.moved_series:,} moved.")


def summarise_run(run: Run, settings: Settings, shown: Iterable[Notice] = ()) -> None:
    assert run.frequency is not None
    assert run.horizon is not None
    store = open_store(settings)
    show_stored_notices(store, run, shown)
    series = store.read("series", run.id, level=SERIES, columns=["status", "method", "shift_date"])
    statuses, methods = series["status"].value_counts(), series["method"].value_counts()
    inactive, fallbacks = statuses.get("inactive", 0), statuses.get("fallback", 0)
    total = Cash.of(read_totals(store, run, "forecasts"), "mean")
    ahead = count(run.horizon, run.frequency.noun)

    say(f"Run {run.id}: forecast {len(series) - inactive:,} series, {ahead} ahead of {run.as_of}.")
    say(f"  Total      {total.text(amount)} over the {ahead}")
    say(f"  Methods    {', '.join(f'{number:,} {method}' for method, number in methods.items()) or 'none'}")
    say(f"  Shifts     {series['shift_date'].notna().sum():,} found")
    say(f"  Fallbacks  {fallbacks:,}" + (f", and {inactive:,} inactive with no forecast" if inactive else ""))
    say_plan_of(store, run)
    _say_where(run, store, settings)


def show_stored_notices(store: Store, run: Run, shown: Iterable[Notice] = ()) -> None:
    """Except those that an ingest has just `shown`."""
    notices, known = store.read("notices", run.id), {each.message for each in shown}
    show_notices(each for each in map(Notice, notices["kind"], notices["message"]) if each.message not in known)


def _say_where(run: Run, store: Store, settings: Settings) -> None:
    if run.published:
        say(f"  Results    the views latest_forecasts, latest_cash_needs and latest_series in {store}")
    else:
        say(f"  Results    not published; in {store}, for `cashcast export --run {run.id}`")
    if settings.publish and not run.published and (shown := store.published_run()):
        warn(f"Run {run.id} is not published: the views keep run {shown.id}, which has history to {shown.seen_until}.")
    if settings.report:
        say(f"  Report     {settings.report}")
