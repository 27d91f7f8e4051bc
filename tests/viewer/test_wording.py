"""The page words a message from its code and arguments, and never touches the user's text."""

import ast
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fmt_core import ReadError, read_samples
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Remedy
from fmt_viewer._compute.jobs import explain
from fmt_viewer._page.wording import TEMPLATES, about_setting, in_page_words
from fmt_viewer._settings.text import decode

ROOT = Path(__file__).parents[2]
TABLE = pd.DataFrame(np.random.default_rng(0).random((60, 4)), columns=list("xyzf"))
# The readers call the class `kind` where it depends on how serious the matter is.
MAKERS = {"Diagnostic", "Doubt", "Remedy", "refusal", "kind"}


@cache
def arguments_by_code():
    """For each code in the source, the names of the arguments at each place that gives it."""
    found = defaultdict(list)
    for path in [*ROOT.glob("fmt_core/**/*.py"), *ROOT.glob("fmt_viewer/_*/**/*.py")]:
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_maker = isinstance(call, ast.Call) and getattr(call.func, "id", "") in MAKERS
            if is_maker and len(call.args) == 2 and isinstance(call.args[0], ast.Constant):
                found[call.args[0].value].append({keyword.arg for keyword in call.keywords})
    return dict(found)


@pytest.mark.parametrize("code", TEMPLATES)
def test_a_template_of_the_page_uses_only_what_the_source_gives(code):
    used = set(re.findall(r"\{(\w+)\}", TEMPLATES[code]))
    assert all(used <= given for given in arguments_by_code()[code])


def test_the_page_words_every_shared_remedy():
    shared = {each.code for each in vars(remedies).values() if isinstance(each, Remedy)}
    assert shared <= TEMPLATES.keys()


@pytest.mark.parametrize("name", ["tau", "l_max", "pass coords", "x; pass time", "`log`", "{name}"])
def test_a_users_column_is_untouched_in_notes_and_in_errors(name):
    table = TABLE.assign(**{name: "word"})
    assert f"Text is left out: {name!r}." in map(in_page_words, read_samples(table).notes)
    with pytest.raises(ReadError) as caught:
        read_samples(table, fields=[name])
    expected = f"the DataFrame: {name!r} holds text; choose one of 'f'"
    assert in_page_words(explain(caught.value)) == in_page_words(caught.value) == expected


def test_bare_text_is_left_as_it_is():
    text = "tau is high; pass coords"
    assert in_page_words(text) == in_page_words(ValueError(text)) == text


def test_an_option_is_its_controls_label_or_else_plain_words():
    note = Diagnostic("two-options", "`log` ignores `save_model`")
    assert in_page_words(note) == "“Fit the logarithm” ignores save model"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("l_max", "21", "Order L_max must be at most 20, not 21"),
        ("l_max", "2.5", "Order L_max must be a whole number, not 2.5"),
        ("tau", "-1", "Tolerance τ must be at least 0, not -1.0"),
        ("tau", "inf", "Tolerance τ must be finite, not inf"),
        ("tau", "l_max", "Tolerance τ is 'l_max'; use a number"),
        ("log", "maybe", "Fit the logarithm must be true or false, not 'maybe'"),
        ("method", "best", "Method must be one of paper, blended, plain, nearest, not 'best'"),
        ("depths", "30", "Only depths: a depth is 30.0; use a whole number from 0 to 24"),
        ("order", "3", "there is no setting 'order'"),
    ],
)
def test_a_complaint_about_a_setting_has_its_controls_label(name, text, expected):
    _, (complaint,) = decode({name: text}, {})
    assert about_setting(complaint) == expected


def test_a_complaint_about_a_link_also_has_the_settings_name():
    _, (complaint,) = decode({"l_max": "21"}, {})
    assert about_setting(complaint, in_link=True).startswith("Order L_max (“l_max” in the link) ")
