"""The command line's grammar. It imports nothing heavy until a command needs it."""

import argparse
import re
from collections.abc import Container, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

from fmt_viewer._cli.flags.explorer import add_screenshot, add_serve
from fmt_viewer._cli.flags.inspect import add_inspect
from fmt_viewer._cli.flags.study import add_study
from fmt_viewer._cli.flags.transfer import add_transfer

_NUMERIC = re.compile(r"[-+]?\.?[0-9](?:[-+0-9.,eE^*]|(?<=,)(?:[Nn]one|inf))*")


class UsageError(ValueError):
    """The command line is wrong."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the options `names` that were set. The others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _version() -> str:
    try:
        return metadata.version("fmt-viewer")
    except metadata.PackageNotFoundError:
        return "(not installed)"


_COMMANDS = {
    "serve": (add_serve, "Open the viewer in a browser."),
    "screenshot": (add_screenshot, "Draw the viewer's picture as a PNG, PDF, SVG or HTML file."),
    "inspect": (add_inspect, "Show what is read from a file."),
    "transfer": (add_transfer, "Carry fields onto other points, a mesh or a lattice."),
    "study": (add_study, "Measure errors over a sweep of settings."),
    "warm-up": (lambda _: None, "Compile all the numerical code now, for an image or a cluster."),
}


def _parsers(wanted: Container[str] = _COMMANDS) -> tuple[_Parser, dict[str, _Parser]]:
    """Only the `wanted` commands get their flags: those of the settings take a second to load."""
    parser = _Parser(
        prog="fmt-viewer",
        description="Interpolate 3-D scattered data with the Free Mesh Transform, and see the "
        "result. With no command, it serves the viewer.",
    )
    parser.add_argument("--version", action="version", version=f"fmt-viewer {_version()}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (add_options, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in wanted:
            add_options(command)
    return parser, commands.choices


def _with_lists_joined(words: list[str]) -> list[str]:
    """Let spaces serve as commas, and keep argparse from taking -1e30 for an option."""
    joined: list[str] = []
    option, room = "", 0
    for word in words:
        named = option.endswith("coords") and room > 0 and not word.startswith("-")
        if named or (option and _NUMERIC.fullmatch(word) and not Path(word).is_file()):
            joined[-1] += ("=" if joined[-1] == option else ", ") + word
            room -= 3 if "," in word else 1
        else:
            joined.append(word)
            option, room = (word if word.startswith("--") and "=" not in word else ""), 3
    return joined


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    words = _with_lists_joined(list(argv))
    first = words[0] if words else "-"
    own = first in (*_COMMANDS, "-h", "--help", "--version")
    if not own and (first.startswith("-") or Path(first).suffix or Path(first).is_file()):
        words.insert(0, "serve")
    parser, commands = _parsers(words[:1])
    if words[0] not in commands:
        return parser.parse_args(words)
    # Intermixed, so that options may stand between SOURCE and TARGET.
    return commands[words[0]].parse_intermixed_args(words[1:], argparse.Namespace(command=words[0]))
