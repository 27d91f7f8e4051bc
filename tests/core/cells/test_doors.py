"""One source gives the same values, whichever way it is asked."""

import pickle

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, read_samples, transfer
from tests.core.cells import meshes as m
from tests.core.cells.sources import QUERY, SOURCES

pytestmark = pytest.mark.filterwarnings("ignore:The samples do not cover")


@pytest.mark.parametrize("kind", SOURCES)
def test_a_model_a_transfer_and_a_saved_model_agree(kind, tmp_path):
    source, options = SOURCES[kind]()
    model = FMTInterpolator.from_samples(read_samples(source), "u", **options)
    asked = {"fields": "u", "gradient": True, "error": True, "mask": True}
    direct = transfer(source, QUERY, save_model=tmp_path / "a.fmt", **asked, **options)
    covered = model.covers(QUERY)
    assert 0.1 < covered.mean() < 0.9
    for found in (direct, transfer(tmp_path / "a.fmt", QUERY, **asked)):
        for name, call in (("u", model), ("grad(u)", model.gradient), ("error(u)", model.error)):
            np.testing.assert_array_equal(found[name], call(QUERY, fill_value=np.nan))
    for again in (FMTInterpolator.load(tmp_path / "a.fmt"), pickle.loads(pickle.dumps(model))):
        assert (again(QUERY) == model(QUERY)).all() and (again.covers(QUERY) == covered).all()
        assert (again.notes, again.uses_cells) == (model.notes, model.uses_cells)
        assert again(QUERY[7].tolist()) == model(QUERY)[7]
        assert again.on_grid((3, 3, 3))[0, 0, 0] == pytest.approx(model(model.bounds[::2]))


@pytest.mark.parametrize("kind", ["nodes", "cells"])
def test_each_step_of_a_series_is_what_that_step_alone_gives(kind, tmp_path):
    source, steps = SOURCES[kind]()[0], ""
    for step in range(2):
        source["u"] = source["u"] ** (1 + step)
        source.save(tmp_path / f"{step}.vtu")
        steps += f'<DataSet timestep="{step}.5" file="{step}.vtu"/>'
    path = tmp_path / "all.pvd"
    path.write_text(f'<VTKFile type="Collection"><Collection>{steps}</Collection></VTKFile>')
    transfer(path, QUERY, fields="u", time="all", mask=True, output=tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz") as written:
        for step in range(2):
            alone = transfer(path, QUERY, fields="u", time=step + 0.5, mask=True)["u"]
            np.testing.assert_array_equal(written["u"][step], alone)


def test_a_series_in_a_table_keeps_its_parts(tmp_path):
    table = SOURCES["parts"]()[0]
    table = pd.concat([table.assign(time=t, u=table.u * t) for t in (0.5, 1.5)])
    transfer(table, QUERY, fields="u", time="all", parts="rock", output=tmp_path / "out.npz")
    alone = transfer(table, QUERY, fields="u", time=1.5, parts="rock")["u"]
    with np.load(tmp_path / "out.npz") as written:
        np.testing.assert_array_equal(written["u"][1], alone)


def test_a_saved_model_gives_a_node_on_an_interface_its_own_side(tmp_path):
    def halves(count):
        blocks = [m.box(count, (hot, 0, 0), (hot + 1, 1, 1)) for hot in (0, 1)]
        for hot, block in enumerate(blocks):
            block["u"] = 300.5 + 600 * hot + block.points[:, 1]
        return pv.MultiBlock(blocks)

    m.fitted(halves(5)).save(tmp_path / "a.fmt")
    for found, block in zip(transfer(tmp_path / "a.fmt", halves(4)), halves(4), strict=True):
        assert found["u"] == pytest.approx(block["u"])
