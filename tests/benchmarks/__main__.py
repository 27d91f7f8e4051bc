"""Run the benchmarks: python -m tests.benchmarks [SECTION ...] [-o FOLDER]

Each comparison is timed in the same run, after compilation. docs/benchmarks.md has the results.
"""

import argparse
import importlib
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

# Section: (module, function, whether it draws into the folder)
SECTIONS = {
    "speed": ("speed", "main", False),
    "scaling": ("speed", "scaling", False),
    "mesh": ("speed", "large_mesh", False),
    "cells": ("cells", "main", False),
    "transfer": ("transfer", "main", False),
    "distributed": ("distributed", "main", False),
    "accuracy": ("accuracy", "main", False),
    "peers": ("peers", "main", True),
    "paper": ("paper", "main", True),
    "reading": ("reading", "main", False),
    "viewer": ("viewer", "main", False),
    "largest": ("paper", "largest", False),
}
DEFAULT = [name for name in SECTIONS if name not in ("largest", "distributed")]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all but the two longest by default"
    )
    parser.add_argument("-o", dest="folder", type=Path, default=Path("benchmark-results"))
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    del sys.argv[1:]
    for name in arguments.sections or DEFAULT:
        module, function, draws = SECTIONS[name]
        print(f"\n== {name}", flush=True)
        run = getattr(importlib.import_module(f"tests.benchmarks.{module}"), function)
        if draws:
            arguments.folder.mkdir(parents=True, exist_ok=True)
        run(*[arguments.folder] * draws)


if __name__ == "__main__":
    main()
