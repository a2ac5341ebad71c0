"""A killed process cannot tell Prefect, whose UI would show it as running for ever. The store knows better."""

from collections.abc import Sequence
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.states import Crashed

from cashcast.runs import Run


def close_killed_runs(runs: Sequence[Run]) -> None:
    """`runs` are newest first. A flow run that was retried from the UI has several, and the newest counts."""
    newest = {UUID(run.flow_run_id): run for run in reversed(runs) if run.flow_run_id}
    failed = [flow_run_id for flow_run_id, run in newest.items() if run.status == "failed"]
    if not failed:
        return
    with get_client(sync_client=True) as client:
        for flow_run in client.read_flow_runs(flow_run_filter=FlowRunFilter(id=FlowRunFilterId(any_=failed))):
            if flow_run.state and flow_run.state.is_running():
                client.set_flow_run_state(flow_run.id, Crashed(message=newest[flow_run.id].error))
