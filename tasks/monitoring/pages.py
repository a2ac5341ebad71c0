"""The text of a run's artifacts."""

from collections.abc import Sequence

import pandas as pd

from cashcast.report.wording import count
from cashcast.results import TOTAL
from cashcast.runs import Run
from cashcast.tasks.advice import for_this_run
from cashcast.tasks.monitoring.accuracy import Accuracy
from cashcast.tasks.monitoring.alerts import Alert
from cashcast.tasks.monitoring.changes import Changes
from cashcast.tasks.monitoring.markdown import MOST_ROWS, amounts_like, paragraphs, rest, share, table, text

_MOST_MISSES = 10  # Nobody would look into more on one morning.


def summary(run: Run, changes: Changes, needs: pd.DataFrame, alerts: Sequence[Alert]) -> str:
    """`needs` are the total's cash needs."""
    assert run.frequency is not None
    now, noun = changes.now, run.frequency.noun
    facts = [
        ("Run", f"{run.id}, {'published' if run.published_at else 'not published'}"),
        ("Horizon", count(run.horizon or 0, noun)),
        ("Series", f"{now.series:,}" + (f", of which {now.inactive:,} inactive" if now.inactive else "")),
        ("Methods", ", ".join(f"{method} {count:,}" for method, count in now.methods)),
        ("Series with a level shift", f"{now.shifted:,}"),
        ("New shifts, at any level", f"{changes.new_shifts.count:,}"),
        (
            "Fallbacks",
            f"{now.fallbacks:,}" + (f" (previous run: {changes.before.fallbacks:,})" if changes.before else ""),
        ),
        ("Warnings about the data", f"{sum(notice.is_warning for notice in changes.notices):,}"),
    ]
    amount = amounts_like(needs["q95"])
    cash = (
        (count(periods, noun), amount(mean), amount(q95))
        for periods, mean, q95 in zip(needs["periods"], needs["mean"], needs["q95"], strict=True)
    )
    cash_headers = ["Next", "Expected", "Enough 95% of the time"]
    return paragraphs(
        f"## Forecast as of {run.as_of}",
        *(f"**Alert:** {text(for_this_run(alert.message))}" for alert in alerts),
        table(["This run", "Result"], facts),
        "### Cash for the whole fleet" if len(needs) else "",
        table(cash_headers, cash, cash_headers[1:]) if len(needs) else "",
        "\n".join(f"- {text(for_this_run(notice.message))}" for notice in changes.notices if not notice.is_warning),
    )


def new_shifts(changes: Changes) -> str:
    title = f"## Level shifts since {changes.recent_since}" + (
        " that the previous run did not have" if changes.before else ""
    )
    shifts = changes.new_shifts.rows
    rows = (
        (node, level, f"{day:%Y-%m-%d}", share(ratio - 1, "+.0%"))
        for node, level, day, ratio in shifts[["node", "level", "shift_date", "shift_ratio"]].itertuples(index=False)
    )
    listing = table(["Node", "Level", "Date", "Change"], rows, ["Change"])
    return paragraphs(title, listing if len(shifts) else "None.", rest(changes.new_shifts.hidden, "latest_series"))


def fallbacks(changes: Changes) -> str:
    listed = changes.fallbacks.rows[["node", "new", "reason"]].fillna("")
    rows = ((node, "this run" if new else "earlier", reason) for node, new, reason in listed.itertuples(index=False))
    warnings = sorted((notice for notice in changes.notices if notice.is_warning), key=lambda n: n.kind != "set_aside")
    kinds = [(notice.kind.replace("_", " "), notice.message) for notice in warnings[:MOST_ROWS]]
    return paragraphs(
        "## Series served by a simple model",
        table(["Series", "Since", "Why"], rows) if len(listed) else "None.",
        rest(changes.fallbacks.hidden, "latest_series"),
        "## Rows set aside, and other warnings",
        table(["Kind", "What happened"], kinds) if kinds else "None.",
        rest(len(warnings) - len(kinds), "cashcast_notices"),
    )


def accuracy(measured: Accuracy) -> str:
    title = "## Earlier forecasts against what happened"
    if not measured.scores:
        return paragraphs(title, "Nothing to score yet: no earlier published forecast covers a period with actuals.")
    in_full = {score.as_of for score in measured.scores if score.level != TOTAL}
    headers = ["Forecast as of", "Level", "Actuals", "Error (WAPE)", "Bias", "Inside the 90% band"]
    scores = (
        (str(s.as_of), s.level, f"{s.points:,}", share(s.wape, ".1%"), share(s.bias, "+.1%"), f"{s.cover:.0%}")
        for s in sorted(measured.scores, key=lambda score: score.as_of not in in_full)
    )
    worst = measured.worst.head(_MOST_MISSES)
    miss_headers = ["Series", "Actual", "Forecast", "Sum of errors"]
    amount = amounts_like(worst["absolute_error"])
    misses = (
        (node, *map(amount, sums))
        for node, *sums in worst[["node", "actual", "forecast", "absolute_error"]].itertuples(index=False)
    )
    return paragraphs(
        title,
        table(headers, scores, headers[2:]),
        "A positive bias means that the forecast was too high. Each node's figures are in `cashcast_accuracy`.",
        f"### Largest misses of the forecast as of {worst['forecast_as_of'].iloc[0]:%Y-%m-%d}" if len(worst) else "",
        table(miss_headers, misses, miss_headers[1:]) if len(worst) else "",
    )
