"""Modules that released pickles name, and where their contents are now."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "_files.reading.errors": "_reading.errors",
    "_files.reading.reader": "_reading.reader",
    "_files.reading.samples": "_reading.samples",
    "_files.reading.systems": "_data.systems",
    "_reading.meaning.systems": "_data.systems",
    "_transfer.matrix.assembly": "_matrix.assembly",
    "_transfer.validation.cross_validation": "_cross_validation",
}
# These packages still exist, so a stand-in must not take their place.
_REAL_PACKAGES = ("fmt_core", "fmt_core._reading.meaning", "fmt_core._transfer")


class _Forwarding(ModuleType):
    """Imports nothing until a pickle asks for a name."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools that go through `sys.modules` ask for these.
            raise AttributeError(name)
        moved = _MOVED[self.__name__.removeprefix("fmt_core.")]
        return getattr(import_module(f"fmt_core.{moved}"), name)


def keep_old_names() -> None:
    for old in _MOVED:
        sys.modules.setdefault(name := f"fmt_core.{old}", _Forwarding(name))
        while (name := name.rpartition(".")[0]) not in _REAL_PACKAGES:
            sys.modules.setdefault(name, package := ModuleType(name))
            package.__path__ = []
