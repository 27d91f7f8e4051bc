"""Keeping what depends only on the geometry from one step of a series to the next."""

import hashlib
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from fmt_core._system.workers import Progress

Kept = TypeVar("Kept")


def fingerprint(array: np.ndarray) -> bytes:
    """A short key that is equal for arrays with equal contents."""
    return hashlib.sha256(np.ascontiguousarray(array).data).digest()


class StepMemory:
    """Results that the next step can use again. What a step does not use is then forgotten.

    `progress` is told of the slow work that a result may need.
    """

    def __init__(self) -> None:
        self._present: dict[Hashable, Any] = {}
        self._earlier: dict[Hashable, Any] = {}
        self.progress: Progress | None = None

    def next_step(self) -> None:
        self._earlier, self._present = self._present, {}

    def once(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What `make` gives, unless this step or the last one has made it under this `key`."""
        if key not in self._present:
            self._present[key] = self._earlier[key] if key in self._earlier else make()
        kept: Kept = self._present[key]
        return kept
