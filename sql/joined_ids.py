"""An id that is made of several columns of the user's table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from cashcast.labels import as_text
from cashcast.settings.columns import ID_JOINT
from cashcast.sql.layout import Reader
from cashcast.sql.packed import Packed


@dataclass(frozen=True)
class _JoinedKey:
    """`first` is the first column's cell as the driver gave it, by which the database can find the series again."""

    first: object
    id: str

    def __str__(self) -> str:
        return self.id


@dataclass(frozen=True)
class JoinedIds:
    """A `Reader`. The `inner` one takes the first column for the id, and the `others` for its first levels."""

    inner: Reader
    others: int

    def read(self, connection: Connection, keys: Sequence[object] | None, until: date | None) -> Iterator[Packed]:
        wanted = None if keys is None else set(map(as_text, keys))
        firsts = None if keys is None else list({key.first for key in keys if isinstance(key, _JoinedKey)})
        for packed in self.inner.read(connection, firsts, until):
            parts = [part.rstrip() for part in (packed.id, *packed.path[: self.others])]
            name = ID_JOINT.join(parts) if all(parts) else ""
            if wanted is None or name in wanted:
                yield packed._replace(id=name, path=packed.path[self.others :], key=_JoinedKey(packed.key, name))

    def present(self, connection: Connection, keys: Sequence[object]) -> list[object]:
        return [each.key for each in self.read(connection, keys, None)]
