"""What a backend is given, and what it gives back."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._reading.files.unpacking import (
    COMPRESSIONS,
    MAX_UNPACKED_BYTES,
    check_room,
    check_unpacked,
    file_bytes,
    first_bytes,
)
from fmt_core._reading.meaning.missing import Missing
from fmt_core._reading.tables.table import Table
from fmt_core._reading.text.encoding import as_utf8
from fmt_core._system.diagnostic import Diagnostic

Time = float | str

_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Request:
    """As much of the caller's options as can change what a backend reads."""

    coords: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()
    missing: Missing = Missing()  # noqa: RUF009 (it is frozen)
    #: The bytes that the source may unpack to, if that is not left to the free memory.
    limit: int | None = None
    #: For an upload, the folder outside which nothing may be read.
    root: Path | None = None
    #: Whether this is a child process, whose crash is caught.
    apart: bool = False
    #: Whether only the places are wanted, and not the fields.
    is_target: bool = False


@dataclass(frozen=True)
class File:
    path: Path
    request: Request

    @property
    def limit(self) -> int:
        return self.request.limit or MAX_UNPACKED_BYTES

    @property
    def is_packed(self) -> bool:
        return self.path.suffix.lower() in COMPRESSIONS

    @property
    def suffix(self) -> str:
        """In lower case, and without that of a compression."""
        return (Path(self.path.stem) if self.is_packed else self.path).suffix.lower()

    @cached_property
    def start(self) -> bytes:
        """The first bytes, unpacked."""
        return first_bytes(self.path, _HEAD_BYTES)

    @cached_property
    def head(self) -> str:
        """The first lines, or "" if it is not text."""
        with suppress(ValueError):
            return as_utf8(self.start, []).decode().replace("\r\n", "\n")
        return ""

    def data(self) -> bytes:
        check_room(self.path.stat().st_size)
        return file_bytes(self.path, self.limit)

    def text(self) -> str:
        """All of it, for a backend that goes on to hold each of its words as a string."""
        data = self.data()
        check_room(4 * len(data))
        return as_utf8(data, []).decode().replace("\r\n", "\n")

    def require_room(self, n_values: int) -> None:
        """Refuse a declared size before anything of that size is made."""
        check_unpacked(8 * n_values, self.limit)


@dataclass(frozen=True)
class Mesh:
    """A PyVista data set, or blocks of them."""

    data: Any
    notes: tuple[Diagnostic, ...] = ()
    #: The numbers by which the file knows its points.
    labels: np.ndarray | None = None
    #: A number for each cell's material, where the format has one that is no field.
    materials: np.ndarray | None = None
    #: Whether cells of a high order were cut down, so that nodes which they lack still count.
    is_cut_down: bool = False


@dataclass(frozen=True)
class Series:
    """The data sets of a source, which `read` gives by their positions.

    `times` labels them, and is empty if there is just one. `noun` is what a note calls them.
    """

    read: Callable[[int], Table | Mesh]
    times: tuple[Time, ...] = ()
    noun: str = "time"


def single(content: Table | Mesh) -> Series:
    return Series(lambda _: content)


def series_of(read: Callable[[int], Table | Mesh], times: Sequence[Time], noun: str) -> Series:
    """A series whose labels are made to differ, so that each of them chooses one data set."""
    if len(set(times)) < len(times):
        times = [f"#{position} ({shown(time)})" for position, time in enumerate(times)]
    return Series(read, tuple(times), noun)


def shown(time: Time) -> str:
    return time if isinstance(time, str) else f"{time:.12g}"
