"""Formats that are recognised only to be refused, since their numbers could pass for a table."""

import re
from typing import NoReturn

from fmt_core._reading.files.source import File
from fmt_core._reading.meaning.names import count_axes
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic

_PICKLES = "pickles are never loaded, because they can run code; save it as npz or CSV"
_SUFFIXES = {
    ".pkl": _PICKLES,
    ".pickle": _PICKLES,
    ".ods": "OpenDocument sheets are not read; save it as xlsx or CSV",
}
_OLD_EXCEL = "this older Excel format is not read; save it as xlsx or CSV"

# VTK reads a slice, but neither where it lies nor which way up.
_DICOM = (
    "it is DICOM, which is not read, as an image or as an RT Dose grid; convert it to NIfTI with "
    "dcm2niix or 3D Slicer"
)

_AS_VTU = "convert it to .vtu with meshio or ParaView"
_AS_CSV = "export it as CSV, with x, y, z and the values"
_AS_NETCDF = "convert it to NetCDF with GDAL"

# What it is, a pattern for its first lines, and the way out.
_TEXTS = (
    (
        "a Gmsh .pos view",
        r'(?m)^[ \t]*View\s*"[^"\n]*"\s*\{|^\$PostFormat',
        "save it from Gmsh as .msh, with its data",
    ),
    (
        "a Gmsh geometry",
        r"(?m)^[ \t]*Point\s*\(\w+\)\s*=\s*\{",
        "mesh it in Gmsh, and save it as .msh",
    ),
    ("a Gmsh mesh of version 1", r"\A\$NOD\b", "save it from Gmsh again"),
    (
        "a Fluent profile",
        r"\A\s*\(\s*\(\s*[^\s(0-9.+-]\S*\s+(?:point|line|mesh|radial|axial|transient|[0-9]+)\b",
        "write the profile from Fluent as CSV",
    ),
    (
        "a Fluent interpolation file",
        r"\A\s*[2-5] *\n\s*[23] *\n\s*[0-9]+ *\n\s*[0-9]+ *\n\s*[A-Za-z]",
        "export the solution from Fluent as ASCII",
    ),
    ("a Fluent XY plot", r'\A\s*\(title "', "export the solution from Fluent as ASCII"),
    (
        "a Fluent mesh",
        r'\A\s*\((?:[01] "|2 [23]\))',
        "export it from Fluent as ASCII, CGNS or EnSight",
    ),
    (
        "one field or part of an OpenFOAM case, without its points",
        r"FoamFile\s*\{[^}]{0,2000}?class\s++(?!vectorField|pointField)",
        "open the case by an empty file named case.foam in its folder, or as a zip",
    ),
    (
        "a binary OpenFOAM list",
        r"FoamFile\s*\{[^}]{0,2000}?format\s+binary",
        "convert it with foamFormatConvert, or open the case by its .foam file",
    ),
    (
        "a COMSOL export in the sectionwise or grid layout",
        r"(?m)^% (?:Nodes|Dimension)[:,].*\n(?:%.*\n){0,20}% (?:Coordinates|Grid) *$",
        "export it from COMSOL in the spreadsheet layout, or as .vtu",
    ),
    (
        "OpenFOAM's forces, with no coordinates",
        r"\A# *(?:Force|Moment).*\n# *(?:CofR|Time)",
        _AS_CSV,
    ),
    (
        "an Abaqus probe report",
        r"\A\s*\*{20,}\s*Probe Values Report",
        "write a field output report with COORD, in place of the probe's",
    ),
    ("a COMSOL mesh", r"\A# Created by COMSOL", "export it from COMSOL as .vtu"),
    ("a Nastran deck", r"(?m)^BEGIN BULK|^GRID[ ,*].*\n(?:\*.*\n)?GRID[ ,*]", _AS_VTU),
    ("an LS-DYNA deck", r"(?im)^\*KEYWORD", _AS_VTU),
    ("an Ansys archive", r"(?im)^NBLOCK *,", "export its nodes from Ansys as a table"),
    ("a universal (.unv) file", r"\A\s*-1 *\n +[0-9]{2,4}b? *\n", _AS_VTU),
    ("an SU2 mesh", r"(?m)^NDIME *=", _AS_VTU),
    ("a Medit mesh", r"(?m)^[ \t]*MeshVersionFormatted", _AS_VTU),
    ("an OFF mesh", r"\A\s*C?N?OFF\s", _AS_VTU),
    ("a VTK file under another suffix", r"\A# vtk DataFile|<VTKFile", "give it its own suffix"),
    ("a GiD result", r"(?i)\AGiD Post Results", _AS_VTU),
    ("a GOCAD object", r"\AGOCAD ", _AS_CSV),
    ("an OpenDX grid", r"(?m)^object .{1,20} class gridpositions", "convert it to a cube file"),
    ("an XCrySDen grid", r"BEGIN_BLOCK_DATAGRID|(?m:^ *PRIMVEC)", "convert it to a cube file"),
    (
        "a VASP structure or grid",
        r"\A.*\n *[0-9.]+ *\n(?:[-+.0-9eE ]+\n){3}(?:.*\n){1,3} *(?i:direct|cartesian) *\n",
        "convert it to a cube file",
    ),
    ("an OOMMF vector field", r"\A# OOMMF", "convert it to VTK with avf2vtk"),
    ("a FLUKA binning", r"(?:Cartesian|R - Z|R - Phi - Z) +binning n\.", _AS_CSV),
    ("an Esri ASCII grid", r"(?i)\A\s*ncols\s+[0-9]+\s+nrows\s", _AS_NETCDF),
    ("a Surfer grid", r"\ADSAA\s", _AS_NETCDF),
    ("a LAS well log, with no coordinates", r"(?m)^~V(?:ersion|ERSION)?\b", _AS_CSV),
    ("a LAMMPS data file", r"(?m)^[ \t]*[0-9]+ atom types\b", "write a dump from LAMMPS instead"),
    ("JSON", r'\A\s*(?:\[\s*)?\{\s*"', _AS_CSV),
    ("XML or a web page", r"(?i)\A\s*<(?:\?xml|!doctype|html)", _AS_CSV),
    (
        "a Git LFS pointer, in place of its file",
        r"\Aversion \S+git-lfs",
        "fetch the file with git lfs pull",
    ),
)
_BINARIES = {
    b"#!TDV": ("binary Tecplot", "save it from Tecplot as ASCII .dat"),
    b"#!SZPLT": ("binary Tecplot", "save it from Tecplot as ASCII .dat"),
    b"GRIB": (
        "GRIB",
        Diagnostic(
            "convert-grib",
            "convert it to NetCDF, or open it with xarray and {remedy}",
            remedy=remedies.pass_instead("that"),
        ),
    ),
    b"LASF": ("a LAS point cloud", "convert it to PLY or CSV"),
    b"\x0e\x03\x13\x01": ("HDF4", "convert it with h4toh5"),
    b"ARROW1": ("an Arrow file", "save it as Parquet"),
    b"SQLite format 3": ("a database", _AS_CSV),
    b"7z\xbc\xaf": ("a 7z archive", "unpack it, or zip it"),
}
_COUNTS = re.compile(r"(?:^|[\s(])[0-9]+[ \tx]+[0-9]+[ \tx]+[0-9]+(?:$|[\s)])")


def by_suffix(file: File) -> str | None:
    if not file.path.stat().st_size and file.suffix != ".foam":
        return Diagnostic(
            "empty-file",
            "it is empty; {remedy}",
            remedy=remedies.pass_instead("a table of coordinates and values"),
        )
    if file.suffix == ".xls" and file.start.startswith(b"\xd0\xcf"):
        return _OLD_EXCEL
    if file.suffix == ".dcm" or file.start[128:132] == b"DICM":
        return _DICOM
    return _SUFFIXES.get(file.suffix)


def _is_gslib_grid(head: str) -> bool:
    """A title, a count of names and the names, of which none is a coordinate."""
    title, count, *rest = [*head.split("\n"), "", ""]
    words = count.split()
    if not (words and words[0].isdecimal() and 0 < int(words[0][:6]) < len(rest)):
        return False
    names = rest[: int(words[0][:6])]
    if count_axes(names) > 1 or not all(re.match(r"\s*[^\W\d]", name) for name in names):
        return False
    return len(names) < 3 or bool(_COUNTS.search(title[:200]) or len(words) > 3)


def by_content(file: File) -> str | None:
    found = [about for mark, about in _BINARIES.items() if file.start.startswith(mark)]
    start = file.head[:8192] or file.start[:2048].decode("latin-1")
    found += [(what, remedy) for what, pattern, remedy in _TEXTS if re.search(pattern, start)]
    if _is_gslib_grid(start):
        found.append(
            (
                "a GSLIB or SGeMS grid, with no coordinates",
                "add x, y and z with GSLIB's addcoord, or export it as VTK",
            )
        )
    if not found:
        return None
    what, remedy = found[0]
    return Diagnostic(
        "format-not-read", "it is {what}, and is not read; {remedy}", what=what, remedy=remedy
    )


def refuse(file: File) -> NoReturn:
    raise ValueError(by_suffix(file) or by_content(file) or "it is an archive; unpack it")
