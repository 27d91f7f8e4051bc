import base64
import io
import json
import threading
import time

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, read_samples, transfer
from fmt_viewer import Explorer
from fmt_viewer._compute.jobs import Job
from fmt_viewer._page.transferring import _source
from fmt_viewer._sources.target import target_of_upload

POINTS = np.random.default_rng(0).random((600, 3))
SOURCE = pd.DataFrame(POINTS, columns=list("xyz")).assign(
    T=np.sin(3 * POINTS[:, 0]) + POINTS[:, 1], rock=np.where(POINTS[:, 2] > 0.5, "shale", "sand")
)
TABLE = b"well,x,y,z\nA,0.2,0.4,0.8\nB,0.7,0.5,0.2\nfar,9,9,9\n"
OFF = dict.fromkeys(("all_fields", "with_error", "with_gradient"), "")


class Page:
    """A page with no browser, whose requests return once their errands are done."""

    def __init__(self, view):
        self.view, self.sent, self.presenter = view, [], view._presenter()
        self.presenter.page.carrier = self.sent.append
        self.presenter.refresh()

    def ask(self, kind, **content):
        self.view._runner.result()
        while self.interface["state"] == "busy":
            time.sleep(0.01)
        self.presenter.page._handle_msg({"kind": kind, "stamp": 1, **content})
        while any(thread.name == "fmt-viewer job" for thread in threading.enumerate()):
            time.sleep(0.01)
        return self

    @property
    def interface(self):
        return json.loads(self.presenter.page.interface)

    def target(self, name, data):
        piece = base64.b64encode(data).decode()
        return self.ask("target", name=name, size=len(data), offset=0, data=piece)

    def download(self, suffix, **options):
        self.ask("transfer", format=suffix, options=OFF | options)
        assert self.presenter.page.notices == []
        return self.sent[-1]["block"].tobytes()


@pytest.fixture
def page():
    page = Page(Explorer.from_samples(SOURCE, l_max=3, resolution=8))
    yield page
    page.presenter.close()


def test_a_table_gets_the_values_that_are_shown_and_none_where_uncovered(page):
    table = pd.read_csv(io.BytesIO(page.target("wells.csv", TABLE).download(".csv")))
    assert table.well.tolist() == ["A", "B", "far"] and np.isnan(table["T"][2])
    assert table["T"][:2].tolist() == pytest.approx(page.view.model(table[list("xyz")][:2]), 1e-12)
    assert page.view.meshes()["target"]["points"]["T"] == pytest.approx(table["T"][:2], 1e-12)
    assert "1 not covered" in page.view._runner.result().views[-1].subtitle

    table = pd.read_csv(io.BytesIO(page.download(".csv", all_fields="on", with_error="on")))
    assert table.rock[:2].tolist() == ["shale", "sand"] and "error(T)" in table
    page.view.field = "rock"
    assert pd.read_csv(io.BytesIO(page.download(".csv"))).rock[:2].tolist() == ["shale", "sand"]
    assert page.ask("change target", at_cells=None).view.views[-1] == "error"


def test_a_mesh_keeps_its_cells_and_can_get_the_field_on_them(page, tmp_path):
    pv.Sphere(radius=0.3, center=(0.5, 0.5, 0.5), theta_resolution=8).save(
        path := tmp_path / "ball.vtp"
    )
    page.target(path.name, path.read_bytes()).ask("change target", at_cells=True)
    before = pv.read(path)
    path.write_bytes(page.download(".vtp"))
    after = pv.read(path)
    assert np.array_equal(after.faces, before.faces)
    assert after.cell_data["T"] == pytest.approx(page.view.meshes()["target"]["points"]["T"], 1e-6)


def test_a_test_function_is_carried_too():
    page = Page(Explorer(l_max=4, n_samples=8**4, resolution=8)).target("wells.csv", TABLE)
    table = pd.read_csv(io.BytesIO(page.download(".csv")))
    assert table.value[:2].tolist() == pytest.approx(page.view.model(table[list("xyz")][:2]))
    page.presenter.close()


def test_a_target_with_no_coordinates_is_refused_and_changes_nothing(page):
    page.target("assays.csv", b"FROM,TO,AU\n0,1,2\n1,2,3\n2,3,5\n")
    assert "name its columns x, y and z" in page.presenter.page.notices[0][1]
    assert page.interface["target"] is None and "target" not in page.view.views


@pytest.mark.parametrize(
    ("columns", "system", "target"),
    [
        ("x [mm],y [mm],z [mm]", None, "x [m],y [m],z [m]\n0.02,0.03,0.01"),
        ("x,y,depth", None, "x,y,elevation\n20,30,-10"),
        ("r [mm],phi [deg],z [mm]", None, "r [m],phi [deg],z [m]\n0.02,30,0.01"),
        ("r [mm],phi [deg],z [mm]", None, "x [m],y [m],z [m]\n0.02,0.01,0.01"),
        ("r [mm],z [mm]", None, "x [m],y [m],z [m]\n-0.02,0.01,0.01"),
        ("r [mm],z [mm]", "axisymmetric", "x [m],y [m],z [m]\n-0.02,0.01,0.01"),
        ("lon,lat,depth [m]", None, "lon,lat,depth [km]\n20,30,0.01"),
    ],
)
def test_a_saved_model_shows_on_a_target_what_it_transfers(columns, system, target):
    names = columns.split(",")
    source = pd.DataFrame(40 * POINTS[:80, : len(names)], columns=names)
    samples = read_samples(source.assign(T=source.sum(axis=1)), system=system)
    model = FMTInterpolator.from_samples(samples, l_max=1)
    model.names = ["T [K]"]
    view = Explorer.from_samples(model, "t", views="target")
    view._target = target_of_upload(target.encode(), "a.csv")
    expected = transfer(model, pd.read_csv(io.StringIO(target)))["T [K]"]
    assert view._runner.result().views[0].points.values == pytest.approx(expected)


def test_bounds_do_not_stop_a_transfer_and_numbers_stay_numbers_among_all_fields():
    source = SOURCE[:80].drop(columns="rock").assign(zone=np.round(9 * SOURCE.x))
    view = Explorer.from_samples(source, "zone", labels=False, bounds=(-1, 2) * 3, l_max=1)
    view.param.update(views="reference", resolution=8)
    source, settings = _source(view._runner.fields_of(view._runner.result(), Job(print)), True)
    assert transfer(source, [[0.5, 0.5, 0.5]], **settings)["zone"] % 1
