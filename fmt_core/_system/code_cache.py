"""Where the machine code of the compiled loops is kept between runs."""

import hashlib
import os
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

import platformdirs


@cache
def cache_directory() -> Path | None:
    """A writable folder for machine code, named after the sources; None if there is none.

    numba notices a change to a function's own file, but not to the functions that it calls, so
    its default cache goes stale on an upgrade. It may also lie in a read-only installation.
    """
    digest = hashlib.sha256(version("numba").encode())
    folder = Path(__file__).parents[1] / "_compiled"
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


def loops_of(method: str) -> str:
    """The method whose loops `method` needs. The simple ones find their errors by the blended."""
    return method if method in ("paper", "cells") else "blended"


def is_compiled(method: str = "paper") -> bool:
    """Whether an earlier run has compiled what fitting and evaluating by `method` need.

    It may also be "cells", for a source's own.
    """
    directory, method = cache_directory(), loops_of(method)
    fit = {"paper": "fit_cells", "cells": "fit_rings"}.get(method, "fit_patches")
    return directory is not None and all(
        any(directory.glob(f"*/*.{name}-*.nbc")) for name in (fit, f"evaluate_{method}")
    )
