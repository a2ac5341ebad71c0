"""Where chunks wait between stages, so that memory is bounded by the chunk and not by the fleet."""

import pickle
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar, cast

_Value = TypeVar("_Value")

# With this many chunks or fewer, the disk would save little beside the threads' own working arrays.
IN_MEMORY = 5


@dataclass(repr=False)
class Kept(Generic[_Value]):
    """A value, in memory or in a file."""

    value: _Value | None
    file: Path | None

    def get(self) -> _Value:
        if self.file is None:
            return cast(_Value, self.value)
        with self.file.open("rb") as stream:
            return cast(_Value, pickle.load(stream))

    def take(self) -> _Value:
        """The value, for the last time."""
        value = self.get()
        self.discard()
        return value

    def discard(self) -> None:
        self.value = None
        if self.file:
            self.file.unlink()


@dataclass(frozen=True)
class Scratch:
    """Keeps values in `folder`, which the caller makes and removes, or in memory if there is none."""

    folder: Path | None = None

    def keep(self, value: _Value) -> Kept[_Value]:
        if self.folder is None:
            return Kept(value, None)
        with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as stream:
            pickle.dump(value, stream, protocol=pickle.HIGHEST_PROTOCOL)
        return Kept(None, Path(stream.name))
