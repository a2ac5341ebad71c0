"""The machines and the placed orders, from a file or from the user's own table."""

from cashcast.errors import InputError
from cashcast.pipeline.refills.machines import Machines, machines_form, machines_of
from cashcast.pipeline.refills.placed import NONE_PLACED, Placed, placed_form, placed_of
from cashcast.settings.operations import Settings
from cashcast.tasks.user_tables import find_user_table


def find_machines(settings: Settings, balances: bool = True) -> Machines:
    refill = settings.refill
    table = find_user_table(machines_form(refill, balances), refill.machines, refill.machines_table, settings)
    if table is None:
        raise InputError("There are no machines to plan. Give --machines FILE, or set refill.machines_table.")
    return machines_of(table, refill)


def find_placed(settings: Settings, machines: Machines) -> Placed:
    refill = settings.refill
    table = find_user_table(placed_form(refill), refill.placed, refill.placed_table, settings)
    return NONE_PLACED if table is None else placed_of(table, machines)


def check_files(settings: Settings) -> None:
    """Before a run, so that a fault in a file that was named on the command line stores nothing."""
    find_placed(settings, find_machines(settings))
