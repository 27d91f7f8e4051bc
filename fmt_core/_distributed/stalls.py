"""Noticing workers that Dask has paused for lack of memory, and would leave paused for ever."""

import gc
import sys
import time
from typing import Any

from fmt_core._system.limits import TooLargeError, return_freed_memory

_CHECK_SECONDS, _PATIENCE_SECONDS = 3.0, 90.0


def _stalled(dask_scheduler: Any) -> list[str]:
    """The paused workers, if no task is running anywhere that could free their memory."""
    workers = dask_scheduler.workers.values()
    if any(worker.executing for worker in workers):
        return []
    return [worker.address for worker in workers if worker.status.name == "paused"]


def _make_room() -> None:
    """After a shuffle, Arrow and glibc each keep tens of megabytes that Dask counts as in use."""
    gc.collect()
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    return_freed_memory()


class StallWatch:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked = self._moving = time.monotonic()

    def check(self) -> None:
        """Call this often while waiting. It raises if the workers cannot be got going again."""
        if time.monotonic() < self._checked + _CHECK_SECONDS:
            return
        paused, self._checked = self._client.run_on_scheduler(_stalled), time.monotonic()
        if not paused:
            self._moving = self._checked
        elif self._checked > self._moving + _PATIENCE_SECONDS:
            raise TooLargeError(
                f"Dask has paused {len(paused)} of its workers for lack of memory, and no task is "
                "running; give each worker more memory or fewer threads, or use smaller chunks"
            )
        else:
            self._client.run(_make_room, workers=paused, on_error="ignore")
