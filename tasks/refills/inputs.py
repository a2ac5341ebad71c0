"""The machines and the placed orders, from a file or from the user's own table."""

import numpy as np
import pandas as pd

from cashcast.errors import InputError
from cashcast.pipeline.preparing.profile import net_outflows
from cashcast.pipeline.refills.machines import Machines, machines_form, machines_of
from cashcast.pipeline.refills.placed import NONE_PLACED, Placed, placed_form, placed_of
from cashcast.pipeline.refills.plausibility import against_flows
from cashcast.settings.operations import Settings
from cashcast.tasks.user_tables import find_source, find_user_table

_SAMPLED_SERIES, _SAMPLED_DAYS = 250, 56  # enough to tell an amount from one that is a thousand times off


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
    """Before a run, so that a fault in a file that was named on the command line stores nothing.

    Amounts that fit both decimal marks are held against the history that is there already.
    """
    machines = find_machines(settings)
    placed, source = find_placed(settings, machines), find_source(settings)
    if source and (machines.assumed_mark or placed.assumed_mark):
        rows = source.parts(_SAMPLED_SERIES)[0].read(settings.as_of)
        lately = rows.days > rows.days.max(initial=0) - _SAMPLED_DAYS
        moved = np.bincount(rows.series[lately], np.nan_to_num(np.abs(net_outflows(rows)[lately])), len(rows.ids))
        against_flows(machines, placed, pd.Index(rows.ids), moved / _SAMPLED_DAYS)
