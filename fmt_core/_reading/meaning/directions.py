"""Fields that have a direction: angles that wrap, and vectors in curved coordinates."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fmt_core._reading.meaning.names import angle_in, names_radius, unit_of, without_unit

_COMPASS = re.compile(
    r"(?:wind|wave|current|flow|dip|from|to|w|m)?(?:direction|dir)|wd|mwd|drct|heading|bearing"
    r"|azimuth|azi?|azim|aspect|strike|course|cog|yaw|phase|arg|hue"
)
_ANGULAR = re.compile(r"angle|ang|phi|theta|φ|θ|orientation|rotation|trend|declination")
_TURNS = ((r"deg(?:rees?)?(?:[_ ](?:true|t|n))?|[°º]t?", 360.0), (r"rad(?:ians?)?", 2 * np.pi))
# Rounding may take an angle a little past the end of its range.
_SLACK = 1.01

_RADIAL = re.compile(r"(?i:radial|rho|ρ|r)(?![a-z])")
_POLAR, _AZIMUTHAL = ("theta", "θ", "th", "t"), ("phi", "φ", "ph", "p")
_ROUND = (*_AZIMUTHAL[:3], *_POLAR, "tangential", "azimuthal", "circumferential", "swirl")
_TENSOR = re.compile(r".(?:r|z|t|theta|phi|θ|φ){2}(?![a-z])")
_EASTWARD = re.compile(r"(?i:eastward|east|zonal)|(?<![A-Za-z])[uU]|[uU]$|(?<=^[A-Z])[eE]$|_[eE]$")
_NORTHWARD = {"eastward": "northward", "east": "north", "zonal": "meridional", "u": "v", "e": "n"}


def turn_of(name: str, unit: str, values: np.ndarray) -> float | None:
    """A whole turn, if this looks like an angle with samples on both sides of its seam.

    One that spans under half a turn needs no care, and one that spans more has been unwrapped.
    """
    if values.ndim != 1 or values.dtype.kind == "c":
        return None
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(name)).casefold()
    words = re.findall(r"[^\W\d_]+", spaced)
    is_named = any(_COMPASS.fullmatch(word) or _ANGULAR.fullmatch(word) for word in words)
    if not is_named or any(word.startswith("temp") for word in words):
        return None
    span, stated = np.fmax.reduce(values) - np.fmin.reduce(values), unit.casefold() or words[-1]
    turns = [turn for pattern, turn in _TURNS if re.fullmatch(pattern, stated)]
    # With no unit, only the noun tells: "phase velocity" and "x direction" are no angles.
    is_noun = _COMPASS.fullmatch(words[-1]) and set(words).isdisjoint(("x", "y", "z", "in"))
    if not (turns or unit) and is_noun:
        turns = [360.0, 2 * np.pi] if (values % 1 > 0).any() else [360.0]
    size = max(span, np.fmax.reduce(np.abs(values)) * (not unit))
    return next((turn for turn in turns if turn / 2 < span and size <= _SLACK * turn), None)


@dataclass(frozen=True)
class Vector:
    """`parts` has each column's name, and its direction's row in the system's basis.

    A Cartesian component would be named `before`, then x, y or z, and then `after`.
    """

    before: str
    after: str
    parts: tuple[tuple[str, int], ...]

    @property
    def name(self) -> str:
        stem = re.sub(r"[-:_. ]+(?=\)|$)|^[-:_. ]+(?=\w)", "", self.before + self.after)
        is_bare = not re.search(r"[^\W\d]", stem.replace(unit_of(stem), ""))
        is_lettered = not self.before and self.parts[0][0][0] in "uU"
        return f"uv{self.after}" if is_bare or is_lettered else stem


def _named(
    known: Mapping[str, str], before: str, words: Sequence[str], after: str
) -> Iterator[str]:
    return filter(None, (known.get((before + word + after).casefold()) for word in words))


def _round_vectors(known: Mapping[str, str], others: Sequence[Sequence[str]]) -> Iterator[Vector]:
    for name in known.values():
        for mark in _RADIAL.finditer(name[:200]):
            before, after = name[: mark.start()], name[mark.end() :]
            found = [name, *(next(_named(known, before, words, after), "") for words in others)]
            parts = tuple((each, row) for row, each in enumerate(found) if each)
            is_tensor = any(_TENSOR.search(each.casefold()) for each, _ in parts)
            if parts[1:] and re.search(r"\w", without_unit(before + after) or before):
                yield from [Vector(before, after, parts)] * (not is_tensor)


def _level_vectors(known: Mapping[str, str]) -> Iterator[Vector]:
    for name in known.values():
        for mark in _EASTWARD.finditer(without_unit(name)):
            start = mark.start() + mark[0].startswith("_")
            before, word, after = name[:start], name[start : mark.end()], name[mark.end() :]
            for north in _named(known, before, [_NORTHWARD.get(word.casefold(), "\0")], after):
                yield Vector(before, after, ((name, 0), (north, 1)))


def _lettered(known: Mapping[str, str], coords: Sequence[str]) -> Iterator[Vector]:
    """A solver whose x is the radius and y the axis names the components so too."""
    letters = "".join(name[:1].casefold() for name in coords) or "xy"
    for marks in ("01" if letters == "xy" else "10", letters) if letters in ("xy", "yx") else ():
        for name in known.values():
            for mark in re.finditer(
                rf"(?i)(?<=\[){marks[0]}(?=\]$)|(?![0-9]){marks[0]}", name[:200]
            ):
                before, after = name[: mark.start()], name[mark.end() :]
                for along in _named(known, before, marks[1], after):
                    stem = (before[:-1] + "_", "") if after == "]" else (before, after)
                    yield Vector(*stem, ((name, 0), (along, 2)))


def vectors_among(names: Collection[str], kind: str, coords: Sequence[str]) -> list[Vector]:
    """Those whose components follow coordinates of this `kind`, which are named `coords`."""
    known, found = {name.casefold(): name for name in names}, list[Vector]()
    if kind == "geographic":
        found += _level_vectors(known)
    elif kind == "spherical":
        words = [angle_in(name) or "" for name in (*coords, "", "", "")[1:3]]
        sets = [_AZIMUTHAL if w in _AZIMUTHAL else _POLAR if w in _POLAR else () for w in words]
        found += _round_vectors(known, sets)
    elif kind in ("cylindrical", "axisymmetric"):
        last = coords[-1][:1].casefold() if coords else "z"
        found += _round_vectors(known, (_ROUND, (last if last in "xy" else "z", "axial")))
        if kind == "axisymmetric" and not any(map(names_radius, coords)):
            found += _lettered(known, coords)
    taken: set[str] = set()
    vectors = []
    for vector in found:
        if taken.isdisjoint(own := dict(vector.parts)):
            vectors.append(vector)
            taken |= own.keys()
    return vectors
