"""Where the time of `cashcast.forecast` goes."""

import inspect
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock
from typing import Any
from unittest.mock import patch

from cashcast.pipeline import api, run


@contextmanager
def stage_seconds() -> Iterator[Counter[str]]:
    """CPU seconds, over all threads, of each function that the run calls, in the order of first use."""
    seconds: Counter[str] = Counter()
    lock = Lock()

    def timed(name: str, stage: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            start = time.thread_time()
            result = stage(*arguments, **options)
            with lock:
                seconds[name] += time.thread_time() - start
            return result

        return call

    functions = inspect.getmembers(run, inspect.isfunction)
    stages = [(run, name) for name, function in functions if function.__module__ != run.__name__]
    with ExitStack() as patches:
        for module, name in [(api, "observations_from_frame"), *stages]:
            patches.enter_context(patch.object(module, name, timed(name, getattr(module, name))))
        start = time.process_time()
        yield seconds
        seconds["splitting rows, joining tables"] = time.process_time() - start - seconds.total()
