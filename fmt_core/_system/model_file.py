"""Telling a saved model from other files."""

import os
import tokenize
import zipfile
import zlib
from pathlib import Path

HEADER = "fmt-model.json"
# What zipfile, json and NumPy raise on bytes that are not what they claim to be.
DAMAGE = (
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether the file is, or starts as, a saved model: the header is the first member."""
    with Path(path).open("rb") as file:
        start = file.read(30 + len(HEADER))
        if start[:2] != b"PK" or start[30:] == HEADER.encode():
            return start[:2] == b"PK"
        try:
            return HEADER in zipfile.ZipFile(file).namelist()
        except DAMAGE:
            return False
