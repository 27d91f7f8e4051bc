"""Whatever else PyVista reads."""

import numpy as np

from fmt_core._reading.files.mesh_file import MeshFile, is_mesh_name
from fmt_core._reading.files.references import check_mesh_references
from fmt_core._reading.files.source import File, Mesh, Series, series_of

# PyVista claims .dat, .pts and .raw, but most files of those names are plain tables.
_TEXT = {"", ".csv", ".tsv", ".txt", ".dat", ".raw", ".pts", ".xyz", ".out", ".table", ".tec"}


def recognises(file: File) -> bool:
    suffix = file.path.suffix.lower()
    is_text = suffix in _TEXT or (suffix == ".res" and b"\0" not in file.start[:512])
    return not is_text and is_mesh_name(file.path)


def read(file: File) -> Series:
    if file.request.root:
        check_mesh_references(file)
    meshes = MeshFile(file.path, in_child=file.request.apart)
    # A time that was stored in single precision is offered as it was typed.
    times = [
        float(str(np.float32(t))) if float(np.float32(t)) == t and t % 1 else t
        for t in meshes.times
    ]
    return series_of(lambda position: Mesh(meshes.load(position)), times, "time")
