"""Compiling the numerical loops with numba, and keeping the result between runs."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numba

from fmt_core._system.code_cache import cache_directory

#: Whether `shortcuts` has been tested with this numba.
KNOWN = numba.version_info.short <= (0, 68)

_njit: Any = partial(cast(Any, numba.njit), error_model="numpy", no_cfunc_wrapper=True)
_inner: Any = partial(_njit, no_cpython_wrapper=True)
if KNOWN:
    from fmt_core._compiled import shortcuts

    _njit = partial(_njit, pipeline_class=shortcuts.WholeCompiler)
    _inner = partial(_inner, pipeline_class=shortcuts.PartCompiler)


def _refuse(*_: Any) -> None:
    raise RuntimeError("NUMBA_DISABLE_JIT is set, but fmt_core's loops only run compiled; unset it")


def compiled(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call. It then runs without the interpreter's lock."""
    directory = cache_directory()
    config: Any = numba.config
    if config.DISABLE_JIT:
        return _refuse
    previous, config.CACHE_DIR = config.CACHE_DIR, str(directory or "")
    try:
        loop = _njit(nogil=True, cache=directory is not None and not KNOWN)(function)
        if directory is not None and KNOWN:
            loop._cache = shortcuts.LightCache(function)
        return loop
    finally:
        config.CACHE_DIR = previous


def _part(function: Callable[..., Any], **options: bool) -> Any:
    part = _inner(**options)(function)
    return shortcuts.compile_once(part) if KNOWN else part


def inner(function: Callable[..., Any]) -> Any:
    """Compile a `function` that only compiled code calls; it is cached as part of its callers."""
    return _part(function)


def tight(function: Callable[..., Any]) -> Any:
    """An `inner` function that makes no array and returns none, and is inlined.

    It does not count references: each count is an atomic operation, which threads would wait on.
    """
    return _part(function, _nrt=False, forceinline=True)


def lean(function: Callable[..., Any]) -> Any:
    """As `tight`, for a function that is too large to inline wherever it is called."""
    return _part(function, _nrt=False)


def spliced(function: Callable[..., Any]) -> Any:
    """An `inner` function with one caller, into whose code it is copied before compiling.

    numba optimises each function together with all that it calls, so every level of calls above a
    large loop would optimise that loop again.
    """
    return _njit(inline="always")(function)
