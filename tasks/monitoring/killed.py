"""A killed process cannot tell Prefect, whose UI would show it as running for ever. The store knows better."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.states import Crashed

from cashcast.runs import Run

_AFTERMATH = timedelta(hours=6)  # far longer than a flow goes on for once its run has finished
_UNREPORTED = "The run finished and its results were stored, but its process ended before it could tell Prefect."


def close_killed_runs(runs: Sequence[Run]) -> None:
    """`runs` are newest first. A flow run that was retried from the UI has several, and the newest counts."""
    newest = {UUID(run.flow_run_id): run for run in reversed(runs) if run.flow_run_id}
    over = [flow_run_id for flow_run_id, run in newest.items() if _is_over(run)]
    if not over:
        return
    still_running = FlowRunFilter.model_validate({"id": {"any_": over}, "state": {"type": {"any_": ["RUNNING"]}}})
    with get_client(sync_client=True) as client:
        for flow_run in client.read_flow_runs(flow_run_filter=still_running):
            client.set_flow_run_state(flow_run.id, Crashed(message=newest[flow_run.id].error or _UNREPORTED))


def _is_over(run: Run) -> bool:
    return run.status == "failed" or (run.finished_at is not None and run.finished_at < datetime.now(UTC) - _AFTERMATH)
