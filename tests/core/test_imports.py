import ast
import subprocess
import sys
from pathlib import Path

import fmt_core


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").split(".")[0]


def test_the_core_never_imports_the_viewer():
    sources = Path(fmt_core.__file__).parent.rglob("*.py")
    imported = {name for path in sources for name in imported_by(path)}
    assert "numba" in imported and not imported & {"fmt_viewer", "panel", "param", "bokeh"}


def test_readers_libraries_are_imported_only_when_reading():
    code = "import sys, fmt_core; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "fmt_core" in modules and not modules & {"pandas", "pyvista", "vtkmodules", "openpyxl"}
