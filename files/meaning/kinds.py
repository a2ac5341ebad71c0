"""A column that tells withdrawals from deposits and the like, whose rows must not be summed together."""

import shlex
from collections.abc import Iterator, Mapping

import numpy as np

from cashcast.errors import InputError
from cashcast.files.history.unused import KindTotals
from cashcast.files.layout.transaction_words import (
    Movement,
    are_kinds,
    movement,
    names_a_card,
    names_a_type,
    names_kinds,
)
from cashcast.notices import Notice

_SIZE_RATIO = 2  # between two kinds' typical amounts; customers of different cards or banks differ by much less
_SHARE_GAP = 0.5  # between their shares of negative amounts, or of whole notes: most of one and few of the other
_STANDARD_ERRORS = 5  # hundreds of pairs of kinds may be compared, and none should differ so far by chance
_LEAST_ROWS = 5  # of a kind, for its amounts to have a spread


def check_kinds(tallies: Mapping[str, KindTotals], told_to_sum: bool) -> list[Notice]:
    """Raises InputError for such a column. If only its amounts betray it, `told_to_sum` makes that a warning."""
    notices = []
    mixed = {name: tally for name, tally in tallies.items() if tally.varies_in_a_series and not tally.is_full}
    for name, tally in mixed.items():
        if _are_named_as_kinds(name, tally):
            raise InputError(_question(name, tally, "kinds of transaction"))
    for name, tally in mixed.items():
        if not tally.varies_in_a_day:
            continue
        if not any(_differences(tally)):
            message = f"The rows of every {name!r} are summed: {_listed(tally)}. To leave some out, pass --where."
            notices.append(Notice("choice", message))
        elif told_to_sum:
            notices.append(Notice("unusual", _question(name, tally, "rows whose amounts are quite unlike")))
        else:
            raise InputError(_question(name, tally, "rows whose amounts are quite unlike"))
    return notices


def _are_named_as_kinds(name: str, tally: KindTotals) -> bool:
    found = set(map(movement, tally.kinds))
    if found == {Movement.PAYOUT} or (Movement.OTHER not in found and any(map(names_a_card, tally.kinds))):
        return False
    sure = tally.varies_in_a_day or {Movement.PAYOUT, Movement.OTHER} <= found
    return names_kinds(name) or (names_a_type(name) and tally.varies_in_a_day) or (sure and are_kinds(tally.kinds))


def _differences(tally: KindTotals) -> Iterator[bool]:
    """Whether two kinds differ in the size of their amounts, in their sign, or in being whole notes."""
    rows, *sums = tally.sums[:, tally.sums[0] >= _LEAST_ROWS]
    size, square, negative, whole = (each / rows for each in sums)
    for mean, variance, least in (
        (size, (square - size**2).clip(0), np.log(_SIZE_RATIO)),
        (negative, negative * (1 - negative), _SHARE_GAP),
        (whole, whole * (1 - whole), _SHARE_GAP),
    ):
        gap, error = np.subtract.outer(mean, mean), np.sqrt(np.add.outer(variance / rows, variance / rows))
        yield bool(((gap >= least) & (gap >= _STANDARD_ERRORS * error)).any())


def _listed(tally: KindTotals) -> str:
    return ", ".join(f"{kind!r} ({int(tally.sums[0, code]):,})" for kind, code in tally.kinds.items())


def _question(name: str, tally: KindTotals, what: str) -> str:
    payouts = [kind for kind in tally.kinds if movement(kind) is Movement.PAYOUT]
    others = [kind for kind in tally.kinds if movement(kind) is Movement.UNKNOWN]
    known = payouts or (others if len(others) == 1 else [])
    flags = " ".join(f"--where {shlex.quote(f'{name}={kind}')}" for kind in known or ["VALUE"])
    return (
        f"The column {name!r} separates {what}, and a day's sum adds them together: {_listed(tally)}. "
        f"Keep the cash that was paid out, with {flags}. Repeat --where for each kind that counts."
    )
