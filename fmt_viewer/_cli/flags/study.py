"""The flags of `study`."""

from argparse import ArgumentParser
from pathlib import Path

from fmt_viewer._cli.values import count, number, several


def add_study(parser: ArgumentParser) -> None:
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
    add = parser.add_argument_group("sampling a test function").add_argument
    add("--function", metavar="NAME", help="franke (default), cusp, front or oscillation")
    add("--sampling", metavar="NAME", help="random (default), sobol, lattice or clustered")
    add("--noise", type=number, metavar="SIGMA", help="the standard deviation of added noise")
    add("--seed", type=count, metavar="N", help="chooses the random samples")
