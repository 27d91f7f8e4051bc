"""Refusing an output file before the work, and not after it."""

import errno
import os
import tempfile
from pathlib import Path


def check_output(path: Path, overwrite: bool) -> None:
    """Fail now, rather than after the work, if `path` cannot or may not be written."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a pipe or a device; pass the name of a file")
    blocks = path.with_suffix("") if path.suffix.lower() in (".vtm", ".pvd") else path
    for each in (path, blocks):
        if each.exists() and not overwrite:
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(each))
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path.parent.absolute())) from None
