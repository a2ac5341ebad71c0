"""The replay of refills as tasks of the backtest flow."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd
from prefect import get_run_logger

from cashcast.pipeline.backtest.refills import RefillVariant, Replay, replay_refills, set_up_replay
from cashcast.pipeline.scratch import Scratch
from cashcast.policies import REFERENCE
from cashcast.results import COLUMNS
from cashcast.settings.operations import Settings
from cashcast.tasks.comparisons import read_comparisons
from cashcast.tasks.inputs import Inputs
from cashcast.tasks.pools.folders import scratch_folder
from cashcast.tasks.progress import listener
from cashcast.tasks.refills.inputs import find_machines
from cashcast.tasks.runs import OpenRun
from cashcast.tasks.steps import step

_REPLAY = "replay refills"


def compares_refills(settings: Settings, compare: Sequence[str]) -> bool:
    return any(each.changes_refills for each in read_comparisons(settings, compare))


@step("choose the weeks to replay")
def choose_weeks(inputs: Inputs, settings: Settings, compare: Sequence[str] = ()) -> Replay:
    """The last ones of the history, and the machines' capacities and terms: as they are, and in each comparison."""
    comparisons = [each for each in read_comparisons(settings, compare) if each.changes_refills]
    variants = [_variant(REFERENCE, settings), *(_variant(each.name, each.settings) for each in comparisons)]
    return set_up_replay(inputs.source, variants, inputs.events)


@step(_REPLAY)
def replay(weeks: Replay, run: OpenRun) -> None:
    """Plan each past morning as it would have been planned, beside the rules that banks use and perfect foresight."""
    with scratch_folder() as folder:
        scores = replay_refills(weeks, Scratch(folder), lambda *count: listener().working(_REPLAY, *count))
    notices = pd.DataFrame(map(asdict, scores.notices), columns=list(COLUMNS["notices"]))
    run.store.save(run.id, {"refill_scores": scores.by_policy, "machine_scores": scores.by_machine, "notices": notices})
    for variant, rows in scores.by_policy.groupby("variant", sort=False):
        costs = ", ".join(f"{policy} {cost:,.0f}" for policy, cost in zip(rows["policy"], rows["cost"], strict=True))
        get_run_logger().info("Costs%s: %s.", "" if variant == REFERENCE else f" with {variant}", costs)


def _variant(name: str, settings: Settings) -> RefillVariant:
    machines = find_machines(settings, balances=False) if settings.refill.is_given else None
    return RefillVariant(name, settings, settings.refill, machines)
