"""Files at fsspec addresses, such as s3://bucket/samples.parquet."""

import errno
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

# One letter before the colon would be a drive.
_ADDRESS = re.compile(r"[A-Za-z][\w+.-]+(://|::)")


def is_address(place: object) -> bool:
    return isinstance(place, str) and _ADDRESS.match(place) is not None


def path_or_address(text: str) -> Path | str:
    """`Path` would fold an address's slashes."""
    return text if is_address(text) else Path(text)


def file_system(address: str) -> tuple[Any, str]:
    """The fsspec file system, and the path within it."""
    try:
        from fsspec.core import url_to_fs
    except ImportError:
        raise ValueError(
            f"{address} is an address, which needs fsspec; pip install fsspec"
        ) from None
    try:
        system, path = url_to_fs(address)
    except (ImportError, ValueError) as error:
        raise ValueError(f"{address} cannot be reached: {error}") from None
    return system, path.rstrip("/")


def existing(address: str) -> tuple[Any, str]:
    system, path = file_system(address)
    if not system.exists(path):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), address)
    return system, path


@contextmanager
def fetched(source: Any) -> Iterator[Any]:
    """`source`, or if it is an address, a copy of its file or folder for as long as this lasts."""
    if not is_address(source):
        yield source
        return
    system, path = existing(source)
    with tempfile.TemporaryDirectory(prefix="fmt-fetched-") as folder:
        copy = Path(folder, PurePosixPath(path.partition("?")[0]).name or "samples")
        system.get(path, str(copy), recursive=not system.isfile(path))
        yield copy
