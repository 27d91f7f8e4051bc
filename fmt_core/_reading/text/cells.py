"""Cutting text into lines and cells, and the ways in which a cell can spell a number."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fmt_core._reading.meaning.names import count_axes, is_prose

SPACES = " "
MAX_COLUMNS = 10_000

_SHEET_ERRORS = (
    *("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!", "#SPILL!", "#CALC!"),
    *("#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#GETTING_DATA", "#ERROR!"),
    *("#NV", "#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#NOMBRE!", "#N/D", "#¡VALOR!", "#¡DIV/0!"),
)
MISSING_WORDS = frozenset(
    spelling
    for word in (
        *("", "-", "--", "---", "–", "—", "?", ".", "NaN", "-NaN", "+NaN", "NA", "N/A", "N.A."),
        *("Null", "None", "Missing", "NoData", "ND", "N.D.", "<NA>", "\\N", "-nan(ind)"),
        *_SHEET_ERRORS,
        *("1.#QNAN", "-1.#QNAN", "1.#IND", "-1.#IND", "1.#INF", "-1.#INF"),
        *("Inf", "-Inf", "+Inf", "Infinity", "-Infinity", "+Infinity"),
        *("*" * width for width in range(1, 25)),  # Fortran's mark for a number that did not fit.
    )
    for spelling in (word, word.lower(), word.upper(), word.capitalize())
)

_EXPONENT = r"(?:[eEdD][+-]?[0-9]+)?"
_PLAIN = rf"(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+){_EXPONENT}"
# Fortran drops the letter from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([,.'’ ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?"
)
_REAL = re.compile(rf"[+-]?{_PLAIN}")
_COMPLEX = re.compile(rf"(\()?(?:[+-]?{_PLAIN}(?=[+-]))?[+-]?{_PLAIN}[ij](?(1)\))")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.])[0-9]{3}")
_COMMENT = re.compile(rf"\s*\"?(?!{'|'.join(map(re.escape, _SHEET_ERRORS))})(?:[#%!]|//)")
# Fixed columns leave no space before a minus sign. Nor does a complex number, which ends in i.
_RUN_TOGETHER = re.compile(rf"(\.[0-9]++{_EXPONENT})(?=-[0-9]*\.[0-9]++{_EXPONENT}+(?![ij]))")
# Accountants' negative numbers.
_NEGATIVE = re.compile(r"\(([.,]?[0-9][^()]*)\)|([.,]?[0-9].*)-")
_WITH_UNIT = re.compile(
    r"(.*?[0-9.)]) ?(%|‰|°[CFK]?|deg[CF]?|rad|pp[mbt]|g/t|psi|ft|in|min|dB|Hz|[mkM]?bar|dbar"
    r"|[GMkh]?Pa|[kcmμµun]?m(?:/s|[23²³])?|[mμµunk]?[gsTV]|[kmM][NWJAK]|[kmμµu]?g/(?:[Ll]|c?m[3³]|kg)"
    r"|[kMG]Hz|[kM]?[VA]/m|[kM]?eV|(?<= )[KNWJACG])"
)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_TIME = re.compile(
    r"(?:\b(?i:time|timestep|step|frame|iteration)\s*[=:]?|\bt\s*[=:])\s*"
    r"([-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?)(?![-:/0-9])"
)
_MAX_CELL_LINES = 20


@dataclass(frozen=True)
class Line:
    number: int
    text: str


def lines_of(data: bytes, first: int = 1) -> Iterator[Line]:
    """Numbered lines, with a quoted cell that spans several of them put on one."""
    file = io.BytesIO(data)
    number = first
    for raw in file:
        text, spanned = raw.decode().rstrip("\r\n"), 1
        if text.count('"') % 2 and _OPEN_QUOTE.search(text):
            position, joined = file.tell(), text
            for extra in range(1, _MAX_CELL_LINES):
                more = file.readline().decode().rstrip("\r\n")
                joined += " " + more
                if more.count('"') % 2 and re.match(r'(?:[^"]|"")*+"(?:[,;\t]|$)', more):
                    text, spanned = joined, 1 + extra
                    break
            else:
                file.seek(position)
        yield Line(number, text)
        number += spanned


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def time_in(text: str) -> float | None:
    """The time that a line between the rows of a table gives, as in "# t = 0.5"."""
    found = _TIME.search(text[:200])
    return float(found[1]) if found else None


def commented_names(text: str) -> list[str]:
    """The words of a comment, if it could be a header that names the coordinates."""
    words = re.findall(r"[^\s,;#%!]+", text[:10_000])
    return words if count_axes(words[:50]) == 3 and not is_prose(words) else []


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        text = re.split(r"\s[#!%]\s|\s#(?=[a-z])", _RUN_TOGETHER.sub(r"\1 ", text), maxsplit=1)[0]
        if '"' not in text:
            return text.split()
        return [inside or bare for inside, bare in re.findall(r'"([^"]*)"|(\S+)', text)]
    if "#" in text:
        text = re.sub(r"(?<=[0-9])\s+#\s[^\"]*$", "", text)
    cells = text.split(delimiter)
    if '"' in text and not _OPEN_QUOTE.search(text):
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
    return [cell.strip() for cell in cells]


def _is_bare_number(cell: str) -> bool:
    return bool(
        _REAL.fullmatch(cell)
        or _GROUPED.fullmatch(cell)
        or _BARE_EXPONENT.fullmatch(cell)
        or _COMPLEX.fullmatch(cell)
    )


def undressed(cell: str) -> tuple[str, str]:
    """A cell like "(3.7)", "3.7-" or "3.7 mm" as a plain number and its unit. Others are kept."""
    if cell[-1:].isdigit() or len(cell) > 60:
        return cell, ""
    number, unit = found.groups() if (found := _WITH_UNIT.fullmatch(cell)) else (cell, "")
    if negative := _NEGATIVE.fullmatch(number):
        number = f"-{negative[1] or negative[2]}"
        if number[-1] in "ij":  # Brackets round a complex number are only Python's.
            return cell, ""
    return (number, unit) if _is_bare_number(number) else (cell, "")


@lru_cache(maxsize=4096)  # Finding a table asks about each of its first cells several times.
def is_number(cell: str) -> bool:
    return _is_bare_number(cell) or undressed(cell)[0] != cell


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that `cells` prove to be in use. "1,234" proves nothing."""
    marks = set()
    for cell, _ in map(undressed, cells):
        if _EITHER_WAY.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            marks.add(grouped[2] or {",": ".", ".": ","}.get(grouped[1], ""))
        elif _REAL.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
    return marks - {""}


def reads_either_way(cell: str, mark: str) -> bool:
    return mark in cell and _EITHER_WAY.fullmatch(cell) is not None


def plain_numbers(cells: list[str], blanks: frozenset[str]) -> np.ndarray | None:
    """Convert `cells` all at once, if none has a comma or any other oddity but Fortran's D."""
    text = " ".join("nan" if cell in blanks else cell for cell in cells)
    if "_" in text:  # Python would take 1_000.
        return None
    try:
        values = np.array(text.lower().replace("d", "e").split(" "), float)
    except ValueError:
        return None
    return values if len(values) == len(cells) else None


def number_in(cell: str, decimal: str) -> float | complex | None:
    """The value of `cell`, or None. `decimal` settles "1,234" and "1.234"."""
    if not reads_either_way(cell, decimal) and (grouped := _GROUPED.fullmatch(cell)):
        cell = cell.replace(grouped[1], "")
    elif bare := _BARE_EXPONENT.fullmatch(cell):
        return float(f"{bare[1]}e{bare[2]}")
    plain = cell.replace(",", ".").lower().replace("d", "e")
    if _REAL.fullmatch(cell):
        return float(plain)
    return complex(plain.replace("i", "j")) if _COMPLEX.fullmatch(cell) else None
