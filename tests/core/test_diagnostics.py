"""Notes, warnings and refusals are data, from where they arise to where they are shown."""

import copy
import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, ReadError, SamplingWarning, read_samples
from fmt_core._reading import read_places
from fmt_core._system import remedies
from fmt_core._system.arguments import whole_number
from fmt_core._system.diagnostic import (
    Diagnostic,
    Doubt,
    Remedy,
    Vocabulary,
    as_diagnostic,
    remedy_option,
    remedy_options,
)
from fmt_core._system.limits import TooLargeError, require_memory

pytestmark = pytest.mark.filterwarnings("ignore::fmt_core.SamplingWarning")

POINTS = np.random.default_rng(0).random((60, 3))


def table(**columns):
    return pd.DataFrame(POINTS, columns=list("xyz")).assign(**columns)


def upload(name, data):
    file = io.BytesIO(data)
    file.name = name
    return file


def mesh_upload(folder, **arrays):
    """A VTK file, which is read in a child process."""
    mesh = pv.ImageData(dimensions=(4, 4, 4))
    for name, values in arrays.items():
        mesh[name] = values
    mesh.save(folder / "grid.vti")
    return upload("grid.vti", (folder / "grid.vti").read_bytes())


def by_code(notes):
    return {note.code: note for note in notes}


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_keeps_its_kind_its_code_and_what_is_nested(duplicate):
    doubt = Doubt("odd", "{name} is odd; {remedy}.", name="'T'", remedy=remedies.PASS_ONE_TIME)
    again = duplicate(doubt)
    assert (type(again), again, again.code) == (Doubt, doubt, "odd")
    assert remedy_option(again) == "time"


def test_a_users_text_is_never_taken_for_a_template():
    samples = read_samples(table(f=1.0, **{"{name} `tau`": "word"}))
    note = by_code(samples.notes)["text-left-out"]
    assert note.worded(Vocabulary(option=str.upper)) == "Text is left out: '{name} `tau`'."


def test_notes_and_doubts_come_back_from_the_process_that_reads_an_upload(tmp_path):
    marked = np.where(np.arange(64) < 5, -999.0, 1 + np.arange(64) / 64)
    file = mesh_upload(tmp_path, f=marked, g=np.arange(27.0))
    with pytest.warns(SamplingWarning, match="mark for missing data"):
        samples = read_samples(file, fields=["f", "g"])
    assert "averaged-onto-points" in by_code(samples.notes)
    (doubt,) = samples.doubts
    assert isinstance(doubt, Doubt) and doubt.code == "missing-mark"
    assert doubt.arguments["mark"] == -999 and remedy_option(doubt) == "missing"


def test_a_refusal_comes_back_from_the_process_that_reads_an_upload(tmp_path):
    file = mesh_upload(tmp_path, f=np.arange(64.0), rock=["granite"] * 64)
    with pytest.raises(ReadError, match=r"^grid.vti: 'rock' holds text; pass one of 'f'$") as got:
        read_samples(file, fields="rock")
    assert as_diagnostic(got.value).with_code("field-holds-text")
    assert (got.value.option, got.value.cause) == ("fields", "'rock' holds text")


def test_the_notes_of_a_target_are_diagnostics():
    places = read_places(table().rename(columns=lambda axis: f"probe {axis}"))
    assert list(by_code(places.notes)) == ["coordinates-chosen", "may-not-be-positions"]
    assert [remedy_option(doubt) for doubt in places.doubts] == ["coords"]


def test_the_option_of_an_error_comes_from_its_remedy_and_not_from_its_words():
    text = table(f=POINTS[:, 0]).astype(object)
    text.loc[30, "f"] = "oops"
    with pytest.raises(ReadError, match="pass it as missing") as caught:
        read_samples(upload("a.csv", text.to_csv(index=False).encode()), fields="f")
    assert caught.value.option == "missing"
    with pytest.raises(ReadError, match="as missing") as caught:
        read_samples(table(**{"flagged as missing": 1.0}), fields="T")
    assert caught.value.option == "fields"


def test_an_error_of_bare_text_still_has_its_parts():
    error = ReadError("it is odd; mend it")
    assert (error.cause, error.remedy, error.option) == ("it is odd", "mend it", None)


def test_each_shared_remedy_names_the_option_that_its_text_does():
    shared = [each for each in vars(remedies).values() if isinstance(each, Remedy)]
    assert shared and all(remedy_option(each) in each.split() for each in shared)


def test_a_doubt_with_two_remedies_gives_both_and_ends_with_the_time():
    samples = read_samples(pd.concat([table(g=1.0), table(g=2.0)]))
    (doubt,) = samples.doubts
    assert remedy_options(doubt) == ("coords", "time")
    for note in samples.notes:
        assert (remedy_option(note) == "time") == ("pass time" in note)


def test_a_time_between_steps_drops_only_the_note_on_the_chosen_step():
    steps = pd.concat([table(time=time, f=time, g=1.0) for time in (0.0, 1.0)])
    lines = steps.to_csv(index=False).splitlines()
    lines[30] = lines[30].rpartition(",")[0]
    samples = read_samples(upload("a.csv", "\n".join(lines).encode()), time=0.5)
    codes = by_code(samples.notes)
    assert "between-steps" in codes and "short-rows" in codes and "data-set-chosen" not in codes


def test_a_bare_option_is_renamed_only_by_a_vocabulary_that_asks_to():
    with pytest.raises(ValueError, match=r"^l_max is 21; pass a whole number from 0 to 20$") as got:
        whole_number("l_max", 21, 0, 20)
    fault = as_diagnostic(got.value)
    assert fault.worded(Vocabulary(option=str.upper)) == fault
    assert fault.worded(Vocabulary(bare_option=str.upper)).startswith("L_MAX is 21")


def test_a_lack_of_memory_keeps_its_remedy():
    with pytest.raises(TooLargeError) as caught:
        require_memory(1e20, "this", Diagnostic("ask-less", "ask for less"))
    assert as_diagnostic(caught.value).with_code("ask-less")


def test_a_fit_refuses_and_warns_with_codes():
    with pytest.raises(ValueError, match="only 60 samples") as caught:
        FMTInterpolator(POINTS, POINTS[:, 0], method="paper", l_max=10)
    assert as_diagnostic(caught.value).code == "too-few-samples"
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        FMTInterpolator(np.r_[POINTS, POINTS[:2]], np.r_[POINTS[:, 0], 2, 2], method="blended")
    doubts = by_code(as_diagnostic(each.message) for each in heard)
    assert doubts["repeated-samples"].arguments == {"count": "2"}
