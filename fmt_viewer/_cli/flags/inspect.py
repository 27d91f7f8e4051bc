"""The flags of `inspect`."""

from argparse import ArgumentParser
from pathlib import Path

from fmt_viewer._cli.flags.groups import add_reading


def add_inspect(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="samples, or a saved model")
    add_reading(parser, many_fields=True)
