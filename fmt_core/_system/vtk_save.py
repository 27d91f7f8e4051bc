"""Saving a PyVista data set in VTK's formats, whole or not at all.

VTK writes to memory and Python to the disk, because on a full disk VTK's writers can crash.
"""

import html
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fmt_core._system.atomic import atomic_path
from fmt_core._system.vtk_call import VtkError, call_vtk

#: The kind of data set that each XML format holds.
KINDS = {
    ".vtu": "UnstructuredGrid",
    ".vtp": "PolyData",
    ".vti": "ImageData",
    ".vtr": "RectilinearGrid",
    ".vts": "StructuredGrid",
}

# Floats gain little from compression, which past this size takes more than a second.
_MAX_COMPRESSED_KIB = 20_000
_PIECE = 2**24


def save_mesh(mesh: Any, path: Path) -> None:
    """The suffix must be .vtk, that of the mesh's kind, or for a MultiBlock .vtm."""
    with atomic_path(path) as scratch:
        if path.suffix.lower() == ".vtm":
            _save_blocks(mesh, scratch, scratch.with_name(path.stem))
        else:
            _write(mesh, scratch)


def _save_blocks(mesh: Any, index: Path, folder: Path) -> None:
    """No block is put in place until all are written."""
    import pyvista as pv

    def describe(blocks: Any, parent: ElementTree.Element) -> None:
        for number, (name, block) in enumerate(zip(blocks.keys(), blocks, strict=True)):
            nested = isinstance(block, pv.MultiBlock)
            tag = "Block" if nested else "DataSet"
            entry = ElementTree.SubElement(parent, tag, index=str(number), name=name or "")
            if nested:
                describe(block, entry)
            elif isinstance(block, pv.DataSet):
                suffix = next((s for s, kind in KINDS.items() if block.IsA(f"vtk{kind}")), None)
                file = f"block_{len(list(root.iter('DataSet')))}{suffix or '.vtu'}"
                entry.set("file", f"{folder.name}/{file}")
                scratch = files.enter_context(atomic_path(folder / file))
                _write(block if suffix else block.cast_to_unstructured_grid(), scratch)

    root = ElementTree.Element("VTKFile", type="vtkMultiBlockDataSet", version="1.0")
    folder.mkdir(exist_ok=True)
    try:
        with ExitStack() as files:
            describe(mesh, ElementTree.SubElement(root, "vtkMultiBlockDataSet"))
            ElementTree.ElementTree(root).write(index, "utf-8")
    except BaseException:
        with suppress(OSError):
            folder.rmdir()
        raise


def _write(mesh: Any, path: Path) -> None:
    suffix = path.suffix.lower()
    try:
        contents = call_vtk(
            lambda: _legacy(mesh) if suffix == ".vtk" else _xml(mesh, KINDS[suffix])
        )
    except VtkError as error:
        raise ValueError(f"VTK cannot write this as {suffix} ({error}); try .vtu") from None
    with path.open("wb") as file:
        for start in range(0, len(contents), _PIECE):
            piece = contents[start : start + _PIECE]
            file.write(piece.encode() if isinstance(piece, str) else piece)


def _legacy(mesh: Any) -> str | bytes:
    from vtkmodules.vtkIOLegacy import vtkDataSetWriter

    if mesh.IsA("vtkImageData"):  # The format would round its origin and spacing to six digits.
        mesh = (
            mesh.cast_to_rectilinear_grid()
            if mesh.GetDirectionMatrix().IsIdentity()
            else mesh.cast_to_structured_grid()
        )
    writer = vtkDataSetWriter()
    writer.SetInputData(mesh)
    writer.SetFileTypeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    return writer.GetOutputStdString()


def _xml(mesh: Any, kind: str) -> str | bytes:
    from vtkmodules import vtkIOXML

    writer = getattr(vtkIOXML, f"vtkXML{kind}Writer")()
    writer.SetInputData(mesh)
    writer.SetDataModeToBinary()
    writer.SetHeaderTypeToUInt64()
    if mesh.actual_memory_size > _MAX_COMPRESSED_KIB:
        writer.SetCompressorTypeToNone()
    writer.WriteToOutputStringOn()
    with _names_escaped(mesh):
        writer.Write()
    contents: str | bytes = writer.GetOutputString()
    return contents


@contextmanager
def _names_escaped(mesh: Any) -> Iterator[None]:
    """VTK copies arrays' names into its XML as they are, so that a < or an & would break it."""
    sets = mesh.GetPointData(), mesh.GetCellData(), mesh.GetFieldData()
    arrays = [data.GetAbstractArray(i) for data in sets for i in range(data.GetNumberOfArrays())]
    names = [(array, name) for array in arrays if isinstance(name := array.GetName(), str)]
    try:
        for array, name in names:
            array.SetName(html.escape(name))
        yield
    finally:
        for array, name in names:
            array.SetName(name)
