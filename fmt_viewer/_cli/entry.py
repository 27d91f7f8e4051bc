"""Running a command, and turning whatever stops it into one line and an exit code."""

import errno
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from fmt_viewer._cli.arguments import UsageError, parse_arguments
from fmt_viewer._timers import after

_INTERRUPTED = 130
_GRACE_SECONDS = 1.0
_REMEDIES = {
    errno.ENOENT: "check the path",
    errno.EEXIST: "choose another name, or pass --overwrite",
    errno.EISDIR: "pass the name of a file",
    errno.EACCES: "choose a file or folder that you may use",
    errno.EROFS: "choose a folder that can be written",
    errno.ENOSPC: "free some space, or write to another disk",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 on failure, 2 for a wrong command line and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with _prompt_interrupts(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            with _few_collections(argv is None):
                options = parse_arguments(sys.argv[1:] if argv is None else argv)
                import_module(f"{__package__}.{options.command}".replace("-", "_")).run(options)
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, MemoryError, RuntimeError) as error:
        _say(f"error: {_explained(error)}")
        return 2 if isinstance(error, UsageError) else 1
    return 0


@contextmanager
def _few_collections(owns_process: bool) -> Iterator[None]:
    """Importing and compiling make millions of objects that last, and that Python would search for
    cycles again and again, and once more at exit. That is a fifth of a short command's time.
    """
    if owns_process:
        gc.set_threshold(100_000)
    try:
        yield
    finally:
        if owns_process:
            gc.freeze()


def _say(message: str) -> None:
    print("fmt-viewer:", *message.split(), file=sys.stderr)


def _explained(error: Exception) -> str:
    if not (isinstance(error, OSError) and error.errno and error.strerror):
        return str(error) or "out of memory; ask for less, or free some"
    message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    remedy = _REMEDIES.get(error.errno)
    return f"{message}; {remedy}" if remedy else message


@contextmanager
def _prompt_interrupts() -> Iterator[None]:
    """Ctrl-C unwinds the command, which removes its partial files, and then ends the process.

    It does not wait for other threads: one that is compiling cannot be stopped.
    """

    def interrupt(*_: object) -> None:
        after(_GRACE_SECONDS, os._exit, _INTERRUPTED)
        raise KeyboardInterrupt

    on_main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    previous = {number: signal.signal(number, interrupt) for number in signals}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
