"""What a finished forecast leaves in Prefect: artifacts to read, and events to alert on."""

from cashcast.tasks.monitoring.watch import monitor

__all__ = ["monitor"]
