"""What a transfer tells of its choices and its errors."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fmt_core._system.diagnostic import Diagnostic, Doubt, named
from fmt_core._system.phrases import counted
from fmt_core._system.warning import SamplingWarning


@dataclass(frozen=True)
class Estimate:
    """A column's RMS error, and how it was found. The rest are NaN where they are not known."""

    name: str
    rms: float
    how: str
    max: float = np.nan
    deviation: float = np.nan
    measured: float = np.nan  # the RMS at held-out samples, which may lie in wider gaps


@dataclass(frozen=True)
class Total:
    """A column's sum or integral: in the source, as interpolated, and as written."""

    name: str
    source: float
    interpolated: float
    written: float


def name_of(source: object) -> str:
    name = str(source) if isinstance(source, str | Path) else getattr(source, "name", None)
    is_file = isinstance(source, str | Path) or hasattr(type(source), "seek")
    return Path(name).name if is_file and isinstance(name, str) else type(source).__name__


class Report:
    """Lines for the caller's function, each said once. With none, doubts become warnings.

    A line that may mention an option is a diagnostic, so that a front end can word it. A warning
    has the code "report-warning", and a row of a table has the code "report-row".
    """

    def __init__(self, say: Callable[[str], object] | None) -> None:
        self.wanted = say is not None
        self.say = say or (lambda line: None)
        self._said: set[str] = set()

    def _is_new(self, text: str) -> bool:
        new = text not in self._said
        self._said.add(text)
        return new

    def note(self, *notes: str) -> None:
        for note in filter(self._is_new, notes):
            self.say(Diagnostic("report-note", "  {note}", note=note))

    def warn(self, *doubts: str) -> None:
        for doubt in filter(self._is_new, doubts):
            if self.wanted:
                self.say(Diagnostic("report-warning", "  Warning: {doubt}", doubt=doubt))
            else:
                warnings.warn(doubt, SamplingWarning, stacklevel=4)

    def ignoring(self, option: str, instead: str) -> None:
        """Warn that an `option` cannot act, and say what to do `instead`."""
        template = "{option} is ignored here; {instead}."
        self.warn(Doubt("option-ignored", template, option=named(option), instead=instead))

    def pass_on(self, *told: str) -> None:
        """Warn of those that are doubts, and note the others."""
        for each in told:
            (self.warn if isinstance(each, Doubt) else self.note)(each)

    def tell(self, note: str) -> None:
        """A note that even a caller who asked for no report must get."""
        (self.note if self.wanted else self.warn)(note)

    def _table(self, title: str, rows: Sequence[Sequence[str]]) -> None:
        self.say(title)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for first, *rest in rows:
            cells = "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
            self.say(Diagnostic("report-row", "  {cells}", cells=cells))

    def estimates(self, estimates: Iterable[Estimate], title: str = "Estimated error") -> None:
        def figure(value: float) -> str:
            return f"{value:.3g}" if math.isfinite(value) else "-"

        rows, ways = [["field", "RMS", "RMS / std", "largest", "held out"]], dict[str, list[str]]()
        for each in estimates:
            relative = each.rms / each.deviation if each.deviation else math.nan
            rows.append([each.name, *map(figure, (each.rms, relative, each.max, each.measured))])
            ways.setdefault(each.how, []).append(each.name)
        if ways:
            self._table(f"{title}:", rows)
        for how, names in ways.items():
            self.say(f"  {', '.join(names)}: {how}" if len(ways) > 1 else f"  {how}")

    def totals(self, title: str, totals: Iterable[Total]) -> None:
        rows = [["field", "source", "before", "after"]]
        for each in totals:
            figures = each.source, each.interpolated, each.written
            rows.append([each.name, *(f"{figure:.12g}" for figure in figures)])
        self._table(f"{title}:", rows)

    def coverage(self, uncovered: int, total: int, masked: bool, zeros: bool = False) -> None:
        counts = {"uncovered": f"{uncovered:,}", "total": counted(total, "target")}
        if not uncovered:
            self.say(
                Diagnostic(
                    "all-covered", "The samples do not cover {uncovered} of {total}.", **counts
                )
            )
            return
        given = "they get 0" if zeros else "their values are extrapolated"
        fate = Diagnostic("not-masked", "{given} (see `mask`)", given=given)
        line = Doubt(
            "not-covered",
            "The samples do not cover {uncovered} of {total} ({share}); {fate}.",
            share=f"{uncovered / total:.1%}",
            fate="they have no value" if masked else fate,
            **counts,
        )
        self.say(line)
        if not (masked or self.wanted):
            self.warn(line)
