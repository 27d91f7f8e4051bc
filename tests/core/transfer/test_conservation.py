import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import SamplingWarning, transfer

pytestmark = pytest.mark.filterwarnings("ignore:The samples do not cover")


def bar(*counts, length=4):
    spacing = np.divide((length, 1, 1), np.subtract(counts, 1))
    return pv.ImageData(dimensions=counts, spacing=spacing).triangulate()


def integral(mesh, name):
    return mesh.integrate_data()[name][0]


@pytest.mark.parametrize("count", [60, 3000])
def test_loads_keep_their_sum_their_moment_and_their_place(count):
    rng = np.random.default_rng(0)
    points, query = rng.random((500, 3)) * (8, 1, 1), rng.random((count, 3)) * (8, 1.2, 1.2)
    loads = np.select(
        [np.abs(points[:, 0] - 1.5) < 0.5, np.abs(points[:, 0] - 6.5) < 0.5], [3.5, -1.5]
    )
    source = pd.DataFrame(points, columns=list("xyz")).assign(F=loads)
    query -= (0, 0.1, 0.1)
    found = transfer(source, query, conserve=True, l_max=2)["F"]
    for side in (-1, 1):
        assert found[side * query[:, 0] > side * 4].sum() == pytest.approx(
            loads[side * points[:, 0] > side * 4].sum(), rel=1e-12
        )
    assert found @ query / found.sum() == pytest.approx(loads @ points / loads.sum(), abs=0.02)


def test_loads_on_the_same_nodes_stay_as_they_are():
    mesh = bar(6, 4, 4)
    mesh["F"] = np.random.default_rng(0).normal(size=mesh.n_points)
    assert transfer(mesh, mesh, conserve="sum")["F"] == pytest.approx(mesh["F"], abs=1e-9)


@pytest.mark.parametrize("cells", [False, True])
def test_an_integral_is_kept_where_it_was(cells):
    source, target = bar(33, 9, 9), bar(11, 4, 4)
    distance = np.linalg.norm(source.points[:, None] - [[1, 0.5, 0.5], [3, 0.5, 0.5]], axis=2)
    narrow, wide = np.maximum(1 - distance / (0.2, 0.9), 0).T
    source["q"], source["T"] = 40 * narrow + wide, 1 + source.points @ (1, 2, 3)
    lines = []
    result = transfer(source, target, cells=cells, conserve=True, l_max=2, report=lines.append)
    assert integral(result, "q") == pytest.approx(integral(source, "q"), rel=1e-12)
    left = [integral(mesh.clip("x", origin=(2, 0, 0)), "q") for mesh in (source, result)]
    assert left[1] == pytest.approx(left[0], rel=0.1) and result["q"].min() >= 0
    places = (target.cell_centers() if cells else target).points
    assert result["T"] == pytest.approx(1 + places @ (1, 2, 3), abs=1e-6)
    assert "The integral is kept:" in lines


def test_meshes_of_unlike_size_or_dimension():
    source = bar(6, 4, 4)
    source["T"] = source.points[:, 0] + 0.5
    with pytest.warns(SamplingWarning, match="measures 2 and the source 4"):
        result = transfer(source, bar(5, 3, 3, length=2), conserve=True)
    assert integral(result, "T") == pytest.approx(integral(source, "T"), rel=1e-12)
    with pytest.raises(ValueError, match="cells of one dimension"):
        transfer(source, pv.Plane(), conserve=True)
    with pytest.raises(ValueError, match="within `value_range`"), pytest.warns(SamplingWarning):
        transfer(source, bar(5, 3, 3, length=1), conserve=True, value_range=(0, 5))
