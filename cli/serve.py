"""`cashcast serve`."""

import signal
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from cashcast.cli.console import say, tell, warn
from cashcast.cli.options import SettingsOptions

if TYPE_CHECKING:
    from prefect.client.schemas.objects import FlowRun

    from cashcast.deployments.connection import Server
    from cashcast.settings.operations import Settings

Port = Annotated[
    int,
    typer.Option("--port", metavar="PORT", min=0, max=65535, help="Listen on this port, or on any free one with 0."),
]


def serve(*, port: Port = 4200, given: SettingsOptions) -> None:
    """Run forecasts, refill plans and backtests on a schedule, with Prefect's UI to watch them and start more.

    It starts Prefect's server on 127.0.0.1, or joins the one in PREFECT_API_URL. Stop it with Ctrl-C or SIGTERM.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        from cashcast.deployments.hosting import hosted_server

        settings = given.load()
        with hosted_server(port, warn) as server:
            _run(settings, server)
    tell("Stopped.")


def _run(settings: "Settings", server: "Server") -> None:
    import asyncio

    from cashcast.deployments.preflight import preflight
    from cashcast.deployments.runner import run_deployments
    from cashcast.deployments.schedules import next_runs, served_flows

    preflight(settings, warn)
    flows, zone = served_flows(settings.schedule), settings.schedule.timezone
    upcoming = {each.cron: asyncio.run(next_runs(each.cron, zone)) for each in flows if each.cron}
    deployments = [each.deployment(settings) for each in flows]
    tell("Waiting for Prefect's server...")
    server.wait()

    def announce() -> None:
        say(f"Prefect UI: {server.ui_url}")
        for each in flows:
            if each.cron:
                times = ", ".join(f"{time:%a %Y-%m-%d %H:%M}" for time in upcoming[each.cron])
                say(f"{each.full_name}: '{each.cron}' in {zone}, next on {times}")
            else:
                say(f"{each.full_name}: on request")
        if server.is_open:
            warn(
                "Any user of this machine can use the server, and so read its Secret blocks and run code as you. To "
                "close it, set PREFECT_SERVER_API_AUTH_STRING and PREFECT_API_AUTH_STRING to the same user:password."
            )
        tell(
            f"To forecast now, use the UI, or: PREFECT_API_URL={server.api_url} prefect deployment run forecast/nightly"
        )
        tell("Press Ctrl-C to stop.")

    asyncio.run(run_deployments(deployments, server, announce, _tell_outcome))


def _tell_outcome(run: "FlowRun") -> None:
    if run.state:
        why = "" if run.state.is_completed() else f": {run.state.message}"
        tell(f"{run.name}: {run.state.name}{why}")
