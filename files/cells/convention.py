"""A choice that holds for a whole file, such as day or month first, though most cells fit either way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from cashcast.arrays import Bools
from cashcast.errors import InputError

Where = Callable[[int], str]  # a cell's position to its line, column and text

_Result = TypeVar("_Result")


class _OverturnedError(Exception):
    """What has been read so far was read the wrong way."""


@dataclass
class Convention:
    """`choice` is one of the two `ways`. It is only assumed until a flag or a cell gives `proof`."""

    ways: tuple[str, str]
    choice: str
    proof: str | None = None

    def weigh(self, only_this: Bools, only_other: Bools, where: Where) -> None:
        """Take in the cells that fit only the present choice, and those that fit only the other."""
        if self.proof is None and only_this.any():
            self.proof = where(int(only_this.argmax()))
        if not only_other.any():
            return
        (other,) = set(self.ways) - {self.choice}
        witness = where(int(only_other.argmax()))
        if self.proof is not None:
            raise InputError(
                f"At {witness}: this has {other}, but {self.proof} means {self.choice}. "
                "One way must hold for the whole file: correct whichever is wrong."
            )
        self.choice, self.proof = other, witness
        raise _OverturnedError


def settled(read: Callable[[], _Result]) -> _Result:
    """Read again whenever a cell overturns a convention, which can happen to each only once."""
    while True:
        try:
            return read()
        except _OverturnedError:
            continue


def refuse(faulty: Bools, where: Where, cause: str) -> None:
    if faulty.any():
        raise InputError(f"At {where(int(faulty.argmax()))}: {cause}.")
