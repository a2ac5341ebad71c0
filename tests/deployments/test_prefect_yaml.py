import asyncio
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from prefect import get_client
from prefect.cli import app as prefect_command
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.workers.process import ProcessWorker

from cashcast.deployments.schedules import served_flows
from cashcast.settings.operations import DEFAULTS, Settings
from cashcast.sql import Store


def test_deploys_to_a_work_pool_whose_worker_runs_the_forecast(prefect_api, warehouse, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WAREHOUSE_URL", f"sqlite:///{warehouse}")
    Path("prefect.yaml").write_text((files("cashcast.deployments") / "prefect.yaml").read_text())
    with get_client(sync_client=True) as client:
        template = ProcessWorker.get_default_base_job_template()
        client.create_work_pool(WorkPoolCreate(name="cashcast", type="process", base_job_template=template))
        monkeypatch.setattr("sys.argv", ["prefect", "--no-prompt", "deploy", "--all"])
        with suppress(SystemExit):
            prefect_command()

        for served in served_flows(DEFAULTS.schedule):
            deployed = client.read_deployment_by_name(served.full_name)
            assert deployed.work_pool_name == "cashcast"
            assert Settings.model_validate(deployed.parameters["settings"]).source.table == "withdrawals"
        flow_run = client.create_flow_run_from_deployment(client.read_deployment_by_name("forecast/nightly").id)
        asyncio.run(ProcessWorker(work_pool_name="cashcast").start(run_once=True))

        assert client.read_flow_run(flow_run.id).state.is_completed()
    assert Store.open(warehouse).published_run().levels == ("region", "city")
