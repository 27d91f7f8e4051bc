"""A result as a folder of Parquet parts, on a disk or at an address."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from fmt_core._system.addresses import file_system
from fmt_core._system.atomic import atomic_path
from fmt_core._system.diagnostic import refusal
from fmt_core._system.output import check_output

_PART = re.compile(r"part\.\d+\.parquet")


def write_part(frame: Any, folder: Path | str, number: int, count: int) -> None:
    """Numbers have one length, as readers take the parts in the order of their names."""
    name = f"part.{number:0{len(str(count - 1))}}.parquet"
    if isinstance(folder, Path):
        with atomic_path(folder / name) as scratch:
            return frame.to_parquet(scratch, index=False)
    system, path = file_system(folder)
    system.pipe_file(f"{path}/{name}", frame.to_parquet(index=False))


def check_folder(path: Path | str, overwrite: bool) -> None:
    if not str(path).rstrip("/").lower().endswith(".parquet"):
        raise refusal(
            "output-is-not-parquet",
            "with `scheduler` the result is a folder of Parquet; end `output` in .parquet",
        )
    if isinstance(path, Path) and not path.is_dir():
        return check_output(path, overwrite)
    system, inside = file_system(str(path))
    if not system.exists(inside):
        return None
    if not overwrite:
        raise refusal(
            "output-exists",
            "{path} exists; choose another name, or pass `overwrite`",
            path=str(path),
        )
    if not all(_PART.fullmatch(Path(each).name) for each in system.ls(inside, detail=False)):
        raise ValueError(f"{path} holds more than an earlier result; choose another name")


@contextmanager
def _whole_at_address(address: str) -> Iterator[str]:
    """A store cannot rename a folder, so the parts are moved in once all are written."""
    system, path = file_system(address)
    suffix = f".partial-{secrets.token_hex(6)}"
    system.makedirs(path + suffix, exist_ok=True)
    try:
        yield address.rstrip("/") + suffix
        system.invalidate_cache()
        if system.exists(path):
            system.rm(path, recursive=True)
        system.mv(path + suffix, path, recursive=True)
    finally:
        if system.exists(path + suffix):
            system.rm(path + suffix, recursive=True)


def whole_folder(place: Path | str) -> AbstractContextManager[Path | str]:
    """A folder to write into, which then takes the place of `place`."""
    return _whole_on_disk(place) if isinstance(place, Path) else _whole_at_address(place)


@contextmanager
def _whole_on_disk(path: Path) -> Iterator[Path]:
    path = Path(os.path.realpath(path))
    scratch = path.with_name(f".partial-{secrets.token_hex(6)}")
    (new := scratch / "new").mkdir(parents=True)
    try:
        yield new
        if path.exists():
            path.rename(scratch / "old")
        new.rename(path)
    finally:
        if (scratch / "old").exists() and not path.exists():
            (scratch / "old").rename(path)
        shutil.rmtree(scratch, ignore_errors=True)
