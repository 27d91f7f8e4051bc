"""The page's vocabulary: diagnostics that were written for Python, in the words of its controls."""

from dataclasses import replace

from fmt_core._system.diagnostic import Diagnostic, Vocabulary, as_diagnostic
from fmt_viewer._settings.declared import ROLES

#: The page's own template for each code whose wording for Python would not do.
TEMPLATES = {
    # Remedies that many messages share.
    "pass-instead": "use {wanted}",
    "pass-one-of": "choose one of {choices}",
    "pass-coords": "choose the coordinate columns under Data",
    "pass-coords-as": "under Data, choose the columns for",
    "pass-coords-to-choose": "choose the coordinate columns under Data",
    "pass-coords-for-others": "choose others under Data",
    "pass-coords-for-other-columns": "choose other columns under Data",
    "pass-two-coords": "choose two coordinate columns under Data",
    "pass-another-time": "choose another time under Data",
    "pass-one-time": "choose one of them as the time under Data",
    "pass-time-as-together": "choose “All together” as the time under Data",
    "pass-system-to-change": "change that under Data",
    "pass-system-to-say-which": "say which under Data, with the coordinate system",
    "pass-as-missing": "enter it as the missing value",
    "set-missing-to": "set the missing value to {marks}",
    "set-missing-to-their-value": "enter what they hold as the missing value",
    # Transfer.
    "not-masked": "{given} (see `hide_uncovered`)",
    "identifiers-left-out": "Identifiers are transferred only as the field that is shown: {names}.",
    "unit-forgotten": (
        "The target has the source's shape, about {ratio} times {size}, as between {mistake}; if "
        "the units differ, choose the `units` and the `target_units`."
    ),
    # Reading.
    "units-differ": "The coordinates' units differ, and are fitted so; convert them to one unit.",
    # Fitting.
    "too-few-samples": (
        "L_max = {order} has rank {rank}, but there are only {count} samples; lower L_max, add "
        "samples, or use the blended method"
    ),
    "paper-cannot-support": (
        "The paper's method cannot support these samples: {cause}. Use the blended method."
    ),
    "bad-value-range": (
        "“Value range” is {value}; use auto, none, or a lower and a higher bound, of which either "
        "may be none"
    ),
    "bad-scale": "“Axis stretch” is {value}; use {count} positive numbers, one for each axis",
    "bad-period": "“Periods” is {value}; use a positive length or 0 for each of the {count} axes",
    "bad-angles": "“Angles” is {value}; give each field a positive turn or none, as in heading=360",
    "range-is-not-positive": (
        "“Value range” is {value}, but `log` gives positive results; raise its upper end"
    ),
    "log-needs-positive": (
        "`log` needs positive values, but {count} of the samples are zero or negative, first in "
        "row {row} ({value}); drop those, or turn it off"
    ),
    "exact-needs-blended": (
        "`exact` needs the blended method: the paper's is a least-squares fit, which cannot pass "
        "through every sample; choose the blended method, or turn it off"
    ),
    "sigma-needs-blended": "`sigma` needs the blended method: {other} weighs all samples alike",
    "sigma-with-exact": "With `exact`, `sigma` means nothing; leave one out",
    "samples-outside-range": (
        "samples run from {least} to {greatest}, outside the value range {value}"
    ),
    "exact-outside-range": "the {outside}, so the fit cannot pass through them; widen the range",
    "raise-tau-or-fit-less": "raise τ, or fit fewer samples or fields",
    "raise-tau-or-lower-depth": "raise τ",
    "lower-n-samples": "lower the grid size",
}


def _control(option: str) -> str:
    """The label of an option's control, or the option in plain words if it has no control."""
    return f"“{ROLES[option].label}”" if option in ROLES else option.replace("_", " ")


PAGE = Vocabulary(option=_control, templates=TEMPLATES, bare_option=_control)


def in_page_words(message: str | BaseException) -> str:
    """A note, a warning or an error as the page shows it. Bare text is left as it is."""
    return as_diagnostic(message).worded(PAGE)


def about_setting(complaint: Diagnostic, in_link: bool = False) -> str:
    """A complaint from `decode`, whose subject is a setting, under the label of its control.

    With `in_link`, the label is followed by the name that the setting has in the page's address.
    """

    def subject(name: str) -> str:
        label = ROLES[name].label if name in ROLES else name
        return f"{label} (“{name}” in the link)" if in_link else label

    return complaint.worded(replace(PAGE, bare_option=subject))
