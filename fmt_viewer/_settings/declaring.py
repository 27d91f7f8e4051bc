"""What a setting's declaration is made of: a parameter that checks it, and its role."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import param
from param.parameterized import instance_descriptor

from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value

Declared = TypeVar("Declared", bound=param.Parameter)


class Checked(param.Parameter):
    """A parameter whose `check` refuses a value, or returns it in its one stored form."""

    __slots__ = ["check"]

    def __init__(self, default: Any = None, *, check: Callable[[Any], Any], **options: Any) -> None:
        super().__init__(default=default, **options)
        self.check = check

    @instance_descriptor
    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, None if value is None and self.allow_None else self.check(value))


class Numbers(Checked):
    """Several numbers. As text, commas or spaces part them."""

    __slots__: list[str] = []


class Names(Checked):
    """Several names. As text, commas part them."""

    __slots__: list[str] = []


class Limits(Checked):
    """A word, None, or two numbers of which either may be None. As text, None is "none"."""

    __slots__: list[str] = []


class Periods(Checked):
    """A length or None for each axis. As text, None is 0."""

    __slots__: list[str] = []


class Angles(Checked):
    """A whole turn or None for some fields. As text, they read "heading=360, phase=none"."""

    __slots__: list[str] = []


class TypedInteger(param.Integer):
    """It can be empty, or spans too much for a slider, so `pn.Param` gives it a text box."""

    __slots__: list[str] = []


class TypedNumber(param.Number):
    """As `TypedInteger`."""

    __slots__: list[str] = []


class TypedString(param.String):
    """An empty text box stands for None."""

    __slots__: list[str] = []


def refusal(name: str, value: Any, wanted: str) -> ValueError:
    return ValueError(bad_value(name, f"{value!r:.80}", remedies.pass_instead(wanted)))


def finite_numbers(name: str, value: Any, counts: range, wanted: str) -> tuple[float, ...]:
    try:
        array = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, value, wanted) from None
    if array.ndim != 1 or len(array) not in counts or not np.isfinite(array).all():
        raise refusal(name, value, wanted)
    return tuple(array.tolist())


@dataclass(frozen=True)
class Role:
    """How a setting reaches the page, the link, the command line and the Python snippet.

    Its control is a slider if it has `stops`, and else follows from the parameter's type.
    """

    label: str
    #: The sections of the page that have its control.
    sections: tuple[str, ...]
    #: "function" or "samples", if it means nothing for the other.
    source: str | None = None
    #: It is an option of reading the file.
    reads: bool = False
    #: It is an argument of the fit, under its own name.
    fits: bool = False
    #: The browser applies it by itself, so nothing is recomputed for it.
    cosmetic: bool = False
    #: What it was chosen for, "source" or "field": when that changes, it is reset.
    tied_to: str | None = None
    in_links: bool = True
    #: Stands for its value in a flag's help, and in an empty text box.
    metavar: str | None = None
    stops: Sequence[Any] = ()
    #: How a stop or a choice reads.
    spelling: Callable[[Any], str] = lambda value: str(value).capitalize()
    #: Its slider acts while it is being dragged.
    live: bool = False
    #: Given the settings, whether it has any effect now.
    enabled: Callable[[Any], bool] = lambda _: True


_roles: dict[int, Role] = {}


def setting(parameter: Declared, label: str, *sections: str, **role: Any) -> Declared:
    """`parameter`, with its `Role`. Its `doc` is the help of its control and its flag."""
    parameter.label = label
    _roles[id(parameter)] = Role(label, sections, **role)
    return parameter


def roles_of(owner: type[param.Parameterized]) -> dict[str, Role]:
    """Each setting's role, in the order of declaration."""
    return {name: _roles[id(part)] for name, part in vars(owner).items() if id(part) in _roles}
