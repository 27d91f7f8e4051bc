"""The flags of `transfer`."""

from argparse import ArgumentParser
from typing import Any

from fmt_core._system.addresses import path_or_address
from fmt_viewer._cli.flags.reading import add_reading
from fmt_viewer._cli.values import count, for_argparse, number, several, value_range


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _add_fit_options(parser: ArgumentParser) -> None:
    """A flag for each option that the core declares for its front ends."""
    from fmt_core._system.fit_options import DECLARATIONS, TRANSFER_METHODS
    from fmt_viewer._spellings import read_angles, read_periods

    reading: dict[str, dict[str, Any]] = {
        "angles": {"type": for_argparse(read_angles), "action": "append"},
        "choice": {},
        "count": {"type": count},
        "limits": {"type": value_range},
        "name": {},
        "number": {"type": number},
        "number or name": {"type": _number_or_name},
        "numbers": {"type": several(number, (2, 3))},
        "periods": {"type": for_argparse(read_periods)},
        "switch": {"action": "store_const", "const": True},
    }
    group = parser.add_argument_group("the fit")
    for name, declared in DECLARATIONS.items():
        if declared.form is None:
            continue
        text = declared.help
        if declared.form == "choice":
            text += " Weights are the quick way through a long series."
            text += f" One of: {', '.join(TRANSFER_METHODS)}."
        if declared.default not in (None, False):
            text += f" Default: {declared.default}."
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, **reading[declared.form], metavar=declared.metavar, help=text)


def add_transfer(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=path_or_address, metavar="SOURCE", help="samples, or a saved model")
    add(
        "target",
        nargs="?",
        type=path_or_address,
        metavar="TARGET",
        help="a table of points, or a mesh",
    )
    add(
        "-o",
        "--output",
        type=path_or_address,
        required=True,
        metavar="OUT",
        help="a .csv, .npz, .parquet, .nc, .vtu, .vtk, .vtp, .vti, .vtr, .vts, .vtm or .pvd file",
    )
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--gradient", action="store_true", help="add grad(NAME) for each field")
    add("--error", action="store_true", help="add error(NAME), the estimated RMS error")
    add("--mask", action="store_true", help="write no value where the samples do not cover")
    add(
        "--save-model",
        type=path_or_address,
        metavar="FILE",
        help="also save the fit, to reuse as SOURCE",
    )
    add("--conserve", action="store_true", help="keep the integral between meshes, else the sum")
    add("--total", choices=("sum", "integral"), help="conserve this one; sum is for nodal loads")
    for flag, meaning in (("--label", "never blend"), ("--no-label", "blend")):
        add(
            flag,
            action="append",
            default=[],
            metavar="NAME",
            help=f"{meaning} this field, whatever it looks like; may be repeated",
        )
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="work on Dask, from and to partitioned Parquet: a scheduler's address, or local",
    )
    parser.epilog = "--time all carries every step of a series."
    add = parser.add_argument_group("the target").add_argument
    add(
        "--lattice",
        type=several(count, (1, 2, 3)),
        metavar="NX,NY,NZ",
        help="a regular lattice in place of TARGET, ends included; one count serves for all three",
    )
    add(
        "--bounds",
        type=several(number, (4, 6)),
        metavar="X0,X1,Y0,Y1,Z0,Z1",
        help="the lattice's box (default: the samples')",
    )
    add(
        "--target-coords",
        type=several(str, (1, 2, 3)),
        metavar="X,Y,Z",
        help="TARGET's coordinate columns",
    )
    add("--target-system", metavar="NAME", help="--system, for TARGET")
    add("--target-units", metavar="UNIT", help="--units, for TARGET")
    add("--cells", action="store_true", help="transfer to a mesh's cells, not to its points")
    add_reading(parser)
    _add_fit_options(parser)
