"""The command line's grammar. It imports nothing heavy, so that help and mistakes are instant."""

import argparse
import re
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

from fmt_viewer._cli.values import count, number, several

_NUMERIC = re.compile(r"[-+]?\.?[0-9][-+0-9.,eE^*]*")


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


def _add_reading(parser: _Parser, many_fields: bool) -> None:
    add = parser.add_argument_group("reading a file").add_argument
    again = "; may be repeated (default: all)" if many_fields else ""
    add(
        "--field",
        action="append" if many_fields else "store",
        metavar="NAME",
        help=f"a field, a component V[0] or a magnitude |V|{again}",
    )
    add(
        "--coords",
        type=several(str, (1, 2, 3)),
        metavar="X,Y,Z",
        help="the coordinate columns, by name or by number from 1",
    )
    add(
        "--missing",
        action="append" if many_fields else "store",
        type=str if many_fields else number,
        metavar="VALUE",
        help="what marks a missing value, such as -999",
    )


def _add_fit(parser: _Parser) -> Any:
    add = parser.add_argument_group("the fit").add_argument
    add("--method", help="paper or blended (default: blended for a file, else paper)")
    add("--l-max", type=count, metavar="L", help="the polynomials' order")
    add("--tau", type=number, help="the RMS residual at which a cell is left alone")
    return add


def _add_function(parser: _Parser) -> Any:
    add = parser.add_argument_group("sampling a test function").add_argument
    add("--function", metavar="NAME", help="franke (default), cusp, front or oscillation")
    add("--sampling", metavar="NAME", help="random (default), sobol, lattice or clustered")
    add("--noise", type=number, metavar="SIGMA", help="the standard deviation of added noise")
    add("--seed", type=count, metavar="N", help="chooses the random samples")
    return add


def _add_explorer(parser: _Parser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="samples to show, in place of a test function",
    )
    _add_reading(parser, many_fields=False)
    _add_fit(parser)(
        "--unscoped",
        dest="scoped",
        action="store_const",
        const=False,
        help="fit one polynomial, with no octree",
    )
    _add_function(parser)("--n-samples", type=count, metavar="N", help="the grid size, such as 8^6")
    add = parser.add_argument_group("the picture").add_argument
    add("--resolution", type=count, metavar="N", help="lattice points along each side")
    add("--isovalues", type=several(number), metavar="A,B,...", help="where surfaces are drawn")
    add("--opacity", type=number, metavar="0..1", help="how solid the surfaces are")
    add(
        "--views",
        type=several(str),
        metavar="A,B,...",
        help="of interpolant, reference, octree, error and slice",
    )
    add("--camera", type=several(number, (2, 3)), metavar="AZ,EL[,ZOOM]", help="angles in degrees")


def _add_serve(parser: _Parser) -> None:
    add = parser.add_argument
    add("--port", type=count, metavar="N", help="default: 5006, or any free one if that is taken")
    add("--address", default="127.0.0.1", help="where to listen (default: this machine only)")
    add(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="a name that browsers reach the server by; may be repeated",
    )
    add("--no-browser", action="store_true", help="do not open a browser")
    _add_explorer(parser)


def _add_screenshot(parser: _Parser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="PNG", help="the file to write")
    add("--size", type=several(count, (2,)), metavar="WxH", help="in pixels, before --scale")
    add("--scale", type=number, default=1, metavar="S", help="multiplies pixels, text and lines")
    add("--transparent", action="store_true", help="leave the background clear")
    add("--caption", action="store_true", help="print the settings and errors under the picture")
    _add_explorer(parser)


def _add_inspect(parser: _Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="samples, or a saved model")
    _add_reading(parser, many_fields=True)


def _add_transfer(parser: _Parser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="samples, or a saved model")
    add("target", nargs="?", type=Path, metavar="TARGET", help="a table of points, or a mesh")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help="a .csv, .npz, .vtu, .vtk, .vtp, .vti, .vtr, .vts or .vtm file",
    )
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--gradient", action="store_true", help="add grad(NAME) for each field")
    add("--mask", action="store_true", help="write no value where the samples do not cover")
    add("--save-model", type=Path, metavar="FILE", help="also save the fit, to reuse as SOURCE")
    add = parser.add_argument_group("the target").add_argument
    add(
        "--lattice",
        type=several(count, (1, 3)),
        metavar="NX,NY,NZ",
        help="a regular lattice in place of TARGET; one count serves for all three",
    )
    add(
        "--bounds",
        type=several(number, (6,)),
        metavar="X0,X1,Y0,Y1,Z0,Z1",
        help="the lattice's box (default: the samples')",
    )
    add(
        "--target-coords",
        type=several(str, (1, 2, 3)),
        metavar="X,Y,Z",
        help="TARGET's coordinate columns",
    )
    add("--cells", action="store_true", help="transfer to a mesh's cells, not to its points")
    _add_reading(parser, many_fields=True)
    add = _add_fit(parser)
    add(
        "--scale",
        type=several(number, (3,)),
        metavar="SX,SY,SZ",
        help="stretches the axes before fitting",
    )


def _add_study(parser: _Parser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the table and plots; a study there is resumed",
    )
    add = parser.add_argument_group("repeat these to sweep them").add_argument
    for option, kind, default in (
        ("--l-max", count, "4, 8, 12"),
        ("--tau", number, "1e-6, 1e-8, 1e-10, 1e-12"),
        ("--n-samples", count, "8^4, 8^5, 8^6"),
        ("--method", str, "paper"),
    ):
        add(option, type=several(kind), action="extend", help=f"default: {default}")
    _add_function(parser)


def _version() -> str:
    try:
        return metadata.version("fmt-viewer")
    except metadata.PackageNotFoundError:
        return "(not installed)"


_COMMANDS = {
    "serve": (_add_serve, "Open the viewer in a browser."),
    "screenshot": (_add_screenshot, "Draw the viewer's picture as a PNG."),
    "inspect": (_add_inspect, "Show what is read from a file."),
    "transfer": (_add_transfer, "Carry fields onto other points, a mesh or a lattice."),
    "study": (_add_study, "Measure errors over a sweep of settings."),
}


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(
        prog="fmt-viewer",
        description="Interpolate 3-D scattered data with the Free Mesh Transform, and see the "
        "result. With no command, it serves the viewer.",
    )
    parser.add_argument("--version", action="version", version=f"fmt-viewer {_version()}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (add_options, summary) in _COMMANDS.items():
        add_options(commands.add_parser(name, help=summary, description=summary))
    return parser, commands.choices


def _with_lists_joined(words: list[str]) -> list[str]:
    """Let spaces serve as commas, and keep argparse from taking -1e30 for an option."""
    joined: list[str] = []
    option, room = "", 0
    for word in words:
        named = option.endswith("coords") and room > 0 and not word.startswith("-")
        if named or (option and _NUMERIC.fullmatch(word) and not Path(word).is_file()):
            joined[-1] += ("=" if joined[-1] == option else ",") + word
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
    parser, commands = _parsers()
    if words[0] not in commands:
        return parser.parse_args(words)
    # Intermixed, so that options may stand between SOURCE and TARGET.
    return commands[words[0]].parse_intermixed_args(words[1:], argparse.Namespace(command=words[0]))
