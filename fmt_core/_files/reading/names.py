"""What a column's name says about it."""

import re
from collections.abc import Sequence
from functools import lru_cache

from fmt_core._files.reading.table import listed, quoted

_PLACE = (
    "(?:coordinates?|coords?|coor|koordinate|positions?|pos|locations?|loc|points?|pts?|nodes?"
    "|centroid|cent(?:er|re)s?|cell|grid|mid|utm|global|world|local|axis|vertex|vertices|collar)"
)
_LENGTH = "(?:[kcmuμn]?m|ft|feet|met(?:er|re)s?|in|inch|deg|degrees|masl)"
_AFTER = f"{_PLACE}*(?:(?:in)?{_LENGTH})?"

# Spellings of the three axes, from the surest to the least sure.
_SPELLINGS = (
    ("x", "y", "z"),
    tuple(f"{_PLACE}+{digit}" for digit in "012"),
    tuple(f"{_PLACE}*{axis}{_AFTER}" for axis in "xyz"),
    tuple(
        f"{_PLACE}*{axis}?(?:{words}){axis}?{_AFTER}"
        for axis, words in (
            ("x", "east|eastings?|este|rechtswert|ost"),
            ("y", "north|northings?|norte|hochwert|nord"),
            ("z", "elev|elevation|rl|cota|höhe|hoehe"),
        )
    ),
    tuple(
        f"(?:{words}){_AFTER}"
        for words in (
            "lon|long|lng|longitude",
            "lat|latitude",
            "alt|altitude|height|depth|tvd|tvdss",
        )
    ),
    ("xc|utme", "yc|utmn", "zc"),
    ("x1", "x2", "x3"),
)
_JOINING_WORDS = {
    "The",
    "the",
    "This",
    "this",
    "of",
    "at",
    "from",
    "for",
    "with",
    "by",
    "is",
    "are",
}
_UNIT = re.compile(r"\s*(?:\[(?![xyzXYZ0-2]\])[^\]]*\]|\((?![xyzXYZ0-2]\))[^)]*\))")
_IDENTIFIER = re.compile(
    r"(?i:(?:^|[\W_])(?:ids?|index|idx|number|num|nr)$|^(?:node|cell|element|point|row|sample|hole"
    r"|drillhole|dh|bh)[\W_]?(?:ids?|number|num|no\.?)?$|^unnamed)|[a-z]I[dD]s?$"
)


def without_unit(name: str) -> str:
    return _UNIT.sub("", name[:200]).strip()


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", without_unit(name).casefold())[:40]


@lru_cache(maxsize=4096)
def axis_of(name: str) -> tuple[int, int] | None:
    """The axis that `name` stands for, and the rank of its spelling (0 is the surest)."""
    letters = _letters(name)
    for rank, patterns in enumerate(_SPELLINGS):
        for axis, pattern in enumerate(patterns):
            if re.fullmatch(pattern, letters):
                return axis, rank
    return None


def count_axes(names: Sequence[str]) -> int:
    return len({found[0] for name in names if (found := axis_of(name))})


def is_prose(words: Sequence[str]) -> bool:
    return not _JOINING_WORDS.isdisjoint(words)


def names_points(name: str) -> bool:
    """Whether `name` suits an array that holds all three coordinates."""
    return re.fullmatch(f"{_PLACE}+|xyz|x", _letters(name)) is not None


def names_identifier(name: str) -> bool:
    return _IDENTIFIER.search(without_unit(name)) is not None


def find_name(wanted: str | int, names: Sequence[str]) -> str:
    """The column meant by a name (its case and unit may be left off) or by a position."""
    if not isinstance(wanted, str):
        if not -len(names) <= wanted < len(names):
            raise ValueError(f"there is no column at index {wanted}; pass one of {listed(names)}")
        return names[wanted]
    if wanted in names:
        return wanted
    plain = wanted.strip().casefold()
    for form in (str.strip, without_unit):
        found = [name for name in names if form(name).casefold() == plain]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(f"{quoted(wanted)} could mean {listed(found)}; pass the whole name")
    if plain.isdecimal() and 1 <= int(plain) <= len(names):
        return names[int(plain) - 1]
    raise ValueError(f"nothing is named {quoted(wanted)}; pass one of {listed(names)}")
