"""The viewer keeps to what the core offers it. import-linter checks the imports."""

import ast
import dataclasses
import inspect
from pathlib import Path

from fmt_core import FMTInterpolator
from fmt_core._system.fit_options import DECLARATIONS, FitOptions
from fmt_viewer._cli.arguments import _parsers
from fmt_viewer._cli.flags.explorer import flag_of
from fmt_viewer._settings.declared import ROLES, Settings

ROOT = Path(__file__).parents[1]


def nodes_of(package):
    for path in sorted((ROOT / package).rglob("*.py")):
        if "node_modules" not in path.parts:
            yield from ((path, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def private_members(package):
    """The private names that the classes of a package define or assign."""
    names = set()
    for _, node in nodes_of(package):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(node.attr)
        for member in node.body if isinstance(node, ast.ClassDef) else ():
            targets = getattr(member, "targets", [getattr(member, "target", member)])
            names.update(getattr(each, "id", getattr(each, "name", "")) for each in targets)
    return set(filter(is_private, names))


def test_the_viewer_uses_no_private_attribute_of_the_core():
    members = private_members("fmt_core") - set(dir(Settings))  # The viewer's own.
    assert {"_model", "_holder", "_basis", "_axes"} <= members
    used = [
        f"{path.relative_to(ROOT)}:{node.lineno}: {node.attr}"
        for path, node in nodes_of("fmt_viewer")
        if isinstance(node, ast.Attribute)
        and node.attr in members
        and getattr(node.value, "id", None) not in ("self", "cls")
    ]
    assert used == []


def test_the_viewer_imports_no_private_name_from_the_core():
    imported = [
        alias.name
        for _, node in nodes_of("fmt_viewer")
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("fmt_core")
        for alias in node.names
    ]
    assert imported and not any(map(is_private, imported))


def test_each_option_of_a_fit_reaches_the_command_line_and_the_page_as_it_is_declared():
    flags = _parsers()[1]["transfer"].format_usage()
    for name, declared in DECLARATIONS.items():
        if declared.form is not None:
            assert flag_of(name) in flags
            assert (Settings.param[name].doc, ROLES[name].label) == (declared.help, declared.label)


def test_the_constructor_has_the_declared_defaults():
    parameters = inspect.signature(FMTInterpolator).parameters
    options = FitOptions.for_arrays(3)
    shared = [each.name for each in dataclasses.fields(options) if each.name in parameters]
    assert set(DECLARATIONS) - set(shared) == {"angles", "labels", "units"}
    assert [parameters[name].default for name in shared] == [getattr(options, n) for n in shared]
