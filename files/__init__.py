"""Users' files. In through `formats`, `layout`, `cells`, `history` and `meaning`, and out through `output`.

The names are loaded on first use, so that a command pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cashcast.files.hierarchy import SeriesPaths as SeriesPaths
    from cashcast.files.hierarchy import read_hierarchy as read_hierarchy
    from cashcast.files.options import ReadOptions as ReadOptions
    from cashcast.files.output.export import write_table as write_table
    from cashcast.files.reading import Reading as Reading
    from cashcast.files.reading import read_history as read_history
    from cashcast.files.variables import read_table as read_table

_NAMES = {
    "variables": ("read_table",),
    "hierarchy": ("SeriesPaths", "read_hierarchy"),
    "options": ("ReadOptions",),
    "reading": ("Reading", "read_history"),
    "output.export": ("write_table",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
