"""Remedies that several messages share, so that a front end needs to word each of them once."""

from fmt_core._system.diagnostic import Diagnostic, Remedy

PASS_COORDS = Remedy("pass-coords", "pass coords", option="coords")
PASS_COORDS_AS = Remedy("pass-coords-as", "pass coords as", option="coords")
PASS_COORDS_TO_CHOOSE = Remedy("pass-coords-to-choose", "pass coords to choose", option="coords")
PASS_COORDS_FOR_OTHERS = Remedy(
    "pass-coords-for-others", "pass coords to choose others", option="coords"
)
PASS_COORDS_FOR_OTHER_COLUMNS = Remedy(
    "pass-coords-for-other-columns", "pass coords to choose other columns", option="coords"
)
PASS_TWO_COORDS = Remedy("pass-two-coords", "pass coords with two columns", option="coords")

PASS_ANOTHER_TIME = Remedy("pass-another-time", "pass time to take another", option="time")
PASS_ONE_TIME = Remedy("pass-one-time", "pass time to take one of them", option="time")
PASS_TIME_AS_TOGETHER = Remedy("pass-time-as-together", "pass time as 'together'", option="time")

PASS_SYSTEM_TO_CHANGE = Remedy(
    "pass-system-to-change", "pass system to change that", option="system"
)
PASS_SYSTEM_TO_SAY_WHICH = Remedy(
    "pass-system-to-say-which", "pass system to say which", option="system"
)

PASS_AS_MISSING = Remedy("pass-as-missing", "pass it as missing", option="missing")
SET_MISSING_TO_THEIR_VALUE = Remedy(
    "set-missing-to-their-value", "set missing to the value that they hold", option="missing"
)


def pass_instead(wanted: str) -> Diagnostic:
    """The advice to give what is `wanted`, such as "a whole number", in place of what was given."""
    return Diagnostic("pass-instead", "pass {wanted}", wanted=wanted)


def pass_one_of(choices: str) -> Diagnostic:
    """The advice to choose among `choices`, which are listed as they are to be shown."""
    return Diagnostic("pass-one-of", "pass one of {choices}", choices=choices)
