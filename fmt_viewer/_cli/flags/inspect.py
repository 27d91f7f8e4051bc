"""The flags of `inspect`."""

from argparse import ArgumentParser

from fmt_core._system.addresses import path_or_address
from fmt_viewer._cli.flags.reading import add_reading


def add_inspect(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=path_or_address, metavar="FILE", help="samples, or a saved model"
    )
    add_reading(parser)
