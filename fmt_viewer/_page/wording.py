"""Messages that were written for Python, in the words of the page."""

import re
from collections.abc import Iterable

from fmt_viewer._settings.declared import ROLES

_PHRASES = {
    "pass coords": "choose the coordinate columns under Data",
    "pass coords to choose": "choose the coordinate columns under Data",
    "pass coords to choose others": "choose others under Data",
    "pass coords to choose other columns": "choose other columns under Data",
    "pass coords with two columns": "choose two coordinate columns under Data",
    "pass coords as": "under Data, choose the columns for",
    "pass time to take another": "choose another time under Data",
    "pass time to take one of them": "choose one of them as the time under Data",
    "pass system to change that": "change that under Data",
    "pass system to say which": "say which under Data, with the coordinate system",
    "set missing to the value that they hold": "enter what they hold as the missing value",
    "scale evens them out": "convert them to one unit",
    "pass time as 'together'": "choose “All together” as the time under Data",
    "pass time": "choose the time under Data",
    "pass system": "choose the coordinate system under Data",
    "pass it as missing": "enter it as the missing value",
    "set missing to": "set the missing value to",
    "pass one of": "choose one of",
    "method='blended'": "the blended method",
    "method='paper'": "the paper's method",
    "log=True": "“Fit the logarithm”",
    "log=False": "“Fit the logarithm” off",
    "exact=True": "“Pass through every sample”",
    "exact=False": "“Pass through every sample” off",
    "log needs": "“Fit the logarithm” needs",
    "leave log off": "turn it off",
    "exact needs": "“Pass through every sample” needs",
    "exact cannot": "the fit cannot",
    "leave exact off": "turn it off",
    "an integer, not <class 'float'>": "a whole number",
    "less than inf, not inf": "finite",
    "value_range=None": "a value range of “none”",
    "l_max=": "L_max = ",
    "l_max": "L_max",
    "tau": "τ",
    "n_samples": "the grid size",
    "coords": "the coordinate columns",
    "max_depth=0": "“Scoped” off",
    ", or None": ", or nothing",
} | {name: f"“{role.label}”" for name, role in ROLES.items() if "_" in name[2:]}

# A whole word, and no part of a file's name.
_PYTHON = "|".join(
    r"(?<![\w./-])" * phrase[0].isalpha()
    + re.escape(phrase)
    + r"(?![\w-]|\.\w)" * phrase[-1].isalnum()
    for phrase in sorted(_PHRASES, key=len, reverse=True)
)
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*"|“[^”]*”)"""


def in_page_words(message: str, names: Iterable[str] = ()) -> str:
    """What is in quotes is the user's own and stays as it is, like these `names` of theirs."""
    own = {name for name in names if name in message}
    kept = "|".join([_QUOTED, *map(re.escape, sorted(own, key=len, reverse=True))])

    def swap(found: re.Match[str]) -> str:
        if found["verb"]:
            return "Use " if found["verb"][0] == "P" else "use "
        return found[0] if found[0] in own else _PHRASES.get(found[0], found[0])

    plain = re.sub(r"`(\w+)`", r"\1", message)
    return re.sub(rf"{_PYTHON}|{kept}|(?P<verb>(?:(?<=[;.,:] )|(?<= or ))[Pp]ass )", swap, plain)


def about_setting(complaint: str, in_link: bool = False) -> str:
    """A complaint that starts with a setting's name, with its control's label instead."""
    name = re.split(r"[ :]", complaint, maxsplit=1)[0]
    label = ROLES[name].label if name in ROLES else name
    return label + f" (“{name}” in the link)" * in_link + in_page_words(complaint[len(name) :])
