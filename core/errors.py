"""What the user is told when the fault is in what they gave."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 20  # A longer list would bury the message.


class InputError(ValueError):
    """Bad input or settings. The message names the cause and the remedy."""


class RunError(RuntimeError):
    """The work could not be done, for a cause outside the program. The message says what it was."""


class InputWarning(UserWarning):
    """Input that was usable, but not as it stood."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest ones that do."""
    names = {each.casefold(): each for each in valid}
    nearest = [names[each] for each in get_close_matches(name.casefold(), names, n=3)]
    listed = list(names.values())
    remedy = f"Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
    if listed and (len(listed) <= _MOST_LISTED or not nearest):
        more = ", …" if len(listed) > _MOST_LISTED else "."
        remedy += f" Choose from: {', '.join(listed[:_MOST_LISTED])}{more}"
    return InputError(f"Unknown {kind} {name!r}. {remedy.strip() or 'There are none to choose from.'}")
