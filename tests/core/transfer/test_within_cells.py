import numpy as np
import pytest
import pyvista as pv

from fmt_core._reading.within_cells import within_cells


def annulus():
    angle, r, z = np.meshgrid(
        np.linspace(0, 2 * np.pi, 40), 1 + np.geomspace(1e-5, 1, 12), [0.0, 1], indexing="ij"
    )
    return pv.StructuredGrid(r * np.cos(angle), r * np.sin(angle), z)


@pytest.mark.parametrize("form", [lambda m: m, lambda m: pv.MultiBlock([m.triangulate()])])
def test_a_hole_is_outside_and_every_node_inside(form):
    mesh = annulus()
    assert within_cells(form(mesh), np.r_[mesh.points, mesh.cell_centers().points]).all()
    assert not within_cells(form(mesh), [[0.9, 0, 0.5], [1.5, 0, 1.01], [np.nan, 0, 0]]).any()


def test_blanked_cells_are_outside():
    mesh = pv.ImageData(dimensions=(3, 2, 2)).cast_to_structured_grid()
    mesh.hide_cells([1], inplace=True)
    assert within_cells(mesh, [[0.5, 0.5, 0.5], [1.5, 0.5, 0.5]]).tolist() == [True, False]


def test_only_flat_surfaces_decide():
    assert within_cells(pv.Sphere(), [[0, 0, 0]]) is None
    assert within_cells(pv.Disc(), [[0, 0, 0], [0.3, 0, 0]]).tolist() == [False, True]
