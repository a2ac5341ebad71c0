"""A column that tells withdrawals from deposits and the like, whose rows must not be summed together."""

import shlex
from collections.abc import Iterator, Mapping

import numpy as np

from cashcast.currencies import names_a_currency
from cashcast.errors import InputError
from cashcast.files.history.scan import Scan
from cashcast.files.history.unused import KindTotals
from cashcast.files.layout.transaction_words import (
    Movement,
    are_kinds,
    movement,
    names_a_card,
    names_a_response,
    names_a_type,
    names_kinds,
)
from cashcast.files.options import ReadOptions
from cashcast.notices import Notice

_SIZE_RATIO = 2  # between two kinds' typical amounts; customers of different cards or banks differ by much less
_SHARE_GAP = 0.5  # between their shares of negative amounts, or of whole notes: most of one and few of the other
_STANDARD_ERRORS = 5  # hundreds of pairs of kinds may be compared, and none should differ so far by chance
_LEAST_ROWS = 5  # of a kind, for its amounts to have a spread


def check_kinds(scan: Scan, options: ReadOptions, told_to_sum: bool) -> list[Notice]:
    """Raises InputError for such a column. If only its amounts betray it, `told_to_sum` makes that a warning."""
    mixed = {name: each for name, each in scan.unused.tallies.items() if each.varies_in_a_series and not each.is_full}
    chose_payouts = any(map(_chooses_a_kind, options.where))
    named = {name: each for name, each in mixed.items() if _are_named_as_kinds(name, each)}
    finer = [name for name, each in named.items() if chose_payouts and _only_divides_payouts(name, each)]
    if separating := {name: each for name, each in named.items() if name not in finer}:
        raise InputError(_question(separating, "kinds of transaction", scan.tables[0].id))
    notices = []
    for name, tally in mixed.items():
        if not tally.varies_in_a_day and name not in finer:
            continue
        if name in finer or not any(_differences(tally)):
            message = f"The rows of every {name!r} are summed: {_listed(tally)}. To leave some out, pass --where."
            notices.append(Notice("choice", message))
            continue
        question = _question({name: tally}, "rows whose amounts are quite unlike", scan.tables[0].id)
        if not told_to_sum:
            raise InputError(question)
        notices.append(Notice("unusual", question))
    return notices


def _chooses_a_kind(condition: str) -> bool:
    name, _, kind = condition.partition("=")
    return movement(kind) is Movement.PAYOUT or (names_kinds(name) and not _always_matters(name))


def _always_matters(name: str) -> bool:
    """Whatever kind of transaction is chosen, currencies must not be summed, nor declined rows counted."""
    return names_a_currency(name) or names_a_response(name)


def _only_divides_payouts(name: str, tally: KindTotals) -> bool:
    """Once another column has chosen the payouts, `Outgoing` beside `Withdrawal` is no reason to ask again."""
    return Movement.OTHER not in map(movement, tally.kinds) and not _always_matters(name)


def _are_named_as_kinds(name: str, tally: KindTotals) -> bool:
    found = set(map(movement, tally.kinds))
    if found == {Movement.PAYOUT} or (Movement.OTHER not in found and any(map(names_a_card, tally.kinds))):
        return False
    sure = tally.varies_in_a_day or {Movement.PAYOUT, Movement.OTHER} <= found
    return names_kinds(name) or (names_a_type(name) and tally.varies_in_a_day) or (sure and are_kinds(tally.kinds))


def _differences(tally: KindTotals) -> Iterator[bool]:
    """Whether two kinds differ in the size of their amounts, in their sign, or in being whole notes."""
    rows, _, *sums = tally.sums[:, tally.sums[0] >= _LEAST_ROWS]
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


def _payout_kinds(tally: KindTotals) -> list[str]:
    """Those that are called payouts, or else the only one that is not called something else."""
    payouts = [kind for kind in tally.kinds if movement(kind) is Movement.PAYOUT]
    unknown = [kind for kind in tally.kinds if movement(kind) is Movement.UNKNOWN]
    return payouts or (unknown if len(unknown) == 1 else [])


def _share_kept(tally: KindTotals) -> float:
    """Of all the amounts, by keeping only the payouts."""
    sizes = tally.sums[1]
    return float(sum(sizes[tally.kinds[kind]] for kind in _payout_kinds(tally)) / sizes.sum())


def _question(columns: Mapping[str, KindTotals], what: str, key: str | None) -> str:
    """The advice is for the column that knows the most cash as payouts. A coarser one would lose some of them."""
    name, *others = sorted(columns, key=lambda each: -_share_kept(columns[each]))
    tally = columns[name]
    cause = f"The column {name!r} separates {what}, and a day's sum adds them together: {_listed(tally)}."
    also = "".join(f" So does {other!r}: {_listed(columns[other])}." for other in others)
    apart = f"give each its own series, with --id {shlex.quote(f'{key},{name}' if key else name)}"
    if names_a_currency(name):
        keep_one = f"--where {shlex.quote(f'{name}={next(iter(tally.kinds))}')}"
        levels = f" --levels {shlex.quote(name)}" if key else ""
        return f"{cause}{also} Keep one currency, as with {keep_one}; or {apart}{levels}."
    kinds = _payout_kinds(tally)
    flags = " ".join(f"--where {shlex.quote(f'{name}={kind}')}" for kind in kinds or ["VALUE"])
    share = f", which is {_share_kept(tally):.0%} of the amounts" if kinds else ""
    cassettes = "" if kinds or "" in tally.kinds else f" If they are a machine's cassettes, {apart}."
    return (
        f"{cause}{also} Keep the cash that was paid out, with {flags}{share}. "
        f"Repeat --where for each kind that counts.{cassettes}"
    )
