"""Saved models of format 4, which holds any engine inside any wrappers."""

import copy
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fmt_core import FMTInterpolator, transfer
from fmt_core._saved.interpolants import _TYPES
from tests.core.test_storage import FIXTURES, members_of, mutated, write_members

KINDS = [
    "cells",
    "shape-functions",
    "labels-in-cells",
    "parts",
    "text",
    "angle",
    "linear",
    "nearest",
    "globe",
    "true-shape",
]

pytestmark = pytest.mark.filterwarnings("ignore::fmt_core.SamplingWarning")


def path_of(kind):
    return FIXTURES / f"version-4-{kind}.fmt"


def entries_in(tree):
    """Each value in some JSON at any depth, as its container and its key."""
    keys = tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ()
    for key in keys:
        yield tree, key
        yield from entries_in(tree[key])


def test_the_fixtures_hold_every_engine_and_every_wrapper():
    headers = [json.loads(members_of(path_of(kind))["fmt-model.json"]) for kind in KINDS]
    assert {holder[key] for holder, key in entries_in(headers) if key == "type"} >= set(_TYPES)


@pytest.mark.parametrize("kind", KINDS)
def test_the_files_give_the_values_that_they_were_saved_with(kind):
    model = FMTInterpolator.load(path_of(kind))
    with np.load(FIXTURES / "version-4-expected.npz") as expected:
        query = expected[f"{kind}_query"]
        if kind == "text":
            assert model(query).tolist() == expected[kind].tolist()
        else:
            assert_allclose(model(query), expected[kind], atol=1e-7)
        assert_allclose(model.gradient(query), expected[f"{kind}_gradient"], atol=1e-4)
        assert_array_equal(model.covers(query), expected[f"{kind}_covers"])


def test_a_file_keeps_the_names_and_the_unit_of_its_axes():
    in_metres = pd.DataFrame({"x (m)": [4e-4], "y (m)": [5e-4], "z (m)": [6e-4]})
    in_millimetres = FMTInterpolator.load(path_of("linear"))([[0.4, 0.5, 0.6]])
    assert_allclose(transfer(path_of("linear"), in_metres)["T"], in_millimetres)
    header = json.loads(members_of(path_of("linear"))["fmt-model.json"])
    assert header["frame"]["coords"] == ["x (mm)", "y (mm)", "z (mm)"]


@pytest.mark.parametrize("kind", ["cells", "shape-functions", "parts"])
def test_a_file_keeps_the_gap_between_its_bodies(kind):
    model = FMTInterpolator.load(path_of(kind))
    across = [[0.48, 0.5, 0.5], [0.56, 0.5, 0.5], [0.7, 0.5, 0.5]]
    assert model.covers(across).tolist() == [True, False, True]
    assert model(across)[0] < 4 and model(across)[2] > 10


def with_a_changed_entry(members, rng):
    header = json.loads(members["fmt-model.json"])
    entries = list(entries_in(header))
    holder, key = entries[rng.integers(len(entries))]
    choices = [None, -1, 0, 3, 1e300, 10**400, "octree", "{", [], [2, 2], {}, True, float("nan")]
    holder[key] = copy.copy(choices[rng.integers(len(choices))])
    return members | {"fmt-model.json": json.dumps(header)}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_fuzzed_file_is_refused_or_works(kind, tmp_path):
    members, rng, n_refused = members_of(path_of(kind)), np.random.default_rng(0), 0
    with np.load(FIXTURES / "version-4-expected.npz") as expected:
        query = expected[f"{kind}_query"]
    for change in [mutated, with_a_changed_entry] * 30:
        try:
            model = FMTInterpolator.load(write_members(tmp_path / "m", change(members, rng)))
        except ValueError:
            n_refused += 1
        else:
            assert len(model(query)) == len(model.gradient(query)) == len(model.covers(query)) == 40
            assert len(model.leaves) > 0
    assert 20 < n_refused < 60


def test_objects_that_were_pickled_by_0_3_0_load_in_a_new_process_and_can_be_fitted():
    code = """if True:
        import pickle, sys
        from numpy.testing import assert_allclose
        held = pickle.load(open(sys.argv[1], "rb"))
        from fmt_core import FMTInterpolator
        samples, query = held["samples"], held["query"]
        assert samples.scalars == ("Br", "Bphi", "Bz", "T (K)", "|B|")
        assert samples.system.name == "cylindrical" and held["cartesian"].system.name == "cartesian"
        assert held["validation"].n > 0 and set(held["transferred"]["rock"]) == {"ore", "waste"}
        assert_allclose(held["model"](query), held["expected"], atol=1e-9)
        for each in (samples, held["cartesian"]):
            again = FMTInterpolator.from_samples(each, "Br", l_max=1)
            assert_allclose(again(query), held["expected"], atol=1e-6)
    """
    fixture = FIXTURES / "release-0.3.0-objects.pickle"
    assert subprocess.run([sys.executable, "-c", code, fixture]).returncode == 0
