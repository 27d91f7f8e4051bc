"""Print pip constraints that hold each of the product's dependencies at its lower bound."""

import re
import tomllib
from pathlib import Path

FOR_DEVELOPERS = ("test", "lint")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [
    each for name, each in project["optional-dependencies"].items() if name not in FOR_DEVELOPERS
]
for requirement in sorted(set(project["dependencies"]).union(*extras)):
    bound = re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if not bound:
        raise SystemExit(f"{requirement} has no plain lower bound to test")
    print(f"{bound[1]}=={bound[2]}")
