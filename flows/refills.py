"""Planning the morning's refills again."""

from datetime import date

from prefect import flow

from cashcast.flows.forms import RefillForm
from cashcast.settings.operations import DEFAULTS
from cashcast.tasks.databases import open_store
from cashcast.tasks.monitoring import announce_plan
from cashcast.tasks.refills.replanning import Replanned, replan
from cashcast.tasks.runs import run_name
from cashcast.tasks.steps import log_warnings, step, steps
from cashcast.tasks.time_limit import time_limit

_replan = step("plan refills")(replan)


@flow(flow_run_name=run_name, persist_result=False)
def refills(as_of: date | None = None, publish: bool = True, settings: RefillForm = DEFAULTS) -> Replanned:
    """Plan refills again, from the published forecast and newer balances.

    Args:
        as_of: The day at whose close the balances were read, if they have no dates. By default the forecast's.
        publish: Put the plan in place of the published one. Otherwise it is only shown, as an artifact.
        settings: The refill settings that are left empty are those of the published run.
    """
    with steps(settings), time_limit(settings):
        replanned = _replan(settings, as_of, publish)
        notices = replanned.plan.notices
        log_warnings([*replanned.warnings, *notices["message"][notices["kind"] == "refill"]])
        announce_plan(open_store(settings), replanned.run, replanned.plan, published=publish)
    return replanned
