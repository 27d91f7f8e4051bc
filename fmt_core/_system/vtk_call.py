"""Calling VTK's readers and writers, which report failure only to a log and ignore Ctrl-C."""

import logging
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from fmt_core._system.hush import hushed

_ONE_LISTENER = threading.Lock()


class VtkError(ValueError):
    """The first error that VTK logged, or else what PyVista raised."""


def call_vtk(work: Callable[[], Any]) -> Any:
    """The result of `work()`, with nothing printed."""
    import pyvista as pv
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    with _ONE_LISTENER, pv.vtk_verbosity("off"):
        previous, log = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
        vtkOutputWindow.SetInstance(log)
        # PyVista passes some errors on to the root logger, which without a handler prints them.
        logging.root.addHandler(quiet := logging.NullHandler())
        try:
            outcome = _interruptibly(hushed(UserWarning)(work))
        finally:
            logging.root.removeHandler(quiet)
            vtkOutputWindow.SetInstance(previous)
    text = log.GetOutput()
    for entry in (text.decode(errors="replace") if isinstance(text, bytes) else text).split("\n\n"):
        if re.search(r"^ERROR|Error reading|[Uu]nexpected (EOF|end)", entry.strip()):
            raise VtkError(
                re.sub(r"(?s)^.*?line \d+\s*(\w+ \(\w+\): )?", "", entry, count=1).strip()
            )
    error = outcome.exception()
    if error and not isinstance(error, MemoryError):
        raise VtkError(str(error) or type(error).__name__)
    return outcome.result()


def _interruptibly(work: Callable[[], Any]) -> Future[Any]:
    """Wait for `work` on another thread, so that this one can take Ctrl-C."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:  # Each of some seventy readers fails in its own way.
            outcome.set_exception(error)

    threading.Thread(target=run, name="VTK", daemon=False).start()
    while not wait([outcome], 0.1).done:
        pass
    return outcome
