"""Compiling the numerical loops with numba, and keeping the result between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import numba
import platformdirs

_njit: Any = partial(cast(Any, numba.njit), error_model="numpy", no_cfunc_wrapper=True)


@cache
def _cache_directory() -> Path | None:
    """A writable folder for machine code, named after the sources; None if there is none.

    numba notices a change to a function's own file, but not to the functions that it calls, so
    its default cache goes stale on an upgrade. It may also lie in a read-only installation.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    folder = Path(__file__).parent
    for source in sorted(folder.glob("*.py")):
        digest.update(f"{source} {source.stat().st_mtime}".encode() + source.read_bytes())
    for base in (
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("fmt-viewer", appauthor=False),
        folder / "__pycache__",
    ):
        if not base:
            continue
        directory = Path(base) / digest.hexdigest()[:16]
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            continue
        return directory
    return None


def compiled(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call. It then runs without the interpreter's lock."""
    directory = _cache_directory()
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(directory or "")
    try:
        return _njit(nogil=True, cache=directory is not None)(function)
    finally:
        config.CACHE_DIR = previous


def inner(function: Callable[..., Any]) -> Any:
    """Compile a `function` that only compiled code calls; it is cached as part of its callers."""
    return _njit(no_cpython_wrapper=True)(function)


def is_compiled(method: str = "paper") -> bool:
    """Whether an earlier run has compiled what fitting and evaluating by `method` need."""
    directory = _cache_directory()
    fit = "fit_cells" if method == "paper" else "fit_patches"
    return directory is not None and all(
        any(directory.glob(f"*/*.{name}-*.nbc")) for name in (fit, "evaluate_tree")
    )
