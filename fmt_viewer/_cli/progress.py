"""Progress bars, which show only on a terminal and only for work that lasts."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from fmt_core._system.code_cache import is_compiled

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields the function that takes the fraction done."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from numba.core import event
    from tqdm import tqdm

    from fmt_viewer._compute.compiling import Compiling

    with (
        tqdm(desc=label, total=1, bar_format=_FORMAT, delay=0.5, miniters=0, leave=False) as bar,
        event.install_listener("numba:compile", loops := Compiling()),
    ):

        def advance(fraction: float) -> None:
            bar.set_postfix_str(f"compiling ({loops.n_parts} done)" * loops.active, False)
            bar.update(min(fraction, 1) - bar.n)

        yield advance


@contextmanager
def staged_progress() -> Iterator[tuple[Callable[[str, float], None], Callable[[str], None]]]:
    """Yields a function that takes a stage and its fraction, and a `print` that clears the bar."""
    bars: dict[str, Callable[[float], None]] = {}
    with ExitStack() as shown:

        def clear() -> None:
            shown.close()
            bars.clear()

        def advance(stage: str, fraction: float) -> None:
            if stage not in bars:
                clear()
                bars[stage] = shown.enter_context(progress_bar(stage))
            bars[stage](fraction)

        def say(line: str) -> None:
            clear()
            print(line)

        yield advance, say


def announce_compiling(*methods: str) -> None:
    if sys.stderr.isatty() and not all(map(is_compiled, methods)):
        print("Compiling for this machine, which is done only once.", file=sys.stderr)
