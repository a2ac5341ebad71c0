"""Run a command as a user would, and measure it with every process that it starts."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Usage:
    """`peak_gib` is the largest sum of resident sizes that was seen, so shared pages count more than once."""

    seconds: float
    peak_gib: float
    output: str


def measure(command: Sequence[object], folder: Path, environment: Mapping[str, str]) -> Usage:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start, peak = time.perf_counter(), 0
        with psutil.Popen(list(map(str, command)), cwd=folder, env=environment, stdout=output, stderr=errors) as root:
            while root.poll() is None:
                peak = max(peak, _resident(root))
                with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                    root.wait(_POLL_SECONDS)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if root.returncode:
            sys.exit(f"{errors.read()}\n{' '.join(map(str, command))} exited with {root.returncode}")
        return Usage(seconds, peak / 2**30, output.read())


def _resident(root: psutil.Process) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
    return total
