"""Compiled code is reused until any of the source changes."""

import shutil
import subprocess
import sys

from cashcast import arrays

CALLEE = "from cashcast.arrays import kernel\n\n@kernel\ndef inner():\n    return {}\n"
CALLER = """
from cashcast.arrays import kernel
from cashcast.models.callee import inner

@kernel
def outer():
    return inner()

print(outer(), len(outer.stats.cache_hits))
"""


def test_a_kernel_is_compiled_again_when_one_that_it_calls_in_another_file_changes(tmp_path):
    def value_and_cache_hits():
        command = [sys.executable, "-B", "-c", "import cashcast.models.caller"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.split()

    (models := tmp_path / "cashcast" / "models").mkdir(parents=True)
    shutil.copy(arrays.__file__, models.parent)
    for folder in (models, models.parent):
        (folder / "__init__.py").touch()
    (models / "caller.py").write_text(CALLER)
    (models / "callee.py").write_text(CALLEE.format(1))
    assert value_and_cache_hits() == ["1", "0"]
    assert value_and_cache_hits() == ["1", "1"]
    (models / "callee.py").write_text(CALLEE.format(2))
    assert value_and_cache_hits() == ["2", "0"]
