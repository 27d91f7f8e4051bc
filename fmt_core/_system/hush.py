"""Ignoring warnings on one thread alone.

`warnings.catch_warnings` swaps the filters of the whole process, so two threads in it at once can
leave each other's in force for good. This keeps one filter, which matches only while hushed.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ignored: ContextVar[tuple[type[Warning], ...]] = ContextVar("ignored", default=())


class _WhileHushed(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return cls is category or issubclass(category, _ignored.get())


class _Hushed(Warning, metaclass=_WhileHushed):
    """As a filter's category, it stands for what the current thread ignores."""


@contextmanager
def hushed(category: type[Warning] = Warning) -> Iterator[None]:
    first = ("ignore", None, _Hushed, None, 0)
    if first not in warnings.filters[:1]:
        warnings.simplefilter("ignore", _Hushed)
    token = _ignored.set((*_ignored.get(), category))
    try:
        yield
    finally:
        _ignored.reset(token)
