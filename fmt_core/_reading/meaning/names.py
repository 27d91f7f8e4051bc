"""What a column's name says about it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from fmt_core._system import remedies
from fmt_core._system.diagnostic import refusal
from fmt_core._system.phrases import listed, quoted

_PLACE = (
    "(?:coordinates?|coords?|coor|koordinate|positions?|pos|locations?|loc|points?|pts?|nodes?"
    "|centroid|cent(?:er|re)s?|cell|grid|mid|utm|global|world|local|axis|vertex|vertices|collar)"
)
_LENGTH = "(?:[kcmuμn]?m|ft|feet|met(?:er|re)s?|in|inch|deg|degrees|masl|px|pixels?|au|bohr)"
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
            "(?:decimal|nav|x)?(?:lon|long|lng|longitude)s?(?:dd|e|east)?|经度",
            "(?:decimal|nav|x)?(?:lat|latitude)s?(?:dd|n|north)?|纬度",
            "alt|altitude|height|depths?|deph|dephpr01|tvd|tvdss|tiefe|profondeur|profundidad|深度",
        )
    ),
    ("xc|utme", "yc|utmn", "zc"),
    ("x1", "x2", "x3"),
    ("xu", "yu", "zu"),
)
_NUMBERED, GEOGRAPHIC = 1, 4
_RATIO = re.compile(r"([xyz]) ?/ ?[a-zδ]\w{0,4}", re.I)
_RADIUS = re.compile(f"{_PLACE}*(?:r|rho|ρ|radius|radial){_AFTER}")
_ANGLE = re.compile(
    f"{_PLACE}*(theta|th|θ|polar|colat|colatitude|zenith|phi|φ|angle|angular|azimuth|azimuthal|az)"
    f"(?:angle)?{_PLACE}*(?:in)?(?:deg|degrees?|rad|radians?)?"
)
_VERTICAL_WORD = re.compile(
    r"depth|dep[ht]|elev|altitud|height|level|layer|^(?:h|hgt|lev|plev|prof|msl|agl|dep)$"
)
_PRESSURE = re.compile(
    r"(?:ctd|sea|water)?(?:p|prs|prd?m|pres|press|pressure)(?:pr01|dbar|db|hpa)?"
)
# What programs call columns that have no name.
_PLACEHOLDER = re.compile(r"(?:column|col|var|field|unnamed|arr|[vcfx])?[0-9]+|")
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
_WHERE = re.compile(r"(?i)depth|from|to|time|lat(?:itude)?|lon(?:gitude)?|(?:east|north)ing")
_BOOKKEEPING = re.compile(
    r"(?i)flag|(?<![a-z])(?:q[cfv]|quality|status|valid|mask|i?blank|counter|step|iter(?:ation)?"
    r"|frame|cycle|rank|proc|seq(?:uence)?|record|run|line|cast|bottle|year|month|day|date)(?![a-z])"
)
_IDENTIFIER = re.compile(
    r"(?i:(?:^|[\W_])(?:ids?|index|idx|number|num|nr)$|^(?:node|cell|element|point|row|sample|hole"
    r"|drillhole|dh|bh)[\W_]?(?:ids?|number|num|no\.?)?$|^unnamed"
    r"|^(?:(?:node|element) label|int pt|station|stnnbr|castno|sampno|btlnbr)$)|[a-z]I[dD]s?$"
)


def without_unit(name: str) -> str:
    return _UNIT.sub("", name[:200]).strip()


def letters_of(name: str) -> str:
    return re.sub(r"[\W_]", "", without_unit(name).casefold())[:40]


@lru_cache(maxsize=4096)
def axis_of(name: str) -> tuple[int, int] | None:
    """The axis that `name` stands for, and the rank of its spelling (0 is the surest)."""
    letters = letters_of(name)
    if ratio := _RATIO.fullmatch(without_unit(name)):  # As in "x/D".
        return "xyz".index(ratio[1].lower()), len(_SPELLINGS)
    for rank, patterns in enumerate(_SPELLINGS):
        for axis, pattern in enumerate(patterns):
            if re.fullmatch(pattern, letters):
                return axis, rank
    return None


def spelled_axes(names: Iterable[str]) -> dict[str, tuple[int, int]]:
    """`axis_of` for names that come together: "COOR1" is x if there is a "COOR3" and no "COOR0"."""
    names = list(names)
    spelled = {name: found for name in names if (found := axis_of(name))}
    if (1, _NUMBERED) in spelled.values() and (0, _NUMBERED) not in spelled.values():
        spelled = {n: (a - (rank == _NUMBERED), rank) for n, (a, rank) in spelled.items()}
        third = (name for name in names if re.fullmatch(f"{_PLACE}+3", letters_of(name)))
        spelled |= dict.fromkeys(third, (2, _NUMBERED))
    return spelled


def count_axes(names: Sequence[str]) -> int:
    """How many different coordinates are named."""
    axes = len({axis for axis, _ in spelled_axes(names).values()})
    if axes < 2 and any(map(names_radius, names)):
        angles = {angle_in(name) for name in names} - {None}
        return min(3, axes + 1 + len(angles)) if angles else axes
    return axes


def unit_of(name: str) -> str:
    """The unit in brackets in a name, or ""."""
    found = _UNIT.search(name[:200])
    return found[0].strip()[1:-1].strip() if found else ""


@lru_cache(maxsize=4096)
def names_radius(name: str) -> bool:
    return _RADIUS.fullmatch(letters_of(name)) is not None


def angle_in(name: str) -> str | None:
    """The word for an angle that `name` is, such as "phi"."""
    found = _ANGLE.fullmatch(letters_of(name))
    return found[1] if found else None


def hints_at_vertical(name: str) -> bool:
    return _VERTICAL_WORD.search(letters_of(name)) is not None


def names_pressure(name: str) -> bool:
    return _PRESSURE.fullmatch(letters_of(name)) is not None


def are_placeholders(names: Sequence[str]) -> bool:
    """Whether `names` say nothing about their columns, like "column 1" or "a", "b", "c"."""
    words = [letters_of(name) for name in names]
    return "".join(words[:3]) in ("abc", "ijk") or all(map(_PLACEHOLDER.fullmatch, words))


def is_prose(words: Sequence[str]) -> bool:
    return not _JOINING_WORDS.isdisjoint(words)


def names_points(name: str) -> bool:
    """Whether `name` suits an array that holds all three coordinates."""
    return re.fullmatch(f"{_PLACE}+|xyz|xy|x|geometry", letters_of(name)) is not None


def names_identifier(name: str) -> bool:
    return _IDENTIFIER.search(without_unit(name)) is not None


def names_bookkeeping(name: str) -> bool:
    """Whether whole numbers of this name would be flags or counters."""
    return _BOOKKEEPING.search(without_unit(name)) is not None


def names_place(name: str) -> bool:
    """Whether a field of this name says where or when a sample was taken."""
    return _WHERE.fullmatch(without_unit(name).strip()) is not None


def find_name(wanted: str | int, names: Sequence[str]) -> str:
    """The column meant by a name (its case and unit may be left off) or by a position."""
    if not isinstance(wanted, str):
        if not -len(names) <= wanted < len(names):
            raise refusal(
                "no-such-index",
                "there is no column at index {index}; {remedy}",
                index=wanted,
                remedy=remedies.pass_one_of(listed(names)),
            )
        return names[wanted]
    if wanted in names:
        return wanted
    plain = wanted.strip().casefold()
    for form in (str.strip, without_unit):
        found = [name for name in names if form(name).casefold() == plain]
        if len(found) == 1:
            return found[0]
        if found:
            raise refusal(
                "ambiguous-name",
                "{wanted} could mean {names}; {remedy}",
                wanted=quoted(wanted),
                names=listed(found),
                remedy=remedies.pass_instead("the whole name"),
            )
    if plain.isdecimal() and 1 <= int(plain) <= len(names):
        return names[int(plain) - 1]
    raise refusal(
        "no-such-name",
        "nothing is named {wanted}; {remedy}",
        wanted=quoted(wanted),
        remedy=remedies.pass_one_of(listed(names)),
    )
