"""The options that `serve` and `screenshot` share, as an explorer's settings."""

from argparse import ArgumentTypeError, Namespace
from typing import Any

from fmt_core._system.diagnostic import as_diagnostic
from fmt_viewer._cli.arguments import UsageError, given
from fmt_viewer._cli.flags.explorer import flag_of, spelling_of
from fmt_viewer._settings.declared import PUBLIC, ROLES, Settings
from fmt_viewer._settings.declaring import Names
from fmt_viewer._settings.text import parse


def _value(name: str, option: Any) -> Any:
    if not isinstance(option, str):
        return option
    if isinstance(Settings.param[name], Names) and not option.startswith("["):
        option = ",".join(part.strip() for part in option.split(","))
    try:
        return parse(name, option)
    except ValueError as error:
        if as_diagnostic(error).code == "not-a-number":
            raise UsageError(as_diagnostic(error)) from None
        raise


def explorer_settings(options: Namespace) -> dict[str, Any]:
    chosen = given(options, *PUBLIC)
    for name in chosen:
        source = "function" if name == "function" else ROLES[name].source
        if source == ("function" if options.file else "samples"):
            cause = "is for test functions, not for a FILE" if options.file else "needs a FILE"
            raise UsageError(f"{flag_of(name)} {cause}; leave it out")
    return {name: _value(name, option) for name, option in chosen.items()}


def compared(text: str) -> dict[str, list[Any]]:
    """What --compare's text stands for."""
    name, _, values = text.partition("=")
    name = name.strip().replace("-", "_")
    if name not in PUBLIC or not values:
        raise UsageError(f"--compare is {text!r}; pass a setting and its values, as l-max=6,10,14")
    try:
        parts = [spelling_of(name)(part) for part in values.split(";" if ";" in values else ",")]
    except ArgumentTypeError as error:
        raise UsageError(f"--compare: {error}") from None
    return {name: [_value(name, part) for part in parts]}
