"""Where the time of `cashcast.forecast` goes."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any
from unittest.mock import patch

from cashcast.pipeline import stages


@contextmanager
def stage_seconds() -> Iterator[Counter[str]]:
    """CPU seconds, over all threads, of each stage, in their order."""
    seconds: Counter[str] = Counter()

    def timed(name: str, stage: Callable[..., Any], *arguments: Any) -> Any:
        start = time.process_time()
        result = stage(*arguments)
        seconds[name] += time.process_time() - start
        return result

    with ExitStack() as patches:
        for name in stages.__all__:
            patches.enter_context(patch.object(stages, name, partial(timed, name, getattr(stages, name))))
        start = time.process_time()
        yield seconds
        seconds["checking rows, joining tables"] = time.process_time() - start - seconds.total()
