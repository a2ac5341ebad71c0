"""One variant from one origin: run the pipeline as it would have run that night, and count its errors."""

from dataclasses import replace

import numpy as np

from cashcast.frequency import day_date
from cashcast.history import Source
from cashcast.pipeline.backtest.actuals import read_actuals
from cashcast.pipeline.backtest.naive import seasonal_naive
from cashcast.pipeline.backtest.predictions import read_prediction
from cashcast.pipeline.backtest.schedule import NAIVE, BacktestSchedule, Origin, Variant
from cashcast.pipeline.backtest.scores import Tally, tally
from cashcast.pipeline.run import run
from cashcast.pipeline.scratch import Scratch


def replay(
    source: Source, backtest: BacktestSchedule, variant: Variant, origin: Origin, scratch: Scratch | None = None
) -> list[Tally]:
    """The first variant also brings seasonal naive's errors, grouped by the methods that it chose."""
    settings, keep = backtest.settings_at(variant, origin), (scratch or Scratch()).keep
    outcome = run(source, settings, backtest.events, scratch)
    setup = replace(outcome.setup, gaps_are_zero=backtest.gaps_are_zero)  # every variant faces the same actuals
    hierarchy, timeline = setup.hierarchy, setup.timeline

    levels = [hierarchy.levels[depth] for depth in hierarchy.depths]
    numbers = {key: node for node, key in enumerate(zip(levels, hierarchy.names, strict=True))}
    means, forecast, predictions = np.zeros((len(numbers), timeline.horizon)), np.zeros(len(numbers), bool), []
    for chunk in outcome.chunks:
        prediction = read_prediction(chunk.take(), numbers, timeline.horizon, len(setup.cycles))
        means[prediction.nodes], forecast[prediction.nodes] = prediction.means, True
        predictions.append(keep(prediction))

    end = day_date(timeline.frequency.first_days(timeline.periods[-1:] + 1)[0] - 1)
    rows = backtest.rows or (part.read(end) for part in source.parts(settings.chunk_size))
    actuals = read_actuals(rows, setup, forecast)
    unreported, naive_unreported = actuals.unreported(means), actuals.unreported(actuals.last_season)
    tallies = []
    for kept in predictions:
        prediction = kept.take()
        tallies.append(tally(variant.name, prediction, actuals, unreported, setup))
        if variant.name == backtest.variants[0].name:
            tallies.append(tally(NAIVE, seasonal_naive(prediction, actuals, setup), actuals, naive_unreported, setup))
    return tallies
