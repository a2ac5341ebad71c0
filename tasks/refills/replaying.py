"""The replay of refills as tasks of the backtest flow."""

from dataclasses import asdict

import pandas as pd
from prefect import get_run_logger

from cashcast.pipeline.refills.replay import Replay, replay_refills, set_up_replay
from cashcast.pipeline.scratch import Scratch
from cashcast.results import COLUMNS
from cashcast.settings.operations import Settings
from cashcast.tasks.inputs import Inputs
from cashcast.tasks.pools.folders import scratch_folder
from cashcast.tasks.progress import listener
from cashcast.tasks.refills.inputs import find_machines
from cashcast.tasks.runs import OpenRun
from cashcast.tasks.steps import step

_REPLAY = "replay refills"


@step("choose the weeks to replay")
def choose_weeks(inputs: Inputs, settings: Settings) -> Replay:
    """The last ones of the history, and the machines' capacities and terms."""
    machines = find_machines(settings, balances=False) if settings.refill.is_given else None
    return set_up_replay(inputs.source, settings, settings.refill, machines, inputs.events)


@step(_REPLAY)
def replay(weeks: Replay, run: OpenRun) -> None:
    """Plan each past morning as it would have been planned, beside a fixed cycle, min/max and perfect foresight."""
    with scratch_folder() as folder:
        scores, notices = replay_refills(weeks, Scratch(folder), lambda *count: listener().working(_REPLAY, *count))
    remarks = pd.DataFrame(map(asdict, notices), columns=list(COLUMNS["notices"]))
    run.store.save(run.id, {"refill_scores": scores, "notices": remarks})
    costs = ", ".join(f"{policy} {cost:,.0f}" for policy, cost in zip(scores["policy"], scores["cost"], strict=True))
    get_run_logger().info("Costs: %s.", costs)
