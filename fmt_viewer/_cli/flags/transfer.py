"""The flags of `transfer`."""

from argparse import ArgumentParser, ArgumentTypeError

from fmt_core._system.addresses import path_or_address
from fmt_viewer._cli.flags.reading import add_reading
from fmt_viewer._cli.values import count, number, period, several, value_range


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def angle(text: str) -> tuple[str, float | None]:
    name, _, turn = text.rpartition("=")
    if not name:
        raise ArgumentTypeError(f"{text!r} is not NAME=TURN, as in heading=360")
    return name, None if turn.lower() == "none" else number(turn)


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
    add(
        "--parts",
        metavar="NAME",
        help="the field of labels that cuts SOURCE into parts, which are never blended; auto (the "
        "default) takes a mesh's pieces and materials, and none makes all that touches one part",
    )
    add(
        "--sigma",
        type=number_or_name,
        metavar="S",
        help="each sample's standard deviation: one number for all, or the name of a field",
    )
    add("--units", metavar="UNIT", help="SOURCE's unit of length, such as mm, if it states none")
    add(
        "--angles",
        type=angle,
        action="append",
        metavar="NAME=TURN",
        help="a field that wraps, as in heading=360, or that does not: phase=none; may be repeated",
    )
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
    add = parser.add_argument_group("the fit").add_argument
    add("--method", help="blended (default) or paper")
    add("--l-max", type=count, metavar="L", help="the polynomials' order")
    add("--tau", type=number, help="the RMS residual at which a cell is left alone")
    add(
        "--scale",
        type=several(number, (2, 3)),
        metavar="SX,SY,SZ",
        help="stretches the axes before fitting",
    )
    add(
        "--value-range",
        type=value_range,
        metavar="LOW,HIGH",
        help="bounds the results, and either end may be empty; auto (the default) keeps a field "
        "with no negative sample from going negative, and none lifts that",
    )
    add("--exact", action="store_const", const=True, help="pass through every sample")
    add("--log", action="store_const", const=True, help="fit the logarithm of positive fields")
    add("--period", type=period, metavar="PX,PY,PZ", help="each axis's period, or 0: 360,0,0")
