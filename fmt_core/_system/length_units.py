"""Units of length, and those of a pressure that serves as a vertical coordinate."""

from fmt_core._system import remedies
from fmt_core._system.diagnostic import refusal

METRES = {"km": 1e3, "m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
METRES |= {"angstrom": 1e-10, "bohr": 5.29177210544e-11, "mil": 2.54e-5, "in": 0.0254}
METRES |= {"ft": 0.3048, "ftus": 1200 / 3937, "yd": 0.9144, "mi": 1609.344, "nmi": 1852.0}
#: A vertical may be a pressure.
PASCALS = {"pa": 1.0, "hpa": 100.0, "mbar": 100.0, "kpa": 1e3, "dbar": 1e4, "bar": 1e5}

_PREFIXES = {"kilo": "k", "": "", "deci": "d", "centi": "c", "milli": "m", "micro": "u"}
_SPELLINGS = {
    **{f"{word}met{end}": f"{mark}m" for word, mark in _PREFIXES.items() for end in ("er", "re")},
    **{"nanometer": "nm", "nanometre": "nm", "μm": "um", "micron": "um", "å": "angstrom"},
    **{"inch": "in", "inches": "in", "feet": "ft", "foot": "ft", "yard": "yd", "mile": "mi"},
    **{"us_survey_foot": "ftus", "usft": "ftus", "masl": "m", "mbsl": "m"},
    **{"mb": "mbar", "millibar": "mbar", "db": "dbar", "decibar": "dbar"},
}


def unit_symbol(text: str) -> str:
    """The usual symbol of a unit of length, or of pressure; or ""."""
    word = text.strip().casefold()
    for form in (word, word.removesuffix("s") if len(word) > 3 else ""):
        if (symbol := _SPELLINGS.get(form, form)) in METRES or symbol in PASCALS:
            return symbol
    return ""


def checked_unit(option: str, unit: object) -> str | None:
    if unit is not None and not (isinstance(unit, str) and unit_symbol(unit) in METRES):
        raise refusal(
            "unknown-unit",
            f"`{option}` is {{unit}}; {{remedy}}",
            unit=f"{unit!r:.40}",
            remedy=remedies.pass_one_of(", ".join(METRES)),
        )
    return None if unit is None else unit_symbol(str(unit))
