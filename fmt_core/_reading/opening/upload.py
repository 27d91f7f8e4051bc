"""Reading a file that is not trusted, and so may name no other file and crash nothing."""

import pickle
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fmt_core._reading.errors import ReadError, naming
from fmt_core._reading.files.source import File, Request
from fmt_core._reading.files.unpacking import MAX_UPLOAD_UNPACKED_BYTES, check_unpacked
from fmt_core._reading.opening.formats import recognise
from fmt_core._system.child import ChildFailedError, run_in_child

Read = Callable[[Path, Request], Any]

_SECONDS = 120


def confined(upload: Any, read: Read, request: Request) -> Any:
    """`read` of a copy of an open file, in a folder of its own. Only its last name is used."""
    name = re.split(r"[/\\]", str(getattr(upload, "name", "")))[-1]
    plain = re.sub(r'[\x00-\x1f<>:"|?*%$~\ud800-\udfff]', "_", name)[-60:].strip(". ") or "upload"
    if getattr(upload, "seekable", bool)():
        upload.seek(0)
    data = upload.read(MAX_UPLOAD_UNPACKED_BYTES + 1)
    with tempfile.TemporaryDirectory(prefix="fmt-upload-") as folder:
        root = Path(folder).resolve() / "files"
        root.mkdir()
        path = root / plain
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        request = replace(request, limit=MAX_UPLOAD_UNPACKED_BYTES, root=root)
        with naming(path):
            check_unpacked(len(data), request.limit)
            is_plain = recognise(File(path, request)).is_plain
        return read(path, request) if is_plain else _apart(read, path, replace(request, apart=True))


def _apart(read: Read, path: Path, request: Request) -> Any:
    """Compiled readers trust their input: a damaged file can end the process that reads it."""
    exchange = path.parent.with_name("exchange")
    exchange.write_bytes(pickle.dumps((read, path, request)))
    try:
        run_in_child(
            __name__, [str(exchange)], seconds=_SECONDS, memory=4 * MAX_UPLOAD_UNPACKED_BYTES
        )
    except ChildFailedError as error:
        with naming(path):
            raise ReadError(
                f"its reader {error}; save it again, smaller or in another format"
            ) from None
    result = pickle.loads(exchange.read_bytes())  # Our child wrote it, beyond the upload's reach.
    if isinstance(result, Exception):
        raise result
    return result


def main(name: str) -> None:
    """The child's side of `_apart`."""
    exchange = Path(name)
    read, path, request = pickle.loads(exchange.read_bytes())
    try:
        result = read(path, request)
    except ValueError as error:
        result = error
    exchange.write_bytes(pickle.dumps(result))
