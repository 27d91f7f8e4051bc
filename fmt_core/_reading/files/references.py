"""Making sure that an upload leads no library to a file outside it.

A format may be uploaded only if it cannot refer to a file, or if its references are checked here.
Our own backends check theirs with `inside` as they follow them.
"""

import gzip
import os
import re
from itertools import accumulate
from pathlib import Path
from xml.etree import ElementTree

from fmt_core._reading.errors import ReadError, library_faults
from fmt_core._reading.files.mesh_file import EXODUS, is_hdf5
from fmt_core._reading.files.source import File
from fmt_core._reading.files.unpacking import unpacked
from fmt_core._system.phrases import quoted

_VTK_XML = (".vtu", ".vtp", ".vti", ".vtr", ".vts")
_SELF_CONTAINED = (*_VTK_XML, ".vtk", ".stl", ".nii", ".nii.gz", ".inp")
_HDF5 = (*EXODUS, ".vtkhdf", ".hdf")
_INDEXES = (".pvd", ".vtm", ".vtmb", ".vtpd", ".pvtu", ".pvtp", ".pvti", ".pvtr", ".pvts")
_MAX_NESTING = 3

_FOAM_FOLDER = re.compile(r"(?i)constant|processor.*|[-+.0-9].*|e[-+.0-9e]*")
_FOAM_INCLUDE = re.compile(rb'#s?include(?:IfPresent)?[ \t]+"([^"\n]*)"')
# VTK takes a directive's name from the next word, however it gets there. So the word may stand
# only in the usual form above, or in a comment.
_FOAM_WORD = re.compile(rb"include(?:IfPresent)?(?![A-Za-z])")
_FOAM_COMMENT = re.compile(rb'(?m)^[^"#\r\n/]*(?<!\S)//[^"#*\r\n]*$')


def inside(reference: str, referrer: Path, root: Path | None) -> Path:
    """The file that `referrer` names. With a `root`, it must lie under that."""
    if root is None:
        return referrer.parent / reference.replace("\\", "/")
    steps = (-1 if part[:2] == ".." else part not in ("", ".") for part in reference.split("/"))
    depths = accumulate(steps, initial=len(referrer.parent.relative_to(root).parts))
    if min(depths) < 0 or re.search(r"^[/\s]|[\\:$~<>%\0]", reference):
        raise _outside(f"it refers to {quoted(reference)}, which is outside the upload")
    return (referrer.parent / reference).resolve()


def _outside(cause: str) -> ReadError:
    return ReadError(
        f"{cause}; upload a zip with all its files, or open it with: fmt-viewer serve FILE"
    )


def check_references(file: File) -> None:
    """For any upload. HDF5 can link to other files under any suffix."""
    if is_hdf5(file.path):
        _check_hdf5(file.path)


def check_mesh_references(file: File) -> None:
    """For an upload that is about to be handed to VTK."""
    root, name = file.request.root, file.path.name.lower()
    assert root is not None
    if name.endswith(_INDEXES):
        _check_index(file.path, root, _MAX_NESTING)
    elif name.endswith(".foam"):
        _check_foam(file, root)
    elif name.endswith(".case"):
        _check_ensight(file)
    elif not (
        name.endswith(_SELF_CONTAINED)
        or (name.endswith(EXODUS) and file.start.startswith(b"CDF"))
        or (name.endswith(_HDF5) and is_hdf5(file.path))
    ):
        raise ReadError(
            f"a {file.path.suffix} file may refer to other files, so it cannot be uploaded; "
            "save it as .vtu, or open it with: fmt-viewer serve FILE"
        )


def _check_hdf5(path: Path) -> None:
    import h5py

    with library_faults("HDF5"), h5py.File(path, "r") as file:

        def leads_out(name: bytes, link: h5py.h5l.LinkInfo) -> bytes | None:
            if link.type == h5py.h5l.TYPE_SOFT:
                return None
            if link.type != h5py.h5l.TYPE_HARD:
                return name
            item = file[name]
            stored_apart = isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)
            return name if stored_apart else None

        if name := file.id.links.visit(leads_out, info=True):
            raise _outside(
                f"{quoted(name.decode(errors='replace'))} may refer to other files, by an HDF5 link"
            )


def _check_index(path: Path, root: Path, nesting: int) -> None:
    data = path.read_bytes()
    if not nesting or b"<!DOCTYPE" in data or b"<!ENTITY" in data or b"\0" in data:
        raise _outside(f"{path.name} may refer to other files in a way that cannot be checked")
    with library_faults("a VTK index"):
        elements = list(ElementTree.fromstring(data).iter())
    references = {
        value
        for element in elements
        for key, value in element.attrib.items()
        if key.lower() in ("file", "source") and value
    }
    if not references:
        raise _outside("it may refer to other files, but names none")
    for reference in references:
        target = inside(reference, path, root)
        if not target.is_file():
            raise _outside(f"it refers to {quoted(reference)}, which was not uploaded")
        if target.suffix.lower() in _INDEXES:
            _check_index(target, root, nesting - 1)
        elif target.suffix.lower() not in (*_VTK_XML, ".vtk"):
            raise _outside(f"{quoted(reference)} may refer to other files")


def _check_ensight(file: File) -> None:
    """Its names are taken from the case file's folder, or from a list in another file."""
    text = re.sub(rb"(?m)^#[^\r\n]*", b"", file.path.read_bytes()).replace(b'"', b"")
    if re.search(rb"(?i)\.\.|\\|\0|(?:^|[\s:])[/~]|\b[a-z]:\S|casefile|master_server", text):
        raise _outside("it may refer to other files, outside the upload")


def _check_foam(file: File, root: Path) -> None:
    case = file.path.parent
    if not (case / "constant").is_dir() and not any(case.glob("processor*")):
        raise _outside("an OpenFOAM case may refer to other files, which were not uploaded")
    if file.path.name.lower().startswith("controldict"):  # VTK would take the folder above.
        raise _outside("a file of that name may refer to other files, outside its case")
    folders = [each for each in case.iterdir() if _FOAM_FOLDER.fullmatch(each.name)]
    waiting = [file.path, *(p for p in case.glob("*/*") if "controldict" in p.name.lower())]
    waiting += [path for folder in folders for path in folder.rglob("*")]
    seen = set()
    while waiting:
        if (path := waiting.pop()) in seen or not path.is_file():
            continue
        seen.add(path)
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):  # VTK goes by the content, whatever the suffix.
            data = unpacked(path, gzip, file.limit)
        if b"include" not in (data := re.sub(rb"\\\r?\n", b"", data)):
            continue
        for reference in _FOAM_INCLUDE.findall(data):
            target = inside(os.fsdecode(reference), path, root)
            waiting += [target, target.with_name(f"{target.name}.gz")]
        if _FOAM_WORD.search(_FOAM_COMMENT.sub(b"", _FOAM_INCLUDE.sub(b'""', data))):
            raise _outside(f"{path.name} may refer to other files in a way that cannot be checked")
