"""The library's limits, and the check that a job fits in memory."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

MAX_ORDER = 20
MAX_DEPTH = 24
MAX_SAMPLES = 2**31 - 1
MAX_MODEL_BYTES = 4 * 2**30

_ALWAYS_FITS = 32 * 2**20
_CONTROL_GROUP = Path("/sys/fs/cgroup")


class TooLargeError(MemoryError, ValueError):
    """A job was refused because it cannot fit in memory."""


def return_freed_memory() -> None:
    """glibc keeps what threads have freed in their own pools, which grow to hundreds of MB."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def available_memory() -> int:
    """Bytes that this process can still take, under the machine's and its own limits."""
    available = psutil.virtual_memory().available
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            available = min(available, address_space - used.vms)
        with suppress(OSError, ValueError):
            container = int((_CONTROL_GROUP / "memory.max").read_text())
            available = min(available, container - used.rss)
    return max(available, 0)


def require_memory(n_bytes: float, job: str, remedy: str) -> None:
    """Refuse `job` if it needs more memory than is free."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (available := available_memory()):
        raise TooLargeError(
            f"{job} needs about {n_bytes / 1e9:,.2f} GB of memory and "
            f"{available / 1e9:,.2f} GB is available; {remedy}"
        )
