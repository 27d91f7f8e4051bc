"""`fmt-viewer warm-up`."""

from argparse import Namespace

from fmt_core._system.code_cache import cache_directory
from fmt_viewer._compute.compile_all import compile_all, is_all_compiled


def run(_: Namespace) -> None:
    if not is_all_compiled():
        print("Compiling the numerical code, which takes a minute or two.")
        compile_all()
    print(f"All is compiled, in {cache_directory()}")
