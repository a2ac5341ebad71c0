"""A backtest as the text of an artifact."""

import pandas as pd

from cashcast.pipeline.backtest import ALL
from cashcast.policies import FORESIGHT, OWN_POLICY, REFERENCE
from cashcast.report.wording import count
from cashcast.results import SERIES, TOTAL
from cashcast.runs import Run, RunResults
from cashcast.tasks.advice import for_this_run
from cashcast.tasks.monitoring.markdown import MOST_ROWS, amounts_like, paragraphs, shares, table, text

_MEASURES = {
    "wape": ("Error (WAPE)", ".1%"),
    "rmsse": ("RMSSE", ".3f"),
    "bias": ("Bias", "+.1%"),
    "cover90": ("Inside the 90% band", ".0%"),
    "cash_cover95": ("95% cash need was enough", ".0%"),
}


def backtest_page(results: RunResults) -> str:
    """The money comes first, if refills were replayed."""
    replays = results.read("refill_scores")
    variants = sorted(replays["variant"].unique(), key=lambda variant: variant != REFERENCE)
    notices = results.read("notices")["message"].head(MOST_ROWS)
    return paragraphs(
        f"## Backtest {results.run.id}",
        *(_refills(replays[replays["variant"] == variant]) for variant in variants),
        _scores(results.read("scores"), results.run),
        "\n".join(f"- {text(for_this_run(message))}" for message in notices),
    )


def _scores(scores: pd.DataFrame, run: Run) -> str:
    assert run.frequency is not None
    assert run.horizon is not None
    overall = scores[(scores["horizon"] == ALL) & (scores["method"] == ALL)]
    headers = [header for header, _ in _MEASURES.values()]
    rows = (
        [level, row["variant"], *(shares(form)(row[name]) for name, (_, form) in _MEASURES.items())]
        for level in (SERIES, *reversed(run.levels), TOTAL)
        for row in overall[overall["level"] == level].to_dict("records")
    )
    return paragraphs(
        "### Accuracy",
        f"Forecasts of {count(run.horizon, run.frequency.noun)} were scored against the history up to {run.as_of}.",
        table(["Level", "Forecaster", *headers], rows, headers),
        "A lower error is better, and a positive bias is too high. All the scores are in `cashcast_scores`.",
    )


def _refills(scores: pd.DataFrame) -> str:
    """One variant's rows of `refill_scores`."""
    scores = scores.sort_values("cost", kind="stable")
    best = scores[~scores["policy"].isin([OWN_POLICY, FORESIGHT])].iloc[0]
    amount = amounts_like(scores["cost"])
    headers = ["Policy", "Cost", "Visits", "Dry days", "Full days"]
    rows = (
        (policy, amount(cost), *(f"{number:,}" for number in counts))
        for policy, cost, *counts in scores[["policy", "cost", "visits", "dry_days", "full_days"]].itertuples(False)
    )
    return paragraphs(
        "### Refills" if best["variant"] == REFERENCE else f"### Refills, if {text(best['variant'])}",
        f"The plan costs {amount(abs(best['saving']))} {'less' if best['saving'] >= 0 else 'more'} than the best rule, "
        f"{best['policy']}, at {count(best['machines'], 'machine')} from {best['first_date']:%Y-%m-%d} to "
        f"{best['last_date']:%Y-%m-%d}. They were replayed at {text(best['costs'])}.",
        table(headers, rows, headers[1:]),
    )
