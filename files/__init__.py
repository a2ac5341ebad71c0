"""Users' files, in and out.

A file of any format (`formats`) becomes a `grid` of cells, in which `table` finds the header and `layout` the columns.
`scan` reads the cells (`dates`, `numbers`, `names`) and passes over the `clutter`; `spill` regroups the rows by series;
and `reading` checks them all before it hands any on.

The names are loaded on first use, so that the command line can take `ReadOptions` without pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cashcast.files.options import ReadOptions

if TYPE_CHECKING:
    from cashcast.files.export import write_table
    from cashcast.files.hierarchy import Hierarchy, read_hierarchy
    from cashcast.files.reading import Reading, read_history
    from cashcast.files.tables import read_events, read_table

__all__ = [
    "Hierarchy",
    "ReadOptions",
    "Reading",
    "read_events",
    "read_hierarchy",
    "read_history",
    "read_table",
    "write_table",
]

_MODULES = {
    "Hierarchy": "hierarchy",
    "Reading": "reading",
    "read_events": "tables",
    "read_hierarchy": "hierarchy",
    "read_history": "reading",
    "read_table": "tables",
    "write_table": "export",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
