"""Results of earlier stages, in one store for the whole process that is bounded in bytes."""

import copy
import threading
import uuid
from collections.abc import Callable, Hashable
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from fmt_core import FMTInterpolator
from fmt_viewer._limits import CACHE_BYTES

Value = TypeVar("Value")

_ENTRY_BYTES = 4096
_ABSENT: Any = object()


def size_of(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, FMTInterpolator):
        return value.nbytes + size_of(value.leaves)
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        value = tuple(value.values())
    return sum(map(size_of, value)) if isinstance(value, tuple) else 0


_lock = threading.Lock()
_store: LRUCache = LRUCache(CACHE_BYTES, getsizeof=lambda value: _ENTRY_BYTES + size_of(value))


class Memo:
    """One explorer's use of the store.

    Results for the built-in functions are the same for everybody, and are shared. Anything made
    from a user's own data or function is filed under its explorer. The last result of each stage is
    also held here, however large or old, so that moving an isovalue never refits.
    """

    def __init__(self) -> None:
        self._owner = uuid.uuid4()
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def aside(self) -> "Memo":
        """The same store and what is held now, for work whose own results need not be held."""
        memo = copy.copy(self)
        memo._latest = dict(self._latest)
        return memo

    def _find(self, stage: str, inputs: Hashable, private: bool) -> tuple[Hashable, Any]:
        key = (self._owner if private else None, stage, inputs)
        with _lock:
            latest_key, latest = self._latest.get(stage, (None, None))
            return key, _store.get(key, latest if latest_key == key else _ABSENT)

    def holds(self, stage: str, inputs: Hashable, private: bool) -> bool:
        return self._find(stage, inputs, private)[1] is not _ABSENT

    def get(
        self,
        stage: str,
        inputs: Hashable,
        private: bool,
        compute: Callable[[], Value],
        hold: bool = True,
    ) -> Value:
        key, value = self._find(stage, inputs, private)
        if value is _ABSENT:
            value = compute()
            # One entry may not push out all the others.
            if size_of(value) <= CACHE_BYTES // 2:
                with _lock:
                    _store[key] = value
        if hold:
            self._latest[stage] = key, value
        return value

    def carried(self, stage: str, inputs: Hashable, update: Callable[[Any], Value]) -> Value:
        """What `update` makes of its own last answer for these `inputs`, or of None."""
        before, last = self._latest.get(stage, (None, None))
        value = update(last if before == inputs else None)
        self._latest[stage] = inputs, value
        return value

    def forget(self) -> None:
        """Drop what is this explorer's alone."""
        with _lock:
            self._latest.clear()
            for key in [key for key in _store if key[0] == self._owner]:
                del _store[key]
