"""Writing a file so that it appears whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place if the block succeeds.

    The scratch file keeps the suffix, because many writers choose their format by it. On any
    failure, Ctrl-C included, it is removed and an existing file is left as it was. A file that is
    replaced keeps its mode, and its owner and group where we may set them.
    """
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
    try:
        old = target.stat() if target.is_file() else None
        scratch.touch(0o600 if old else 0o666, exist_ok=False)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if old:
                _take_over(scratch, old)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def _take_over(scratch: Path, old: os.stat_result) -> None:
    # Some file systems have no owners or modes, and only root may give a file away.
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(scratch, owner, group)
    with suppress(OSError):
        scratch.chmod(stat.S_IMODE(old.st_mode))
