"""A morning's machines as the book keeps them: each one's balance, and its terms as JSON under their digest."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.frequency import day_date
from cashcast.pipeline.refills.machines import NEVER, Machines, read_machines
from cashcast.rows import NO_DAY
from cashcast.settings.refills import RefillSettings

StoredTerms = Mapping[str, Any]  # A machine's cells as its table would give them, and its `calendar`.


def stored_terms(machines: Machines, calendars: np.ndarray) -> tuple[list[str], dict[str, StoredTerms]]:
    """Each machine's id of its terms, and the terms by those ids."""
    own = (machines.site, machines.currency, machines.back_on, machines.closes, calendars)
    keys = zip(*(each.tolist() for each in (*own, *(term.codes for term in machines.terms.values()))), strict=True)
    ids_by_key: dict[tuple[Any, ...], str] = {}
    ids, by_id = [], {}
    for row, key in enumerate(keys):
        if key not in ids_by_key:
            text = json.dumps(_cells(machines, row) | {"calendar": calendars[row]}, default=str, sort_keys=True)
            ids_by_key[key] = hashlib.blake2b(text.encode(), digest_size=16).hexdigest()
            by_id[ids_by_key[key]] = json.loads(text)
        ids.append(ids_by_key[key])
    return ids, by_id


def machines_with(terms: Sequence[StoredTerms], capacity: Floats) -> Machines:
    """A machine for each set of terms, in their order. The ids are only their positions."""
    positions = [f"{position:012d}" for position in range(len(terms))]
    table = pd.DataFrame(terms, dtype=object).drop(columns="calendar").assign(series_id=positions, capacity=capacity)
    return replace(read_machines(table, RefillSettings(), balances=False), notices=())


def _cells(machines: Machines, row: int) -> dict[str, object]:
    cells = {name: term.values[term.codes[row]] for name, term in machines.terms.items()}
    cells |= {"site": machines.site[row], "currency": machines.currency[row]}
    back_on, closes = machines.back_on[row], machines.closes[row]
    if back_on != NO_DAY:
        cells["out_of_service"] = "yes" if back_on == NEVER else day_date(back_on)
    if closes != NEVER:
        cells["closes"] = day_date(closes)
    return {name: cell for name, cell in cells.items() if cell not in (None, "", (), {})}
