"""Deposits and predictors in a backtest."""

import numpy as np
import pandas as pd
import pytest

import cashcast

pytestmark = pytest.mark.filterwarnings("ignore::cashcast.InputWarning")

DAYS = pd.date_range(end="2024-06-30", periods=210)


@pytest.fixture(scope="module")
def rows():
    random = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([list("abc"), DAYS], names=["series_id", "date"]).to_frame(index=False)
    rows["promo"] = random.random(len(rows)) < 0.3
    rows["value"] = 1000 * (1 + rows["promo"]) * random.normal(1, 0.05, len(rows))
    return rows.assign(deposits=random.gamma(9, 150, len(rows)))


def of_the_series(found):
    return found.scores.query("level == 'series' and horizon == 'all' and method == 'all'").set_index("variant")


def test_the_net_flow_is_what_is_scored(rows):
    found = of_the_series(cashcast.backtest(rows, 7, origins=1, deposits="deposits"))
    net = (rows["value"] - rows["deposits"]).to_numpy().reshape(3, -1)
    last_week, week_before = net[:, -7:], net[:, -14:-7]
    assert found.at["seasonal naive", "wape"] == pytest.approx(
        abs(last_week - week_before).sum() / abs(last_week).sum()
    )


def test_an_origin_sees_the_predictors_ahead_and_none_of_the_values(rows):
    found = of_the_series(cashcast.backtest(rows, 7, origins=1, predictors=["promo"]))
    ahead = rows["date"] > DAYS[-8]
    blind = cashcast.forecast(
        rows.assign(value=rows["value"].mask(ahead)), 7, as_of=DAYS[-8].date(), predictors=["promo"]
    )
    means = blind.forecasts.query("level == 'series'").sort_values(["node", "date"])["mean"].to_numpy()
    actuals = rows["value"][ahead].to_numpy()
    assert found.at["cashcast", "wape"] == pytest.approx(abs(means - actuals).sum() / actuals.sum())
    assert found.at["cashcast", "wape"] < 0.1
