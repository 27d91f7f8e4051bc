"""Notes, warnings and refusals as data, so that each front end can word them in its own terms."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

#: The code of a message that came as bare text, from a library or from an old saved model.
UNCLASSIFIED = "unclassified"

_PLACEHOLDER = re.compile(r"\{(?P<argument>\w+)\}|`(?P<option>\w+)`")


@dataclass(frozen=True)
class Vocabulary:
    """How one front end speaks. The default is Python's.

    Attributes
    ----------
    option : callable
        Gives the front end's name for an option, such as a flag or a control's label.
    templates : mapping
        For some codes, a template to use in place of the diagnostic's own.
    bare_option : callable
        Gives the front end's name for a `BareOption`. By default that is left as it is.
    """

    option: Callable[[str], str] = "`{}`".format
    templates: Mapping[str, str] = field(default_factory=dict)
    bare_option: Callable[[str], str] = str


PYTHON = Vocabulary()


class BareOption(str):
    """An argument that is the name of an option, which Python's text gives without backticks."""


class Diagnostic(str):
    """Something to tell the user: a code, and the arguments that fill in its template.

    A diagnostic is also a string, which is its wording for Python. So it can stand in
    `Samples.notes`, and be the message of a warning or of a `ValueError`. Code that needs to know
    what was said looks at `code` and `arguments`, and never at the text.

    In a template, `{name}` stands for an argument, and a word in backticks is the name of an
    option. An argument may itself be a diagnostic. The user's own text goes in the arguments and
    never in the template, so no front end can change it.

    Examples
    --------
    >>> note = Diagnostic("no-such-field", "`parts` names no field {name}", name="'tau'")
    >>> note
    "`parts` names no field 'tau'"
    >>> note.worded(Vocabulary(option="--{}".format))
    "--parts names no field 'tau'"
    """

    code: str
    template: str
    arguments: Mapping[str, Any]

    def __new__(cls, code: str, template: str, /, **arguments: Any) -> Self:
        self = super().__new__(cls, _filled(template, arguments, PYTHON))
        self.code, self.template, self.arguments = code, template, arguments
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), dict(self.arguments)

    def worded(self, vocabulary: Vocabulary) -> str:
        """The message in a front end's own terms."""
        template = vocabulary.templates.get(self.code, self.template)
        return _filled(template, self.arguments, vocabulary)

    def with_code(self, *codes: str) -> "Diagnostic | None":
        """This diagnostic, or the first one among its arguments, that has one of `codes`."""
        if self.code in codes:
            return self
        for argument in self.arguments.values():
            if (
                isinstance(argument, Diagnostic)
                and (found := argument.with_code(*codes)) is not None
            ):
                return found
        return None


class Doubt(Diagnostic):
    """A diagnostic that the user is warned of, because a result may be wrong."""


class Remedy(Diagnostic):
    """The part of a message that tells the user to pass an option. It is nested in the message.

    Its argument `option` names that option, whether or not the template uses it.
    """


def remedy_options(diagnostic: Diagnostic) -> tuple[str, ...]:
    """The options that a message tells the user to pass, in the order of its arguments."""
    if isinstance(diagnostic, Remedy):
        return (diagnostic.arguments["option"],)
    nested = [each for each in diagnostic.arguments.values() if isinstance(each, Diagnostic)]
    return tuple(option for each in nested for option in remedy_options(each))


def remedy_option(diagnostic: Diagnostic) -> str | None:
    """The option that a message tells the user to pass, or the last one if it offers several.

    Examples
    --------
    >>> remedy = Remedy("pass-time", "pass time to choose", option="time")
    >>> remedy_option(Diagnostic("two-times", "It has two times; {remedy}.", remedy=remedy))
    'time'
    """
    options = remedy_options(diagnostic)
    return options[-1] if options else None


def as_diagnostic(message: str | BaseException) -> Diagnostic:
    """The diagnostic that a note or an error carries. Bare text becomes an unclassified one."""
    if isinstance(message, BaseException) and len(message.args) == 1:
        (carried,) = message.args
        message = carried if isinstance(carried, Diagnostic) else message
    if isinstance(message, Diagnostic):
        return message
    return Diagnostic(UNCLASSIFIED, "{text}", text=str(message))


def named(option: str) -> Diagnostic:
    """The name of an option as the argument of a message, which each front end gives in its way."""
    return Diagnostic("option", f"`{option}`")


def refusal(code: str, template: str, /, **arguments: Any) -> ValueError:
    """The error to raise for bad input. `as_diagnostic` gives its diagnostic back."""
    return ValueError(Diagnostic(code, template, **arguments))


def _filled(template: str, arguments: Mapping[str, Any], vocabulary: Vocabulary) -> str:
    def fill(placeholder: re.Match[str]) -> str:
        if placeholder["option"]:
            return vocabulary.option(placeholder["option"])
        argument = arguments[placeholder["argument"]]
        if isinstance(argument, BareOption):
            return vocabulary.bare_option(argument)
        return argument.worded(vocabulary) if isinstance(argument, Diagnostic) else str(argument)

    return _PLACEHOLDER.sub(fill, template)
