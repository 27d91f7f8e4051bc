"""The options that `serve` and `screenshot` share, as an explorer's settings."""

from argparse import Namespace
from typing import Any

from fmt_viewer._cli.arguments import UsageError, given

_SAMPLING = ("function", "sampling", "noise", "seed", "n_samples")
_EITHER = (
    "method",
    "l_max",
    "tau",
    "scoped",
    "resolution",
    "isovalues",
    "opacity",
    "views",
    "camera",
)


def explorer_options(options: Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings, and how to read the file."""
    reading, sampling = given(options, "field", "coords", "missing"), given(options, *_SAMPLING)
    for name in sampling if options.file else reading:
        cause = "is for test functions, not for a FILE" if options.file else "needs a FILE"
        raise UsageError(f"--{name.replace('_', '-')} {cause}; leave it out")
    return given(options, *_EITHER) | sampling, reading
