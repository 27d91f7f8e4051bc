"""The flags of `serve` and `screenshot`."""

from argparse import ArgumentParser
from pathlib import Path

from fmt_viewer._cli.flags.groups import add_fit, add_function, add_reading
from fmt_viewer._cli.values import count, number, several


def _add_explorer(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="samples to show, in place of a test function",
    )
    add_reading(parser, many_fields=False)
    add_fit(parser)(
        "--unscoped",
        dest="scoped",
        action="store_const",
        const=False,
        help="fit one polynomial, with no octree",
    )
    add_function(parser)("--n-samples", type=count, metavar="N", help="the grid size, such as 8^6")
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


def add_serve(parser: ArgumentParser) -> None:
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


def add_screenshot(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="PNG", help="the file to write")
    add("--size", type=several(count, (2,)), metavar="WxH", help="in pixels, before --scale")
    add("--scale", type=number, default=1, metavar="S", help="multiplies pixels, text and lines")
    add("--transparent", action="store_true", help="leave the background clear")
    add("--caption", action="store_true", help="print the settings and errors under the picture")
    _add_explorer(parser)
