"""How options' values are spelled."""

import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Container
from typing import Any


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number") from None


def count(text: str) -> int:
    """A whole number, also as 8^6, 8**6 or 1e6."""
    if power := re.fullmatch(r"([0-9]{1,4})(?:\^|\*\*)([0-9]{1,2})", text):
        return int(int(power[1]) ** int(power[2]))
    if not number(text).is_integer():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(number(text))


def several(kind: Callable[[str], Any], lengths: Container[int] | None = None) -> Any:
    """The type of an option whose values are joined by commas."""

    def parse(text: str) -> list[Any]:
        parts = re.split("[,x×]" if kind is count else ",", text)
        if lengths is not None and len(parts) not in lengths:
            raise ArgumentTypeError(f"{text!r} has the wrong number of values")
        return [kind(part.strip()) for part in parts]

    return parse


def missing_marks(text: str) -> list[str]:
    """A comma between two digits is left alone, as it may be a decimal one."""
    return re.split(r",(?:\s+|(?=[-+]))", text)


def number_or_none(text: str) -> float | None:
    return None if text.lower() in ("", "none") else number(text)


def value_range(text: str) -> Any:
    """The word auto or none, or two ends of which either may be left empty."""
    word = text.lower()
    return word if word in ("auto", "none") else several(number_or_none, (2,))(text)


def for_argparse(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """`read` as the type of an option, so that the message of its refusal is shown."""

    def parse(text: str) -> Any:
        try:
            return read(text)
        except ValueError as error:
            raise ArgumentTypeError(str(error)) from None

    return parse
