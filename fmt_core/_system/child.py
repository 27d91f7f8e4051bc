"""Running code that may crash, such as VTK's readers and renderer, in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import psutil

_POLL_SECONDS = 0.05


class ChildFailedError(Exception):
    """The child `crashed`, or else it passed a limit. `output` is what it printed."""

    def __init__(self, reason: str, output: str = "", *, crashed: bool = False) -> None:
        super().__init__(reason)
        self.output, self.crashed = output, crashed


def interpreter() -> str | None:
    """This Python's own. In a program that embeds it, `sys.executable` is that program."""
    if getattr(sys, "frozen", False):
        return None
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    names = "bin/python{}.{}".format(*sys.version_info), "Scripts/python.exe", "python.exe"
    places = (Path(root, name) for root in (sys.prefix, sys.base_prefix) for name in names)
    return next((str(place) for place in places if place.is_file()), None)


def child_environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def run_in_child(
    module: str, arguments: Sequence[str], *, seconds: float, memory: float = float("inf")
) -> None:
    """Call `module.main(*arguments)` in a new interpreter, within a time and resident bytes.

    Unlike `multiprocessing`, this never imports the caller's script again, so it is safe in one
    with no `__main__` guard, and in a notebook. With no interpreter to start, it is called here.
    """
    if (python := interpreter()) is None:
        return import_module(module).main(*arguments)
    code = f"import sys; from {module} import main; main(*sys.argv[1:])"
    command, environment = [python, "-P", "-c", code, *arguments], child_environment()
    deadline = time.monotonic() + seconds
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
        )
        try:
            while child.poll() is None:
                if time.monotonic() > deadline:
                    raise ChildFailedError(f"took more than {seconds:g} s")
                if _resident_bytes(child.pid) > memory:
                    raise ChildFailedError(f"needed more than {memory / 2**30:g} GiB of memory")
                time.sleep(_POLL_SECONDS)
        finally:
            child.kill()
            child.wait()
        if child.returncode:
            log.seek(0)
            raise ChildFailedError("crashed", log.read().decode(errors="replace"), crashed=True)


def _resident_bytes(pid: int) -> int:
    # On Windows, an environment's python.exe starts the real one as its child.
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (process, *process.children()))
    return 0
