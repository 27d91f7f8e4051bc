"""From any source, a file or an object, to its series of data sets."""

import io
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from fmt_core._reading.backends.frames import table_of_frame
from fmt_core._reading.backends.labelled import series_of_dataset
from fmt_core._reading.errors import ReadError, naming
from fmt_core._reading.files.references import check_references
from fmt_core._reading.files.source import File, Mesh, Request, Series, single
from fmt_core._reading.opening.archive import unpack
from fmt_core._reading.opening.formats import ZIP, recognise
from fmt_core._system.addresses import fetched
from fmt_core._system.diagnostic import as_diagnostic

PREVIEW_ROWS = 8


def is_upload(source: object) -> bool:
    return isinstance(source, io.IOBase) or (hasattr(type(source), "read") and not _library(source))


def _library(source: object) -> str | None:
    """Whose object `source` is. A library that is not imported can have made none."""
    for library, classes in (
        ("pyvista", ("DataSet", "MultiBlock", "PartitionedDataSet")),
        ("pandas", ("DataFrame", "Series")),
        ("xarray", ("Dataset", "DataArray")),
    ):
        module = sys.modules.get(library)
        if module and isinstance(source, tuple(getattr(module, name) for name in classes)):
            return library
    return None


@contextmanager
def opened(source: Any, request: Request) -> Iterator[Series]:
    """The series, which can be read until this ends. Errors get the source's name."""
    if isinstance(source, str | os.PathLike):
        with (
            fetched(source) as path,
            _opened_file(File(Path(path).expanduser(), request)) as series,
        ):
            yield series
        return
    if (library := _library(source)) is None:
        raise TypeError(
            f"the source is a {type(source).__name__}; pass a path, a PyVista data set, a "
            "DataFrame, an xarray object or an open binary file"
        )
    with naming(f"the {type(source).__name__}"):
        if library == "xarray":
            yield series_of_dataset(source, request)
        else:
            yield single(Mesh(source) if library == "pyvista" else table_of_frame(source, request))


@contextmanager
def _opened_file(file: File) -> Iterator[Series]:
    with ExitStack() as stack:
        stack.enter_context(naming(file.path))
        try:
            if recognise(file) is ZIP:
                folder = stack.enter_context(tempfile.TemporaryDirectory(dir=file.request.root))
                file = unpack(file, Path(folder))
                stack.enter_context(naming(file.path))
            if file.request.root:
                check_references(file)
            yield recognise(file).read(file)
        except ValueError as error:
            if isinstance(error, MemoryError):
                raise
            fault = error if isinstance(error, ReadError) else ReadError(as_diagnostic(error))
            if not fault.rows and file.path.is_file():
                lines = (line for line in file.head.split("\n") if line.strip())
                fault.rows = [[line[:200]] for line in lines][:PREVIEW_ROWS]
            raise fault from None
