"""The steps of a backtest. Its unit of work is one variant of the settings from one origin."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import chain, product

import pandas as pd

from cashcast.history import Source
from cashcast.pipeline import backtest as pipeline
from cashcast.pipeline.backtest import BacktestSchedule, Origin, Tally, Variant
from cashcast.pipeline.scratch import IN_MEMORY, Scratch
from cashcast.pipeline.stage import Chunks, chunk_stage
from cashcast.pipeline.threads import worker_count
from cashcast.policies import REFERENCE
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.tasks.chunks import TaskChunks
from cashcast.tasks.comparisons import read_comparisons
from cashcast.tasks.inputs import Inputs
from cashcast.tasks.pools import Pool
from cashcast.tasks.pools.folders import scratch_folder
from cashcast.tasks.runs import OpenRun, finish
from cashcast.tasks.steps import step


def variants(settings: Settings, compare: Sequence[str]) -> list[Variant]:
    """The settings as they are, then as changed by each comparison that touches the forecast."""
    comparisons = [each for each in read_comparisons(settings, compare) if each.changes_forecast]
    return [Variant(REFERENCE, settings), *(Variant(each.name, each.settings) for each in comparisons)]


@step("choose the origins")
def choose_origins(inputs: Inputs, variants: Sequence[Variant], origins: int, keep_rows: bool) -> BacktestSchedule:
    """A horizon apart, the last a horizon before the end of the history."""
    schedule = pipeline.set_up_backtest(inputs.source, variants, origins, inputs.events, keep_rows)
    return replace(schedule, notices=(*inputs.notices, *schedule.notices))


def divide(backtest: BacktestSchedule, pool: Pool, threads: int) -> Chunks[tuple[Variant, Origin]]:
    """Each pair gets its share of `threads` for its own chunks."""
    pairs = list(product(backtest.variants, backtest.origins))
    share = {"workers": max(1, threads // len(pairs))}
    shared = [(Variant(each.name, each.settings.model_copy(update=share)), origin) for each, origin in pairs]
    return TaskChunks.of(pool, shared, labels=[f"{each.name} from {origin.as_of}" for each, origin in pairs])


@chunk_stage("replay")
def replay(pair: tuple[Variant, Origin], source: Source, backtest: BacktestSchedule) -> list[Tally]:
    """Run the whole pipeline as it would have run that night, and count its errors."""
    large = backtest.chunks * worker_count(backtest.variants[0].settings) > 2 * IN_MEMORY  # several run at once
    with scratch_folder() as folder:
        return pipeline.replay(source, backtest, *pair, Scratch(folder if large else None))


@step("score")
def score(tallies: Chunks[list[Tally]], backtest: BacktestSchedule, levels: Sequence[str], run: OpenRun) -> Run:
    """Store the errors by level, horizon and method, and finish the run."""
    scores = pipeline.score(list(chain.from_iterable(tallies.summaries(list))))
    notices = pd.DataFrame(map(asdict, backtest.notices), columns=["kind", "node", "message"])
    run.store.save(run.id, {"scores": scores, "notices": notices})
    return finish(run, backtest.timeline, levels, publish=False)
