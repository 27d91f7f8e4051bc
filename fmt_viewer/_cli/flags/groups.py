"""Flags that several commands have."""

from argparse import ArgumentParser
from typing import Any

from fmt_viewer._cli.values import count, number, several


def add_reading(parser: ArgumentParser, many_fields: bool) -> None:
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
    if many_fields:
        add("--time", metavar="T", help="which step to take, by value or position from 0, or last")
        add(
            "--system",
            metavar="NAME",
            help="cartesian, axisymmetric, cylindrical, spherical or geographic",
        )


def add_fit(parser: ArgumentParser) -> Any:
    add = parser.add_argument_group("the fit").add_argument
    add("--method", help="paper or blended (default: blended for a file, else paper)")
    add("--l-max", type=count, metavar="L", help="the polynomials' order")
    add("--tau", type=number, help="the RMS residual at which a cell is left alone")
    return add


def add_function(parser: ArgumentParser) -> Any:
    add = parser.add_argument_group("sampling a test function").add_argument
    add("--function", metavar="NAME", help="franke (default), cusp, front or oscillation")
    add("--sampling", metavar="NAME", help="random (default), sobol, lattice or clustered")
    add("--noise", type=number, metavar="SIGMA", help="the standard deviation of added noise")
    add("--seed", type=count, metavar="N", help="chooses the random samples")
    return add
