"""Noticing when numba compiles. Some loops are first needed in the middle of a user's fit."""

import time
from collections.abc import Callable
from typing import Any

from numba.core import event

COMPILING = "Compiling the numerical code, which happens only once"


class Compiling(event.Listener):
    """numba compiles under one lock, so these calls never overlap. They do nest."""

    def __init__(self, on_start: Callable[[], None] = lambda: None) -> None:
        self._tell, self._depth, self._since, self._seconds = on_start, 0, 0.0, 0.0
        #: How many functions have been compiled, and how many of those were called from Python.
        self.n_parts = self.n_loops = 0

    @property
    def text(self) -> str:
        return f"{COMPILING} (step {self.n_loops + 1})"

    @property
    def active(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        """How long this process has spent compiling."""
        return self._seconds + (time.perf_counter() - self._since if self.active else 0.0)

    def on_start(self, _: Any) -> None:
        if not self.active:
            self._since = time.perf_counter()
            self._tell()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self.n_parts += 1
        if self._depth == 1:
            self._seconds, self.n_loops = self.seconds, self.n_loops + 1
        self._depth = max(self._depth - 1, 0)
