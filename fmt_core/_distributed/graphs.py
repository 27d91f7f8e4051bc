"""Running Dask graphs, with progress and cancellation."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import dask
import numpy as np

from fmt_core._distributed.stalls import StallWatch
from fmt_core._system.workers import FitCancelled, Progress

_FAN_IN = 8


def shared(value: Any) -> Any:
    """One node of the graph, so that `value` goes once to each worker, and not with each task."""
    return dask.delayed(value, traverse=False)


def reduced(parts: Sequence[Any], join: Callable[[list[Any]], Any]) -> Any:
    """`join` up a tree of a fixed shape, so that rounding is the same whichever task is first."""
    while len(parts) > 1:
        starts = range(0, len(parts), _FAN_IN)
        parts = [dask.delayed(join)(list(parts[start : start + _FAN_IN])) for start in starts]
    return parts[0]


class Runner:
    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._done = progress, 0.0

    def _report(self, fraction: float) -> None:
        answer = self._progress(fraction) if self._progress else None
        if answer is False or answer is np.False_:
            raise FitCancelled("the fit was cancelled by its progress callback")

    def run(self, tasks: Sequence[Any], share: float) -> list[Any]:
        """The results of `tasks`, which take this `share` of the work that is left."""
        start, self._done = self._done, self._done + share * (1 - self._done)
        self._report(start)
        if (client := _client()) is None:
            results = list(dask.compute(*tasks))
        else:
            futures, stalls = client.compute(list(tasks)), StallWatch(client)
            try:
                while (n_done := sum(future.done() for future in futures)) < len(futures):
                    for future in futures:
                        if future.status == "error":
                            future.result()
                    self._report(start + (self._done - start) * n_done / len(futures))
                    stalls.check()
                    time.sleep(0.02 + 1e-5 * len(futures))
                results = client.gather(futures)
            finally:
                client.cancel(futures)
        self._report(self._done)
        return results


def _client() -> Any:
    try:
        from distributed import Client

        return Client.current()
    except (ImportError, ValueError):
        return None
