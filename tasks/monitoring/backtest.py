"""A backtest as the text of an artifact."""

import pandas as pd

from cashcast.pipeline.backtest import ALL
from cashcast.report.savings import find_saving
from cashcast.report.wording import count
from cashcast.results import SERIES, TOTAL
from cashcast.runs import Run, RunResults
from cashcast.tasks.monitoring.markdown import amounts_like, paragraphs, share, table, text

_MEASURES = {
    "wape": ("Error (WAPE)", ".1%"),
    "rmsse": ("RMSSE", ".3f"),
    "bias": ("Bias", "+.1%"),
    "cover90": ("Inside the 90% band", ".0%"),
    "cash_cover95": ("95% cash need was enough", ".0%"),
}


def backtest_page(results: RunResults) -> str:
    """The money comes first, if refills were replayed."""
    run = results.run
    warnings = (f"- {text(message)}" for message in results.read("notices")["message"].head(10))
    return paragraphs(
        f"## Backtest {run.id}",
        _saving(results.read("refill_scores"), run),
        _scores(results.read("scores"), run),
        "\n".join(warnings),
    )


def _scores(scores: pd.DataFrame, run: Run) -> str:
    assert run.frequency is not None
    assert run.horizon is not None
    overall = scores[(scores["horizon"] == ALL) & (scores["method"] == ALL)]
    headers = [header for header, _ in _MEASURES.values()]
    rows = (
        [level, row["variant"], *(share(row[name], form) for name, (_, form) in _MEASURES.items())]
        for level in (SERIES, *reversed(run.levels), TOTAL)
        for row in overall[overall["level"] == level].to_dict("records")
    )
    return paragraphs(
        "### Accuracy",
        f"Forecasts of {count(run.horizon, run.frequency.noun)} were scored against the history up to {run.as_of}.",
        table(["Level", "Forecaster", *headers], rows, headers),
        "A lower error is better, and a positive bias is too high. All the scores are in `cashcast_scores`.",
    )


def _saving(scores: pd.DataFrame, run: Run) -> str:
    saving = find_saving(scores)
    if saving is None:
        return ""
    amount = amounts_like(policy.cost for policy in saving.policies)
    terms = run.settings["refill"]
    headers = ["Policy", "Visits", "Dry days", "Average cash", "Cost"]
    rows = (
        (each.policy, f"{each.visits:,}", f"{each.dry_days:,}", amount(each.average_cash), amount(each.cost))
        for each in saving.policies
    )
    verb, side = ("saves", "below") if saving.amount >= 0 else ("loses", "above")
    return paragraphs(
        "### Refills",
        f"The plan {verb} {amount(abs(saving.amount))} at {count(saving.machines, 'machine')} from {saving.first_date} "
        f"to {saving.last_date}, which is {abs(saving.share):.1%} {side} the best rule, {text(saving.rule)}.",
        f"A visit costs {terms['visit_cost']:,.10g}, a dry day {terms['dry_day_cost']:,.10g}, and cash "
        f"{terms['interest']:.1%} a year, unless a machine has costs of its own.",
        table(headers, rows, headers[1:]),
    )
