import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fmt_core import FMTInterpolator, SamplingWarning, franke3d
from fmt_core._saved import archive
from tests.core.cases import uniform, wave

FIXTURES = Path(__file__).parent / "fixtures"
QUERY = 1.4 * uniform(200, seed=1) - 0.2
VERSION_3 = ["nodes", "cells", "surface", "lattice", "parts", "paper"]


def members_of(path):
    with zipfile.ZipFile(path) as source:
        return {name: source.read(name) for name in source.namelist()}


def write_members(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name, data in members.items():
            target.writestr(name, data)
    return path


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def with_header(members, **changes):
    return members | {"fmt-model.json": json.dumps(json.loads(members["fmt-model.json"]) | changes)}


@pytest.fixture
def members():
    return members_of(FIXTURES / "version-1-blended.fmt")


@pytest.mark.parametrize("depth", [1, 24])
def test_a_reloaded_model_is_identical(method, depth, tmp_path):
    points = uniform(3000) ** 2
    values = np.c_[franke3d(points), 1j * wave(points)]
    model = FMTInterpolator(points, values, 2, method=method).at_depth(depth)
    model.names = ["a <b>", "Ω"]
    model.save(tmp_path / "model")
    loaded = FMTInterpolator.load(tmp_path / "model")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    for call in ("__call__", "gradient", "error", "covers"):
        assert_array_equal(getattr(loaded, call)(QUERY), getattr(model, call)(QUERY))
    for name, array in vars(model.leaves).items():
        assert_array_equal(getattr(loaded.leaves, name), array)
    assert (loaded.names, loaded.bounds, repr(loaded)) == (model.names, model.bounds, repr(model))


def test_version_1_files_give_the_values_that_they_were_saved_with(method):
    model = FMTInterpolator.load(FIXTURES / f"version-1-{method}.fmt")
    with np.load(FIXTURES / "version-1-expected.npz") as expected:
        assert_allclose(model(expected["query"]), expected[method], atol=1e-7)
        assert_allclose(
            model.gradient(expected["query"]), expected[f"{method}_gradient"], atol=1e-5
        )
    assert (model.method, model.names) == (method, ("smooth", "step"))


def test_version_1_pickles_give_their_values_even_negative_ones_and_when_saved_again(
    method, tmp_path
):
    model, query, expected = pickle.loads((FIXTURES / f"version-1-{method}.pickle").read_bytes())
    model.save(tmp_path / "again")
    assert min(expected) < 0
    for each in (model, FMTInterpolator.load(tmp_path / "again")):
        assert_allclose(each(query), expected, atol=1e-9)
        assert (each.value_range, each.exact, each.log, each.period) == (None, False, False, None)
        assert each.names == ("step",)


@pytest.mark.parametrize("kind", ["lattice", "tetrahedra", "periodic", "paper"])
def test_version_2_files_give_the_values_that_they_were_saved_with(kind):
    model = FMTInterpolator.load(FIXTURES / f"version-2-{kind}.fmt")
    with np.load(FIXTURES / "version-2-expected.npz") as expected:
        query = expected["query"][:, : len(model.bounds) // 2]
        assert_allclose(model(query), expected[kind], atol=1e-7)
        assert_allclose(model.gradient(query), expected[f"{kind}_gradient"], atol=1e-4)


@pytest.mark.parametrize("kind", VERSION_3)
def test_version_3_files_give_the_values_that_they_were_saved_with(kind):
    model = FMTInterpolator.load(FIXTURES / f"version-3-{kind}.fmt")
    with np.load(FIXTURES / "version-3-expected.npz") as expected:
        query = expected["query"]
        assert_allclose(model(query), expected[kind], atol=1e-7)
        assert_allclose(model.gradient(query), expected[f"{kind}_gradient"], atol=1e-4)
        assert_array_equal(model.covers(query), expected[f"{kind}_covers"])


@pytest.mark.parametrize("kind", ["globe", "revolved"])
def test_version_3_files_keep_their_meaning(kind):
    model = FMTInterpolator.load(FIXTURES / f"version-3-{kind}.fmt")
    with np.load(FIXTURES / "version-3-meanings.npz") as expected:
        assert_allclose(model(expected[f"{kind}_query"]), expected[kind], atol=1e-7)


def test_a_version_1_model_estimates_its_error_and_says_how_little_that_is_worth(method):
    model = FMTInterpolator.load(FIXTURES / f"version-1-{method}.fmt")
    with pytest.warns(SamplingWarning, match="format version 1"):
        inside, outside = model.error([[0.5, 0.5, 0.5], [2, 2, 2]])
    assert (inside > 0).all() and (outside > inside).all()


def test_the_file_holds_only_json_and_plain_arrays(members):
    assert json.loads(members.pop("fmt-model.json"))["version"] == 1
    for data in members.values():
        assert np.load(io.BytesIO(data), allow_pickle=False).dtype.kind in "fiu"


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    model, path = FMTInterpolator.load(FIXTURES / "version-1-paper.fmt"), tmp_path / "model.fmt"
    path.write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(OSError, match=r"No space left.*model\.fmt"):
        model.save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_a_truncated_file(tmp_path, share):
    data = (FIXTURES / "version-1-blended.fmt").read_bytes()
    (tmp_path / "cut.fmt").write_bytes(data[: int(share * len(data))])
    with pytest.raises(ValueError, match=r"cut\.fmt is a truncated or damaged model"):
        FMTInterpolator.load(tmp_path / "cut.fmt")


def test_a_foreign_file():
    for path in (FIXTURES / "version-1-expected.npz", __file__):
        with pytest.raises(ValueError, match="is not a saved FMT model"):
            FMTInterpolator.load(path)


def test_a_newer_file(members, tmp_path):
    with pytest.raises(ValueError, match=r"version 5, newer .* upgrade"):
        FMTInterpolator.load(write_members(tmp_path / "m", with_header(members, version=5)))


def test_a_pickled_array_is_not_loaded(members, tmp_path):
    members["box.npy"] = npy(np.array([print], object))
    with pytest.raises(ValueError, match="box has the wrong type"):
        FMTInterpolator.load(write_members(tmp_path / "m", members))


def test_the_unpacked_size_is_limited(members, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_MODEL_BYTES", 2**20)
    with pytest.raises(ValueError, match="unpacked, and the limit"):
        FMTInterpolator.load(write_members(tmp_path / "m", members | {"weights.npy": bytes(2**21)}))


def mutated(members, rng):
    name = rng.choice(sorted(members))
    if rng.random() < 0.25:
        key = rng.choice(sorted(json.loads(members["fmt-model.json"])))
        choices = [None, -1, 0, 3, 1e300, 10**400, "paper", [], [2, 2], {}, True, float("nan")]
        return with_header(members, **{key: choices[rng.integers(len(choices))]})
    if rng.random() < 0.3 or name.endswith("json"):
        data = bytearray(members[name])
        data[rng.integers(min(len(data), 160))] = rng.integers(256)
        return members | {name: bytes(data)}
    array = np.load(io.BytesIO(members[name]))
    if rng.random() < 0.3:
        return members | {name: npy(rng.permutation(array)[rng.integers(2) :])}
    choices = np.array([-1, 0, 1, 7, 255, 2**31, 2**62])
    if array.size:
        array.flat[rng.integers(array.size)] = rng.choice(choices).astype(array.dtype)
    return members | {name: npy(array)}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "kind", ["1-blended", "2-periodic", "2-lattice", "2-tetrahedra", *(f"3-{k}" for k in VERSION_3)]
)
def test_a_fuzzed_file_is_refused_or_works(kind, tmp_path):
    members = members_of(FIXTURES / f"version-{kind}.fmt")
    rng, n_refused = np.random.default_rng(0), 0
    count = 100 if kind.startswith("3") else 300
    for _ in range(count):
        try:
            model = FMTInterpolator.load(write_members(tmp_path / "m", mutated(members, rng)))
        except ValueError:
            n_refused += 1
        else:
            assert model.gradient(QUERY[:, : len(model.bounds) // 2]).shape[:2] == (200, 2)
            assert len(model.leaves) > 0
            if kind.startswith("3"):
                assert len(model.error(QUERY)) == len(model.covers(QUERY)) == 200
    assert count / 3 < n_refused < count * 29 / 30


def test_other_objects_that_were_pickled_by_0_2_0_load_in_a_new_process():
    code = """if True:
        import pickle, sys
        held = pickle.load(open(sys.argv[1], "rb"))
        assert held["samples"].system.name == "cylindrical" and held["samples"].scalars == ("T",)
        assert held["validation"].n > 0 and len(held["leaves"]) > 0
        import fmt_core
        assert isinstance(held["error"], fmt_core.ReadError)
        assert isinstance(held["warning"], fmt_core.SamplingWarning)
        assert held["read"] is fmt_core.read_samples
        assert held["matrix"] is fmt_core.interpolation_matrix
    """
    fixture = FIXTURES / "release-0.2.0-objects.pickle"
    assert subprocess.run([sys.executable, "-c", code, fixture]).returncode == 0
