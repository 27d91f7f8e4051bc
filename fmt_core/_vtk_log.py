"""VTK's readers and writers report failure only to a log. This listens to it."""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_ONE_LISTENER = threading.RLock()


@contextmanager
def vtk_errors() -> Iterator[list[str]]:
    """Silence VTK. When the block ends, the list holds the errors that it logged."""
    import pyvista as pv
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    errors: list[str] = []
    with _ONE_LISTENER, pv.vtk_verbosity("off"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The VTK reader")
        previous, log = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
        vtkOutputWindow.SetInstance(log)
        # PyVista passes some errors on to the root logger, which without a handler prints them.
        logging.root.addHandler(quiet := logging.NullHandler())
        try:
            yield errors
        finally:
            logging.root.removeHandler(quiet)
            vtkOutputWindow.SetInstance(previous)
    text = log.GetOutput()
    for entry in (text.decode(errors="replace") if isinstance(text, bytes) else text).split("\n\n"):
        if re.search(r"^ERROR|Error reading|[Uu]nexpected (EOF|end)", entry.strip()):
            errors.append(re.sub(r"(?s)^.*?line \d+\s*(\w+ \(\w+\): )?", "", entry, count=1))
