"""The stages of a forecast. A `chunk_step` is a task for each chunk; a `step` reduces their summaries."""

import logging
from datetime import date

from prefect import get_run_logger

from cashcast.arrays import Floats
from cashcast.history import Observations, Part
from cashcast.pipeline import adjust as adjusting
from cashcast.pipeline import choose as choosing
from cashcast.pipeline import clean as cleaning
from cashcast.pipeline import reconcile as reconciling
from cashcast.pipeline import trim as trimming
from cashcast.pipeline.adjust import Adjusted, Calendar
from cashcast.pipeline.census import take_census
from cashcast.pipeline.choose import Chosen
from cashcast.pipeline.clean import Cleaned
from cashcast.pipeline.experience import Experience, pool_errors
from cashcast.pipeline.intermittency import Classified, classify_intermittency
from cashcast.pipeline.parents import build_parents, sum_by_parent
from cashcast.pipeline.plan import Plan, sample
from cashcast.pipeline.tabulate import tabulate
from cashcast.pipeline.trim import Trimmed
from cashcast.settings.operations import Settings
from cashcast.tasks.chunks import Chunks, chunk_step
from cashcast.tasks.inputs import Inputs
from cashcast.tasks.planning import plan_run
from cashcast.tasks.runs import OpenRun
from cashcast.tasks.steps import step

_MOST_LOGGED = 50  # notices; the store and the artifacts have the rest


@chunk_step("extract")
def extract(part: Part, as_of: date | None) -> Observations:
    """Read the chunk's own rows."""
    return part.read(as_of)


@step("plan")
def plan(rows: Chunks[Observations], inputs: Inputs, settings: Settings) -> Plan:
    """Decide the frequency, the origin, the hierarchy and what a gap means."""
    made = plan_run(list(rows.summaries(take_census)), inputs.source.levels, settings, inputs.events)
    for notice in made.notices[:_MOST_LOGGED]:
        get_run_logger().log(logging.WARNING if notice.is_warning else logging.INFO, "%s", notice.message)
    return made


@chunk_step("clean")
def clean(rows: Observations, plan: Plan) -> Cleaned:
    """Mask outages, outliers and closed days."""
    return cleaning.clean(rows, plan)


@step("learn the calendar")
def learn_calendar(cleaned: Chunks[Cleaned], plan: Plan) -> Calendar:
    """Fit the fleet's weekday, month, holiday, annual and event effects."""
    return adjusting.learn_calendar(cleaned.summaries(sample, plan), plan)


@chunk_step("adjust for the calendar")
def adjust(cleaned: Cleaned, calendar: Calendar, plan: Plan) -> Adjusted:
    """Shrink each series' own effects towards the fleet's, and take them out."""
    return adjusting.adjust(cleaned, calendar, plan)


@chunk_step("detect shifts and trim")
def trim(adjusted: Adjusted, plan: Plan) -> Trimmed:
    """Find the latest level shift, and set aside what came before it."""
    return trimming.trim(adjusted, plan)


@step("add up the parents")
def add_up_parents(series: Chunks[Adjusted], calendar: Calendar, plan: Plan) -> Chunks[Adjusted]:
    """Give each node above the series a history of its own."""
    return Chunks.of(series.pool, build_parents(series.summaries(sum_by_parent, plan), calendar, plan), "parents")


@chunk_step("test for intermittency")
def classify(trimmed: Trimmed, plan: Plan) -> Classified:
    """Compare the median interval between demands with the threshold."""
    return classify_intermittency(trimmed, plan)


@step("try the models")
def try_models(nodes: Chunks[Classified], plan: Plan) -> Experience:
    """Pool every candidate's rolling-origin errors over a sample of the fleet."""
    return pool_errors(nodes.summaries(sample, plan), plan)


@chunk_step("choose and forecast")
def choose(classified: Classified, experience: Experience, plan: Plan) -> Chosen:
    """Weigh the Croston, state space and pattern models for each node, and forecast."""
    return choosing.choose(classified, experience, plan)


@step("reconcile")
def reconcile(chosen: Chunks[Chosen], plan: Plan) -> Floats:
    """Make the children add up to their parent."""
    return reconciling.reconcile(chosen.summaries(reconciling.base_forecasts, plan), plan)


@chunk_step("load")
def load(chosen: Chosen, means: Floats, experience: Experience, plan: Plan, run: OpenRun) -> None:
    """Work out the quantiles and cash needs, and write the chunk's own results."""
    run.store.save(run.id, tabulate(chosen, means, experience, plan))
