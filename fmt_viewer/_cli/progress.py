"""Progress bars, which show only on a terminal and only for work that lasts."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from fmt_core._compiled.compiler import is_compiled

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields the function that takes the fraction done."""
    with tqdm(
        desc=label, total=1, bar_format=_FORMAT, delay=0.5, miniters=0, leave=False, disable=None
    ) as bar:

        def advance(fraction: float) -> None:
            bar.update(min(fraction, 1) - bar.n)

        yield advance


def announce_compiling(*methods: str) -> None:
    if sys.stderr.isatty() and not all(map(is_compiled, methods)):
        print("Compiling for this machine. It takes about a minute, once.", file=sys.stderr)
