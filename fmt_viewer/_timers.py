"""Calls that are put off, and that never keep the process from ending."""

import threading
from collections.abc import Callable


def after(seconds: float, call: Callable[..., object], *arguments: object) -> None:
    timer = threading.Timer(seconds, call, arguments)
    timer.daemon = True
    timer.start()


def gathered(seconds: float, call: Callable[[], object]) -> Callable[[], None]:
    """A function that asks for `call` in `seconds`. Those who ask meanwhile share that one."""
    due = threading.Lock()

    def run() -> None:
        due.release()
        call()

    def ask() -> None:
        if due.acquire(blocking=False):
            after(seconds, run)

    return ask
