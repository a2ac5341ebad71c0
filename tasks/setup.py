"""What a run that may be published does with its set-up."""

import logging
from datetime import date

from prefect import get_run_logger

from cashcast.errors import InputError
from cashcast.pipeline.preparing.setup import Setup

_MOST_LOGGED = 50  # notices, lest they bury the log; the store and the artifacts have the rest


def refuse_future(setup: Setup) -> None:
    """Once published, an origin in the future would keep every nightly run out of the views."""
    if setup.settings.as_of and setup.timeline.as_of > max(setup.latest_row, date.today()):
        raise InputError(
            f"--as-of {setup.settings.as_of} is in the future, and the history ends on {setup.latest_row}. "
            "Give an earlier one, or leave it out."
        )


def accept(setup: Setup) -> None:
    """Check the origin, and log what was decided."""
    refuse_future(setup)
    for notice in setup.notices[:_MOST_LOGGED]:
        get_run_logger().log(logging.WARNING if notice.is_warning else logging.INFO, "%s", notice.message)
