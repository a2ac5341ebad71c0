"""What a finished run leaves in Prefect: artifacts to read, and events to alert on."""

from cashcast.tasks.monitoring.watch import announce_plan, describe_backtest, monitor

__all__ = ["announce_plan", "describe_backtest", "monitor"]
