"""Timing a trial without its imports, which can take a thousand times as long as the method."""

import importlib
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

IMPORT_SECONDS = 600
"""An import does not count against a trial's limit either, but one that hangs must end."""


class Stopwatch:
    """A clock that stands still during imports. It tells `report` whenever the deadline moves."""

    def __init__(self, report: Callable[[float], None] = lambda deadline: None) -> None:
        self.report, self.deadline = report, math.inf
        self.importing, self.imports = False, 0.0

    def now(self) -> float:
        return time.perf_counter() - self.imports

    @contextmanager
    def running(self, limit: float) -> Iterator[None]:
        """Every import of a module that is not yet loaded passes through `_find_and_load`."""
        machinery: Any = importlib._bootstrap  # type: ignore[attr-defined, unused-ignore]
        load = machinery._find_and_load

        def timed_load(*arguments: Any, **keywords: Any) -> Any:
            if self.importing:
                return load(*arguments, **keywords)
            self.importing, start = True, time.perf_counter()
            self.report(self.deadline + IMPORT_SECONDS)
            try:
                return load(*arguments, **keywords)
            finally:
                taken = time.perf_counter() - start
                self.importing, self.imports = False, self.imports + taken
                self._set(self.deadline + taken)

        machinery._find_and_load = timed_load
        self._set(time.monotonic() + limit)
        try:
            yield
        finally:
            machinery._find_and_load = load
            self._set(math.inf)

    def _set(self, deadline: float) -> None:
        self.deadline = deadline
        self.report(deadline)
