import pandas as pd
import pytest

from cashcast.files.formats import delimited
from cashcast.files.history import spill
from tests.files.samples import Read, text


@pytest.fixture
def save(tmp_path):
    """A frame, rows, text or bytes as a file."""

    def save(content, name="history.csv"):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        content = text(content) if isinstance(content, list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: Read(save(content), **options)


@pytest.fixture
def small_blocks(monkeypatch):
    """A file of a few thousand rows is then read as a very large one is."""
    monkeypatch.setattr(delimited, "CHUNK", 5000)
    monkeypatch.setattr(spill, "BATCH_ROWS", 500)
    monkeypatch.setattr(spill, "IN_MEMORY", 1000)
