"""The flags of `transfer`."""

from argparse import ArgumentParser
from pathlib import Path

from fmt_viewer._cli.flags.groups import add_fit, add_reading
from fmt_viewer._cli.values import count, number, several


def add_transfer(parser: ArgumentParser) -> None:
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
    add_reading(parser, many_fields=True)
    add = add_fit(parser)
    add(
        "--scale",
        type=several(number, (3,)),
        metavar="SX,SY,SZ",
        help="stretches the axes before fitting",
    )
