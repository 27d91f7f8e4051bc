"""Holding BLAS to one thread while any fit runs: its matrices are small, and we bring threads.

OpenBLAS with threads of its own has one limit for the process. MKL and builds on OpenMP have one
for each thread, so each worker sets its own. Apple's Accelerate offers none, and is left alone.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _SharedLimit:
    """One limit, from the start of the first fit to the end of the last.

    threadpoolctl lets only the thread that set OpenBLAS's limit change it, and silently ignores the
    others. Fits start and end on any thread, so the limit is set and lifted by a thread of its own.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    @staticmethod
    def _hold(held: threading.Event, released: threading.Event) -> None:
        try:
            with _libraries().limit(limits=1):
                held.set()
                released.wait()
        finally:
            held.set()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                held, self._released = threading.Event(), threading.Event()
                events = held, self._released
                self._holder = threading.Thread(target=self._hold, args=events, daemon=True)
                try:
                    self._holder.start()
                    held.wait()
                except KeyboardInterrupt:
                    self._released.set()
                    raise
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._released.set()
                self._holder.join()


_shared_limit = _SharedLimit()
_inside = ContextVar("inside serial_blas", default=False)


@contextmanager
def serial_blas() -> Iterator[None]:
    # The second limit is the one that counts where the caller has set a limit of its own.
    with _shared_limit, _libraries().limit(limits=1):
        token = _inside.set(True)
        try:
            yield
        finally:
            _inside.reset(token)


def worker_initializer() -> Callable[[], None] | None:
    """What a thread must run first to share this one's limit, if this one has it.

    The thread must end before `serial_blas` does, as nothing lifts its limit.
    """
    return _limit_this_thread if _inside.get() else None


def _limit_this_thread() -> None:
    for library in _libraries().lib_controllers:
        if library.internal_api != "openblas" or library.threading_layer == "openmp":
            library.set_num_threads(1)
