"""The page."""

from collections.abc import Sequence

from cashcast.runs import RunResults


def render(results: RunResults, asked: Sequence[str], backtest: RunResults | None) -> str:
    return "<!doctype html><meta charset=utf-8>" + results.read("cash_needs", level="total").to_html()
