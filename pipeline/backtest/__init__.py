"""The whole pipeline from several past origins, scored against what then happened, beside seasonal naive."""

from cashcast.pipeline.backtest.replay import replay
from cashcast.pipeline.backtest.schedule import NAIVE, BacktestSchedule, Origin, Variant, set_up_backtest
from cashcast.pipeline.backtest.scores import ALL, Tally, score

__all__ = ["ALL", "NAIVE", "BacktestSchedule", "Origin", "Tally", "Variant", "replay", "score", "set_up_backtest"]
