"""The order of the tests, and which of them share a worker, so that nothing costly is done twice.

One worker compiles the kernels while the other tests SQL, which needs none. From then on they are in numba's cache.
One worker then takes every test that needs the Prefect server, and the other the remaining files, quick ones last.
"""

import gc
from pathlib import Path

import pytest

_TESTS = Path(__file__).parent
_TOGETHER = {"kernels": ("pipeline/test_missing.py", "models"), "sql": ("sql",), "report": ("report",)}
_FIRST_GROUPS = ("kernels", "sql", "prefect")
# The tasks come first because they use no kernel, and then the folders with the longest files.
_FOLDERS = ("tasks", "pipeline", "report", "deployments", "cli", "flows", "")


def pytest_collection_modifyitems(items):
    items.sort(key=_rank)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group(item)))


def pytest_collection_finish():
    """Every library is imported by now, and each full collection of garbage would walk through them all again."""
    gc.freeze()


def _group(item):
    if "prefect_api" in item.fixturenames:
        return "prefect"
    names = (name for name, paths in _TOGETHER.items() if any(_is_under(item, path) for path in paths))
    return next(names, str(item.path))


def _rank(item):
    group = _group(item)
    return (*_FIRST_GROUPS, group).index(group), [_is_under(item, folder) for folder in _FOLDERS].index(True)


def _is_under(item, path):
    return item.path.is_relative_to(_TESTS / path)
