"""What a run that may be published does with its set-up."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from prefect import get_run_logger

from cashcast.errors import InputError
from cashcast.notices import Notice
from cashcast.pipeline.preparing.setup import Setup
from cashcast.tasks.advice import for_this_run
from cashcast.tasks.steps import log_warnings


def refuse_future(setup: Setup) -> None:
    """Once published, an origin in the future would keep every nightly run out of the views."""
    if setup.settings.as_of and setup.timeline.as_of > max(setup.latest_row, date.today()):
        raise InputError(
            f"--as-of {setup.settings.as_of} is in the future, and the history ends on {setup.latest_row}. "
            "Give an earlier one, or leave it out."
        )


def accept(setup: Setup, of_the_inputs: Sequence[Notice]) -> Setup:
    """Check the origin, add the notices of the other inputs, and log what was decided."""
    refuse_future(setup)
    setup = replace(setup, notices=(*of_the_inputs, *setup.notices))
    for notice in setup.notices:
        if not notice.is_warning:
            get_run_logger().info("%s", for_this_run(notice.message))
    log_warnings([notice.message for notice in setup.notices if notice.is_warning])
    return setup
