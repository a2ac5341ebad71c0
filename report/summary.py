"""What a result shows of itself: a few lines at a prompt, and a card in a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from cashcast.currencies import currency_level
from cashcast.plan import Cash, Plan
from cashcast.report import wording
from cashcast.report.accuracy import overall_scores
from cashcast.report.fleet import headline_cycle, history_of, read_fleet
from cashcast.report.sketch import sketch
from cashcast.report.templates import fill
from cashcast.results import SERIES, TOTAL, Tables
from cashcast.runs import RunResults

_HORIZONS_BACK = 3  # of history in the picture
_LEAST_BACK = 28  # periods
_MOST_ROWS = 8  # a card should not push the next cell off the screen


@dataclass(frozen=True)
class Summary:
    """`table` holds text, and has `caption` above it. `offers` are the attributes to go on with."""

    title: str
    facts: Mapping[str, str]
    offers: Sequence[str]
    caption: str = ""
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    def text(self) -> str:
        facts = {**self.facts, "See": ", ".join(self.offers)}
        width = max(map(len, facts))
        return "\n".join([self.title, *(f"  {name:<{width}}  {fact}" for name, fact in facts.items())])

    def html(self, picture: str | None = None) -> str:
        return fill("summary.html", summary=self, picture=picture)


def summarise_forecast(as_of: date, tables: Tables, noun: str) -> Summary:
    """`noun` names a period."""
    series, total = _at(tables["series"], SERIES), _at(tables["forecasts"], TOTAL)
    counts = {
        "inactive": (series["status"] == "inactive").sum(),
        "on a fallback": (series["status"] == "fallback").sum(),
        "with a level shift": series["shift_date"].notna().sum(),
    }
    facts = {
        "Total": f"{_total(tables['forecasts']).text(wording.amount)} over the next {wording.count(len(total), noun)}",
        "Methods": ", ".join(f"{count:,} {name}" for name, count in series["method"].value_counts().items()),
        "Series": ", ".join(f"{count:,} {name}" for name, count in counts.items() if count),
        "Notices": f"{len(tables['notices']):,}" if len(tables["notices"]) else "",
    }
    needs = _at(tables["cash_needs"], SERIES)
    cycle = headline_cycle(needs, default=0)
    largest = needs[needs["periods"] == cycle].nlargest(_MOST_ROWS, "q95").merge(series[["node", "method"]])
    return Summary(
        f"Forecast of {len(series):,} series, as of {wording.day(as_of)}",
        {name: fact for name, fact in facts.items() if fact},
        (".forecasts", ".cash_needs", ".series", ".notices", ".plot(node)", ".report(path)"),
        f"The largest cash needs for the next {wording.count(cycle, noun)}",
        pd.DataFrame(
            {
                "Series": largest["node"],
                "Method": largest["method"],
                "Expected": largest["mean"].map(wording.amount),
                "Lasts 19 times in 20": largest["q95"].map(wording.amount),
            }
        ),
    )


def _total(forecasts: pd.DataFrame) -> Cash:
    """A level of currencies keeps them apart."""
    rows = forecasts[forecasts["level"] == currency_level(forecasts["level"].unique())]
    if rows.empty:
        return Cash.of(_at(forecasts, TOTAL).assign(currency=""), "mean")
    return Cash.of(rows.assign(currency=rows["node"].str.rpartition("/")[2]), "mean")


def sketch_total(results: RunResults) -> str:
    """It is empty if the total would add up different currencies."""
    if read_fleet(results).is_mixed:
        return ""
    forecast = results.read("forecasts", level=TOTAL)
    history = history_of(results, TOTAL, TOTAL)
    return sketch(history.tail(max(_HORIZONS_BACK * len(forecast), _LEAST_BACK)), forecast)


def summarise_plan(as_of: date, tables: Tables) -> Summary:
    plan = Plan.of(tables)
    orders, later, machines = plan.todays_orders, plan.later_orders, plan.machines
    set_aside, at_risk = len(plan.set_aside), len(plan.machines_at_risk)
    facts = {
        "Orders": f"{wording.count(len(orders), 'visit')}, loading {Cash.of(orders).text(wording.amount)}",
        "Later": f"{wording.count(len(later), 'visit')} to order on a later morning" if len(later) else "",
        "At risk": wording.count(at_risk, "machine") if at_risk else "",
        "Set aside": wording.count(set_aside, "machine") if set_aside else "",
        "Notices": f"{len(tables['notices']):,}" if len(tables["notices"]) else "",
    }
    first = orders.head(_MOST_ROWS)
    return Summary(
        f"Refill plan for {wording.count(len(machines), 'machine')}, from the balances of {wording.day(as_of)}",
        {name: fact for name, fact in facts.items() if fact},
        (".orders", ".at_risk", ".outlook", ".vault", ".notices", ".plot(node)", ".report(path)"),
        "The most urgent orders" if len(first) < len(orders) else "The orders",
        pd.DataFrame(
            {
                "Machine": first["series_id"],
                "Visit": first["date"].map(wording.day),
                "Load": list(map(wording.cash, first["load"], first["currency"])),
                "Risk if skipped": first["risk_if_skipped"].map(wording.percent),
                "Why": first["reason"].map(wording.reason),
            }
        ),
    )


def summarise_backtest(origins: Sequence[date], scores: pd.DataFrame) -> Summary:
    overall = overall_scores(scores)
    shares = {"WAPE": "wape", "Bias": "bias", "90% cover": "cover90", "95% cash cover": "cash_cover95"}
    return Summary(
        f"Backtest from {wording.count(len(origins), 'origin')}, the last on {wording.day(origins[-1])}",
        {
            row["variant"]: f"WAPE {wording.percent(row['wape'])}, RMSSE {row['rmsse']:.3f}, "
            f"95% cash cover {wording.percent(row['cash_cover95'])}"
            for row in _at(overall, SERIES).to_dict("records")
        },
        (".scores", ".origins", ".notices"),
        "By level",
        pd.DataFrame(
            {
                "Level": overall["level"],
                "Forecaster": overall["variant"],
                "RMSSE": overall["rmsse"].map("{:.3f}".format),
            }
            | {name: overall[column].map(wording.percent) for name, column in shares.items()}
        ),
    )


def _at(rows: pd.DataFrame, level: str) -> pd.DataFrame:
    return rows[rows["level"] == level]
