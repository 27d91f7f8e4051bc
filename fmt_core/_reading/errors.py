"""The error for a source that cannot be read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fmt_core._system.diagnostic import Diagnostic, as_diagnostic, remedy_option
from fmt_core._system.limits import TooLargeError


class ReadError(ValueError):
    """A source of samples is damaged, ambiguous, or in a format that is not read.

    Attributes
    ----------
    cause, remedy : str
        The two parts of the message.
    option : str or None
        The argument of `read_samples` that can mend it. By default it is the one that the
        message's diagnostic names in its remedy.
    columns : tuple of str
        The table's names, if a table was found.
    rows : list of lists of str
        Its first rows. Without a table, the file's first lines, each as one cell.
    is_model : bool
        Whether the file is a saved model, which `FMTInterpolator.load` opens.
    """

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        cause, mark, remedy = message.rpartition("; ")
        self.cause, self.remedy = (cause, remedy) if mark else (message, "")
        self.option = option or remedy_option(as_diagnostic(message))
        self.columns: tuple[str, ...] = ()
        self.rows: list[list[str]] = []
        self.is_model = False


def _in_source(name: str, error: ValueError) -> Diagnostic:
    return Diagnostic("in-source", "{name}: {fault}", name=name, fault=as_diagnostic(error))


@contextmanager
def naming(source: Path | str) -> Iterator[None]:
    """Put the source's name in front of whatever is wrong with it."""
    name = source.name if isinstance(source, Path) else source
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(_in_source(name, error)) from None
    except ValueError as error:
        named = error if isinstance(error, ReadError) else ReadError(as_diagnostic(error))
        named.args = (_in_source(name, error),)
        raise named from None


@contextmanager
def about_option(option: str) -> Iterator[None]:
    """Mark what goes wrong here as a matter of that argument, unless its remedy names another."""
    try:
        yield
    except (TooLargeError, ReadError):
        raise
    except ValueError as error:
        fault = as_diagnostic(error)
        raise ReadError(fault, remedy_option(fault) or option) from None


def remedy_for(fault: str) -> str:
    """A library also fails on sound files, so only its own word makes one cut short."""
    if re.search(
        r"(?i)too soon|truncat|premature|\bEOF\b|end.of.(?:file|data)|magic bytes|datasize", fault
    ):
        return "check that it is whole"
    return "it is damaged or has a feature that is not read, so save it again or in another format"


@contextmanager
def library_faults(kind: str) -> Iterator[None]:
    """Libraries fail on a damaged file with whatever their parsers raise."""
    try:
        yield
    except (MemoryError, ReadError):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise ReadError(f"it cannot be read as {kind} ({detail}); {remedy_for(detail)}") from None


def not_installed(kind: str, library: str, extra: str) -> ReadError:
    return ReadError(
        f'{kind} is read with {library}, which is not installed; pip install "fmt-viewer[{extra}]"'
    )
