"""Where a run's time goes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from hyperbar.fem.assembly.cache import compile_seconds


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {"compile": 0.0}

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the block's time to `name`, and any part of it spent on compiling to "compile"."""
        start, compiled = time.perf_counter(), compile_seconds()
        try:
            yield
        finally:
            compiling = compile_seconds() - compiled
            self.seconds["compile"] += compiling
            elapsed = time.perf_counter() - start - compiling
            self.seconds[name] = self.seconds.get(name, 0.0) + elapsed
