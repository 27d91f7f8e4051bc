"""The library's limits, and the check that a job fits in memory."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from fmt_core._system.diagnostic import Diagnostic

MAX_ORDER = 20
MAX_DEPTH = 24
MAX_SAMPLES = 2**31 - 1
MAX_MODEL_BYTES = 4 * 2**30

_ALWAYS_FITS = 32 * 2**20
_CONTROL_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# For cgroup v2 and v1: the folder, the limit's file, and the statistic of what cannot be reclaimed.
_VERSIONS = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}


class TooLargeError(MemoryError, ValueError):
    """A job was refused because it cannot fit in memory."""


def return_freed_memory() -> None:
    """glibc keeps what threads have freed in their own pools, which grow to hundreds of MB."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _own_groups() -> dict[str, str]:
    """This process's path under each controller. That of cgroup v2 has no name."""
    with suppress(OSError, ValueError):
        rows = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
        return {name: path for _, names, path in rows for name in names.split(",")}
    return {}


def _room_in_groups(resident: int) -> Iterator[int]:
    """The bytes left in this process's control group, and in each above it, as Slurm nests them."""
    paths = _own_groups()
    for controller, (limit_name, statistic) in _VERSIONS.items():
        own = Path(paths.get(controller, "/").lstrip("/"))
        for group in (_CONTROL_GROUPS / controller / each for each in (own, *own.parents)):
            taken = resident
            with suppress(OSError, ValueError, KeyError):
                lines = (group / "memory.stat").read_text().splitlines()
                taken = int(dict(map(str.split, lines))[statistic])
            with suppress(OSError, ValueError):  # It has no limit, or one of "max".
                yield int((group / limit_name).read_text()) - taken


def available_memory() -> int:
    """Bytes that this process can still take, under the machine's and its own limits."""
    available = psutil.virtual_memory().available
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            available = min(available, address_space - used.vms)
        available = min([available, *_room_in_groups(used.rss)])
    return max(available, 0)


def require_memory(n_bytes: float, job: str, remedy: str) -> None:
    """Refuse `job` if it needs more memory than is free."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (available := available_memory()):
        raise TooLargeError(
            Diagnostic(
                "not-enough-memory",
                "{job} needs about {needed} GB of memory and {available} GB is available; {remedy}",
                job=job,
                needed=f"{n_bytes / 1000000000.0:,.2f}",
                available=f"{available / 1000000000.0:,.2f}",
                remedy=remedy,
            )
        )
