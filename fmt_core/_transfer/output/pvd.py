"""A series of meshes as ParaView's .pvd: an index, and a folder with a file for each step."""

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fmt_core._system.atomic import atomic_path
from fmt_core._system.vtk_save import save_mesh


def write_collection(path: Path, steps: Iterable[tuple[float | str, Any]], suffix: str) -> None:
    """No step is put in place until all are written. One that is named by text gets its number."""
    root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    collection, folder = ElementTree.SubElement(root, "Collection"), path.with_suffix("")
    try:
        with atomic_path(path) as index, ExitStack() as files:
            folder.mkdir(exist_ok=True)
            for number, (time, mesh) in enumerate(steps):
                name = f"step_{number}{suffix}"
                entry = (
                    {"timestep": repr(float(time))}
                    if not isinstance(time, str)
                    else {"timestep": str(number), "name": time}
                )
                ElementTree.SubElement(collection, "DataSet", entry, file=f"{folder.name}/{name}")
                save_mesh(mesh, files.enter_context(atomic_path(folder / name)))
            ElementTree.ElementTree(root).write(index, "utf-8")
    except BaseException:
        with suppress(OSError):
            folder.rmdir()
        raise
