"""The text of a run's artifacts."""

from collections.abc import Sequence

import pandas as pd

from cashcast.currencies import currency_level
from cashcast.report.wording import count
from cashcast.results import TOTAL
from cashcast.runs import Run
from cashcast.tasks.advice import for_this_run
from cashcast.tasks.monitoring.accuracy import Accuracy
from cashcast.tasks.monitoring.alerts import Alert
from cashcast.tasks.monitoring.changes import Changes
from cashcast.tasks.monitoring.markdown import Shown, amounts_like, listing, paragraphs, shares, table, text


def summary(run: Run, changes: Changes, needs: pd.DataFrame, alerts: Sequence[Alert]) -> str:
    """`needs` are the cash needs of the total, or of each currency."""
    assert run.frequency is not None
    now, noun = changes.now, run.frequency.noun
    facts = [
        ("Run", f"{run.id}, {'published' if run.published_at else 'not published'}"),
        ("Horizon", count(run.horizon or 0, noun)),
        ("Series", f"{now.series:,}" + (f", of which {now.inactive:,} inactive" if now.inactive else "")),
        ("Methods", ", ".join(f"{method} {count:,}" for method, count in now.methods)),
        ("Series with a level shift", f"{now.shifted:,}"),
        ("New shifts, at any level", f"{len(changes.new_shifts):,}"),
        (
            "Fallbacks",
            f"{now.fallbacks:,}" + (f" (previous run: {changes.before.fallbacks:,})" if changes.before else ""),
        ),
        ("Warnings about the data", f"{sum(notice.is_warning for notice in changes.notices):,}"),
    ]
    amount = amounts_like(needs["q95"])
    cash = listing(
        needs,
        "latest_cash_needs",
        *([Shown("Currency", "node")] if currency_level(run.levels) else []),
        Shown("Next", "periods", lambda periods: count(periods, noun)),
        Shown("Expected", "mean", amount, is_number=True),
        Shown("Enough 95% of the time", "q95", amount, is_number=True),
    )
    return paragraphs(
        f"## Forecast as of {run.as_of}",
        *(f"**Alert:** {text(for_this_run(alert.message))}" for alert in alerts),
        table(["This run", "Result"], facts),
        "### Cash for the whole fleet",
        cash,
        "\n".join(f"- {text(for_this_run(notice.message))}" for notice in changes.notices if not notice.is_warning),
    )


def new_shifts(changes: Changes) -> str:
    which = " that the previous run did not have" if changes.before else ""
    shifts = listing(
        changes.new_shifts,
        "latest_series",
        Shown("Node", "node"),
        Shown("Level", "level"),
        Shown("Date", "shift_date", "{:%Y-%m-%d}".format),
        Shown("Change", "shift_ratio", lambda ratio: shares("+.0%")(ratio - 1), is_number=True),
    )
    return paragraphs(f"## Level shifts since {changes.recent_since}{which}", shifts)


def fallbacks(changes: Changes) -> str:
    since = Shown("Since", "new", lambda new: "this run" if new else "earlier")
    kind = Shown("Kind", "kind", lambda kind: kind.replace("_", " "))
    warnings = [notice for notice in changes.notices if notice.is_warning]
    set_aside_first = pd.DataFrame(sorted(warnings, key=lambda notice: notice.kind != "set_aside"))
    return paragraphs(
        "## Series served by a simple model",
        listing(changes.fallbacks, "latest_series", Shown("Series", "node"), since, Shown("Why", "reason")),
        "## Rows set aside, and other warnings",
        listing(set_aside_first, "cashcast_notices", kind, Shown("What happened", "message")),
    )


def accuracy(measured: Accuracy) -> str:
    title = "## Earlier forecasts against what happened"
    if not measured.scores:
        return paragraphs(title, "Nothing to score yet: no earlier published forecast covers a period with actuals.")
    in_full = {score.as_of for score in measured.scores if score.level != TOTAL}
    scores = listing(
        pd.DataFrame(sorted(measured.scores, key=lambda score: score.as_of not in in_full)),
        "cashcast_accuracy",
        Shown("Forecast as of", "as_of"),
        Shown("Level", "level"),
        Shown("Actuals", "points", "{:,}".format, is_number=True),
        Shown("Error (WAPE)", "wape", shares(".1%"), is_number=True),
        Shown("Bias", "bias", shares("+.1%"), is_number=True),
        Shown("Inside the 90% band", "cover", shares(".0%"), is_number=True),
    )
    amount = amounts_like(measured.worst["absolute_error"])
    misses = listing(
        measured.worst,
        "cashcast_accuracy",
        Shown("Series", "node"),
        Shown("Forecast as of", "forecast_as_of", "{:%Y-%m-%d}".format),
        Shown("Actual", "actual", amount, is_number=True),
        Shown("Forecast", "forecast", amount, is_number=True),
        Shown("Sum of errors", "absolute_error", amount, is_number=True),
    )
    key = "A positive bias means that the forecast was too high. Each node's figures are in `cashcast_accuracy`."
    return paragraphs(title, scores, key, "### Largest misses", misses)
