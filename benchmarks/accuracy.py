"""cashcast's errors on the public sets, beside the best peer's at each score.

    python benchmarks/accuracy.py [SET ...]

Run peers.py first, and pretrained.py if Chronos-2 is to be among the peers. scores.py defines the scores. The best
peer is picked with hindsight, for each set and score. Only cashcast and Chronos-2 are given a set's predictors.
The second table is the README's.
"""

import sys
from collections.abc import Iterator

import pandas as pd
from datasets import ATM_FLEETS, DataSet, parse_arguments
from markdown_table import print_table
from peer_cache import PRETRAINED, file_of, is_made, peer_names
from scipy.stats import norm
from scores import NEED, by_date, cash_scores, cashcast_forecasts, cashcast_scores, first_totals, forecast_scores

_ERRORS = ("RMSSE", "WQL", "upper RMSSE", "cash loss")


def peer_scores(data: DataSet) -> pd.DataFrame:
    """Peers by scores."""
    scored = [
        {"peer": name, **scores}
        for peer in (*peer_names(data), PRETRAINED)
        if is_made(data, peer)
        for origin in data.origins
        for name, scores in _scores_of(peer, data, origin).items()
    ]
    return pd.DataFrame(scored).groupby("peer").mean()


def _scores_of(peer: str, data: DataSet, origin: pd.Timestamp) -> dict[str, dict[str, float]]:
    """No peer gives a total's quantiles. Its users add up the days' variances or their quantiles, so both are tried."""
    rows = pd.read_parquet(file_of(data, origin, peer))
    series = by_date(rows)
    upper = {level: data.summed(series["mean"], level) for level in data.ancestors}
    scored = {peer: forecast_scores(data, origin, series, upper)}
    if "q90" in series and data.freq == "D":
        if "q95" in rows:
            margins = (rows.pivot(index="date", columns="node", values="q95") - series["mean"]).clip(lower=0)
        else:
            margins = (series["q90"] - series["q50"]).clip(lower=0) * norm.ppf(NEED) / norm.ppf(0.9)
        expected = first_totals(series["mean"])
        scored[peer] |= cash_scores(data, origin, expected + first_totals(margins**2) ** 0.5)
        scored[f"{peer}, quantiles added"] = cash_scores(data, origin, expected + first_totals(margins))
    return scored


def rows(data: DataSet, ours: pd.Series, peers: pd.DataFrame) -> Iterator[list[str]]:
    name = f"`{data.name}`"
    for score in (each for each in _ERRORS if each in ours):
        best = peers[score].min()
        yield [name, score, f"{ours[score]:.4f}", f"{best:.4f}", f"{ours[score] / best:.3f}", peers[score].idxmin()]
        name = ""
    if "cash cover" in ours:
        best = peers.loc[peers["cash loss"].idxmin()]
        yield ["", "cash cover", f"{ours['cash cover']:.1%}", f"{best['cash cover']:.1%}", "", best.name]


def headline(data: DataSet, ours: pd.Series, peers: pd.DataFrame) -> list[str]:
    ratios = (f"{ours[score] / peers[score].min():.2f}" for score in ("RMSSE", "WQL", "cash loss"))
    return [f"`{data.name}`, {data.actuals.shape[1]} ATMs", *ratios, f"{ours['cash cover']:.0%}"]


def main() -> None:
    chosen = parse_arguments(__doc__)
    for data in chosen:
        if not all(is_made(data, peer) for peer in peer_names(data)):
            sys.exit(f"The peers have not forecast all of {data.name}. Run benchmarks/peers.py {data.name}.")
    if without := [data.name for data in chosen if not is_made(data, PRETRAINED)]:
        print(f"{PRETRAINED} is not among the peers on {', '.join(without)}: see pretrained.py.", file=sys.stderr)
    header = ["Set", "Score", "cashcast", "Best peer", "Ratio", "That peer"]
    scored = [(data, cashcast_scores(data, cashcast_forecasts(data)), peer_scores(data)) for data in chosen]
    print_table(header, (row for each in scored for row in rows(*each)))
    header = ["Real fleet", "Forecast error", "Quantile loss", "Loss of the 95% cash need", "Cycles that it lasted"]
    print_table(header, (headline(*each) for each in scored if each[0] in ATM_FLEETS))


if __name__ == "__main__":
    main()
