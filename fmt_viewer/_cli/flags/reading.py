"""The flags for reading a file, which `inspect` and `transfer` share."""

from argparse import ArgumentParser

from fmt_viewer._cli.values import missing_marks, several


def add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading a file").add_argument
    add(
        "--field",
        action="append",
        metavar="NAME",
        help="a field, a component V[0] or a magnitude |V|; may be repeated (default: all)",
    )
    add(
        "--coords",
        type=several(str, (1, 2, 3)),
        metavar="X,Y,Z",
        help="the coordinate columns, by name or by number from 1",
    )
    add(
        "--missing",
        action="extend",
        type=missing_marks,
        metavar="VALUE",
        help="a number or a word that marks a missing value, such as -999; may be repeated",
    )
    add("--time", metavar="T", help="which step to take, by value or position from 0, or last")
    add(
        "--system",
        metavar="NAME",
        help="cartesian, axisymmetric, cylindrical, spherical or geographic",
    )
