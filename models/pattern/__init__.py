"""Pattern modelling (Singh, 2000): what followed the most similar stretch of the past will follow again."""

from cashcast.models.pattern.matching import one_step_forecasts
from cashcast.models.pattern.paths import FAMILY, forecast
from cashcast.models.pattern.scoring import Scores, best_size, scores

__all__ = ["FAMILY", "Scores", "best_size", "forecast", "one_step_forecasts", "scores"]
