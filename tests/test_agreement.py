"""Every way in gives one answer, for any source, any kind of field and any options."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from distributed import Client

from fmt_core import FMTInterpolator, cross_validate, read_samples, transfer
from fmt_viewer import Explorer
from tests.core.cells import meshes as m

pytestmark = pytest.mark.filterwarnings("ignore::fmt_core.SamplingWarning")

#: For each table, its coordinates' names, and the box in them that its samples fill.
TABLES = {
    "table": (["x", "y", "z"], (0, 0, 0), (1, 1, 1)),
    "plane": (["x", "y"], (0, 0), (1, 1)),
    "cylinder": (["r", "phi (deg)", "z"], (0.05, 0, 0), (1, 360, 1)),
    "map": (["lon", "lat"], (5, 40), (12, 47)),
    "globe": (["lon", "lat"], (-180, -88), (180, 88)),
    "section": (["r", "z"], (0, 0), (1, 1)),
}
MESHES = ["grid", "two bodies", "cell data"]
VECTORS = {"cylinder": ["Br", "Bphi", "Bz"], "globe": ["u10", "v10"], "section": ["Br", "Bz"]}
KINDS = ["amount", "label", "text", "angle", "vector"]
METHODS = ["blended", "paper", "plain", "nearest"]


@dataclass
class Case:
    """`query` is in the source's own coordinates, with a third that is 0 for a plane."""

    source: object
    field: str
    query: np.ndarray
    options: dict
    reading: dict

    @property
    def target(self):
        if not isinstance(self.source, pd.DataFrame):
            return pd.DataFrame(self.query, columns=list("xyz"))
        names = read_samples(self.source).coords
        return pd.DataFrame(self.query[:, : len(names)], columns=list(names))


def fields_of(kind, shares, vector):
    """Columns of this `kind`, at points that lie at these `shares` of their box."""
    smooth = np.sin(2 * np.pi * shares[:, 1]) * shares[:, 0] + shares[:, -1] ** 2
    if kind == "label":
        return {"material": np.where(smooth > 0.3, 7, 1)}
    if kind == "text":
        return {"rock": np.where(smooth > 0.3, "ore", "waste")}
    if kind == "angle":
        return {"heading": 150 * (smooth - 0.3) % 360}
    if kind == "vector":
        return {name: 2.5 + np.cos(n + smooth) for n, name in enumerate(vector)}
    return {"T": 2.5 + smooth}


def table_of(rng, layout, kind):
    names, low, high = TABLES[layout]
    shares = rng.random((260, len(names)))
    points = np.add(low, shares * np.subtract(high, low))
    fields = fields_of(kind, shares[:240], VECTORS.get(layout, ["Vx", "Vy", "Vz"]))
    source = pd.DataFrame(points[:240], columns=names).assign(**fields)
    source["side"] = np.where(shares[:240, 0] > 0.5, "near", "far")
    return source, next(iter(fields)), np.pad(points[240:], ((0, 0), (0, 3 - len(names))))


def mesh_of(rng, layout, kind):
    if layout == "grid":
        source = pv.ImageData(dimensions=(7, 6, 6), spacing=(1 / 6, 0.2, 0.2))
    else:
        bodies = [m.box(5, high=(0.49, 1, 1)), m.bent(m.box(5, low=(0.6, 0, 0)))]
        source = pv.MultiBlock(bodies).combine(merge_points=False)
    sites = m.centres(source) if layout == "cell data" else np.array(source.points)
    fields = fields_of("label" if kind == "text" else kind, sites, ["Vx", "Vy", "Vz"])
    (source.cell_data if layout == "cell data" else source.point_data).update(fields)
    return source, next(iter(fields)), 1.1 * rng.random((20, 3)) - 0.05


def options_of(rng, layout, kind, method):
    """Each option that can be met is drawn with a chance of about a third."""
    turn = {"cylinder": (None, 360.0, None), "globe": (360.0, None, None)}
    offered = {
        "tau": 1e-3,
        "scale": (1.0, 2.0, 1.5),
        "period": turn.get(layout, (None, None, 10.0) if layout in MESHES else (None, 99.0, None)),
        "log": True,
        "value_range": (0.0, 360.0) if kind == "angle" else (2.0, 3.2),
        "max_depth": 0,
        "parts": None if layout in MESHES else "side",
        "units": "mm",
    }
    if method == "blended":
        offered |= {"sigma": 0.02} if rng.random() < 0.6 else {"exact": True}
    options = {name: value for name, value in offered.items() if rng.random() < 0.3}
    if options.get("exact"):
        options.pop("value_range", None)
    return options | {"method": method, "l_max": int(rng.integers(1, 4))}


def drawn(seed):
    """The layouts, the kinds and the methods take turns, as their counts share no factor."""
    rng, layouts = np.random.default_rng(seed), [*TABLES, *MESHES]
    layout, kind, method = (each[seed % len(each)] for each in (layouts, KINDS, METHODS))
    source, field, query = (mesh_of if layout in MESHES else table_of)(rng, layout, kind)
    reading = {"system": "axisymmetric"} if layout == "section" else {}
    return Case(source, field, query, options_of(rng, layout, kind, method), reading)


def assert_same(found, expected, what):
    found, expected = np.asarray(found), np.asarray(expected)
    if expected.dtype.kind in "OU":
        assert found.tolist() == expected.tolist(), what
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7, err_msg=what)


@pytest.mark.parametrize("seed", range(45))
def test_every_way_in_gives_the_same_values(seed, tmp_path):
    case = drawn(seed)
    field, options, samples = case.field, case.options, read_samples(case.source, **case.reading)
    positions = samples.system.to_cartesian(case.query)
    in_own_coordinates = samples.system.name == "geographic" or (
        samples.system.name == "cylindrical" and "period" in options
    )
    query = case.query if in_own_coordinates else positions

    model = FMTInterpolator.from_samples(samples, field, **options)
    model.save(tmp_path / "model.fmt")
    asked = {"fields": field, "error": True}
    direct = transfer(case.source, case.target, **asked, **case.reading, **options)
    settings = {name: value for name, value in options.items() if name != "max_depth"}
    view = Explorer.from_samples(
        case.source,
        field,
        resolution=8,
        views="reference",
        scoped="max_depth" not in options,
        **case.reading,
        **settings,
    )
    models = {
        "a model": (model, query),
        "a reopened model": (FMTInterpolator.load(tmp_path / "model.fmt"), query),
        "a pickle": (pickle.loads(pickle.dumps(model)), query),
        "the viewer": (view.model, positions),
        "the viewer's pickle": (pickle.loads(pickle.dumps(view.model)), positions),
    }
    for what, (each, places) in models.items():
        assert_same(each(places), direct[field], what)
        assert_same(each.covers(places), model.covers(query), what)
        assert_same(each.error(places), direct.get(f"error({field})", model.error(query)), what)
    again = transfer(tmp_path / "model.fmt", case.target)
    assert_same(again[field], direct[field], "a transfer from the saved model")
    if isinstance(case.source, pd.DataFrame):
        steps = pd.concat([case.source.assign(time=time) for time in (0.5, 1.5)])
        series = transfer(steps, case.target, fields=field, time="all", **case.reading, **options)
        assert_same(series[field], np.tile(direct[field], 2), "a series")


@pytest.mark.parametrize("seed", [0, 6, 11, 17, 27, 38])
def test_cross_validation_predicts_what_a_model_of_the_other_samples_gives(seed):
    case = drawn(seed if seed % 9 < len(TABLES) else seed + 3)
    samples = read_samples(case.source, system="cartesian")
    groups = np.arange(len(case.source)) % 2
    found = cross_validate(samples, case.field, groups=groups, **case.options)
    rows = found.rows[groups[found.rows] == groups[found.rows[0]]]
    others = read_samples(case.source.drop(index=rows), system="cartesian")
    model = FMTInterpolator.from_samples(others, case.field, **case.options)
    assert_same(found.predicted[: len(rows)], model(samples.points[rows]), "held out")


@pytest.fixture(scope="module")
def client():
    with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as own:
        yield own


@pytest.mark.parametrize(
    ("layout", "kind", "options"),
    [
        ("table", "label", {}),
        ("table", "text", {"scale": (1, 2, 3)}),
        ("table", "angle", {"method": "paper", "l_max": 2, "value_range": (-180, 180)}),
        ("table", "amount", {"method": "plain", "log": True}),
        ("plane", "angle", {"method": "nearest"}),
        ("cylinder", "vector", {"method": "paper", "l_max": 2, "value_range": (2.0, 3.2)}),
        ("cylinder", "vector", {"method": "plain"}),
        ("map", "amount", {"method": "nearest"}),
        ("globe", "vector", {"method": "paper", "l_max": 2}),
        ("globe", "amount", {"method": "paper", "l_max": 1, "log": True}),
    ],
)
def test_dask_gives_what_a_transfer_in_memory_gives(client, tmp_path, layout, kind, options):
    source, field, query = table_of(np.random.default_rng(0), layout, kind)
    source = source.drop(columns="side")
    target = Case(source, field, query, options, {}).target
    if layout == "cylinder":  # A Cartesian target gets the Cartesian vector as well.
        positions = read_samples(source).system.to_cartesian(query)
        target = pd.DataFrame(positions, columns=list("xyz"))
    paths = [tmp_path / f"{name}.parquet" for name in ("source", "target", "result")]
    source.to_parquet(paths[0])
    target.to_parquet(paths[1])
    asked = options | {"gradient": True}
    transfer(*paths[:2], output=paths[2], scheduler=client, **asked)
    found, expected = pd.read_parquet(paths[2]), transfer(source, target, **asked)
    assert list(found) == list(expected)
    for name in expected:
        assert_same(found[name].tolist(), expected[name].tolist(), name)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "paper", "exact": True},
        {"method": "plain", "sigma": 0.1},
        {"exact": True, "sigma": 0.1},
        {"log": True, "value_range": (-2, -1)},
        {"exact": True, "value_range": (0, 1)},
    ],
)
def test_what_cannot_be_met_is_refused_in_the_same_words(options):
    source, field, query = table_of(np.random.default_rng(0), "table", "amount")
    samples, messages = read_samples(source), set()
    for way in (
        lambda: FMTInterpolator(*samples.field(field), **options),
        lambda: FMTInterpolator.from_samples(samples, field, **options),
        lambda: transfer(source, query, fields=field, **options),
        lambda: cross_validate(samples, field, **options),
        lambda: Explorer.from_samples(source, field, **options).model,
    ):
        with pytest.raises(ValueError) as refused:
            way()
        messages.add(str(refused.value))
    assert len(messages) == 1
