"""Reading a file that came from a browser, and so may name no other file and crash nothing."""

import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._files.reading.coordinates import Columns
from fmt_core._files.reading.formats import format_of, naming
from fmt_core._files.reading.mesh_file import EXODUS
from fmt_core._files.reading.missing import MissingValues
from fmt_core._files.reading.reader import read_within
from fmt_core._files.reading.samples import Samples
from fmt_core._files.reading.unpacking import MAX_UPLOAD_UNPACKED_BYTES
from fmt_core._system.child import ChildFailedError, run_in_child

# Mesh formats that have no way to refer to another file. HDF5, and so newer Exodus, has one.
_SELF_CONTAINED = (".vtk", ".vtu", ".vtp", ".vti", ".vtr", ".vts", ".ply", ".stl", ".cube", ".nii")
_SECONDS = 120


def read_upload(
    data: bytes,
    name: str,
    coords: Columns | None = None,
    fields: Columns | None = None,
    missing: MissingValues | None = None,
) -> Samples:
    """`read_samples` for the bytes of a file. Only the last part of `name` is used."""
    plain = re.sub(r'[\x00-\x1f<>:"|?*%]', "_", re.split(r"[/\\]", name)[-1])[-60:].strip(". ")
    with tempfile.TemporaryDirectory(prefix="fmt-upload-") as folder:
        path = Path(folder, plain or "upload")
        path.write_bytes(data)
        with naming(path):
            is_mesh = format_of(path) == "mesh"
            suffix = path.suffix.lower()
            classic = suffix in EXODUS and data.startswith(b"CDF")
            if is_mesh and suffix not in _SELF_CONTAINED and not classic:
                raise ValueError(
                    f"a {suffix} file may refer to other files, so it cannot be uploaded; "
                    "save it as .vtu, or open it with: fmt-viewer serve FILE"
                )
        if not is_mesh:
            return read_within(path, coords, fields, missing, MAX_UPLOAD_UNPACKED_BYTES)
        return _read_apart(path, {"coords": coords, "fields": fields, "missing": missing})


def _read_apart(path: Path, options: dict[str, Any]) -> Samples:
    """VTK's readers trust their input: a damaged file can end the process that reads it."""
    result = path.with_name(f"{path.name}.npz")
    try:
        run_in_child(
            __name__,
            [str(path), str(result), json.dumps(options)],
            seconds=_SECONDS,
            memory=4 * MAX_UPLOAD_UNPACKED_BYTES,
        )
    except ChildFailedError as error:
        raise ValueError(
            f"{path.name}: its reader {error}; check that it is whole, or save a smaller mesh"
        ) from None
    with np.load(result) as saved:
        about = json.loads(str(saved["about"]))
        if "error" in about:
            raise ValueError(about["error"])
        fields = {name: saved[f"arr_{index}"] for index, name in enumerate(about.pop("fields"))}
        return Samples(saved["points"], fields, **{key: tuple(about[key]) for key in about})


def main() -> None:
    """The child's side of `_read_apart`."""
    path, result, options = sys.argv[1:]
    try:
        samples = read_within(Path(path), **json.loads(options), limit=MAX_UPLOAD_UNPACKED_BYTES)
    except ValueError as error:
        np.savez(result, about=json.dumps({"error": str(error)}))
        return
    about = {key: list(getattr(samples, key)) for key in ("fields", "coords", "columns", "notes")}
    np.savez(result, *samples.fields.values(), points=samples.points, about=json.dumps(about))
