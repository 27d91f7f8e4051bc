import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator, SamplingWarning, franke3d
from tests.core.cases import CUBE, franke_draw, lattice, rms, uniform, wave
from tests.core.literal import mesh_to_tree

pytestmark = pytest.mark.filterwarnings("error")


def fit(points, values, *settings, **more):
    return FMTInterpolator(points, values, *settings, method="paper", bounds=CUBE, **more)


def test_franke_is_the_papers_form():
    points = [[0, 0, 0], [0.5, 0.5, 0.5], [4 / 9, 7 / 9, 5 / 9]]
    assert_allclose(franke3d(points), [0.63898378, 0.06372536, -0.19895819], atol=1e-8)


@pytest.mark.parametrize(
    ("n", "order", "tau"), [(8**5, 3, 1e-3), (8**5, 6, 1e-4), (80000, 4, 1e-4)]
)
def test_the_fast_path_matches_the_literal_algorithms(n, order, tau):
    points, values, query = franke_draw(n)
    model, root = fit(points, values, order, tau), mesh_to_tree(points, values, order, tau)
    nodes = list(root.nodes())
    assert model.n_nodes == len(nodes) > 9
    parents = [node for node in nodes if node.children]
    octants = {
        tuple(node.centre + node.half * (c - 0.5)) for node in parents for c in lattice(2, 2, 2)
    }
    centres = model.leaves.bounds.reshape(-1, 3, 2).mean(axis=2)
    assert set(map(tuple, centres)) == octants - {tuple(node.centre) for node in parents}
    assert_allclose(model(query[:5000]), root(query[:5000]), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("n", "order", "nodes", "e_rms", "e_max"),
    [
        (8**4, 4, 73, 3.04e-3, 7.63e-2),
        (8**5, 8, 73, 1.13e-4, 1.06e-2),
        (8**6, 8, 585, 3.79e-7, 3.69e-5),
    ],
)
def test_reference_results(n, order, nodes, e_rms, e_max):
    points, values, query = franke_draw(n)
    model = fit(points, values, order, 1e-8)
    errors = model(query) - franke3d(query)
    assert model.n_nodes == nodes
    assert_allclose([rms(errors), abs(errors).max()], [e_rms, e_max], rtol=5e-3)


@pytest.mark.parametrize(("order", "lobe"), [(6, -0.053), (10, -0.081), (14, -0.127)])
def test_only_order_14_resolves_the_negative_lobe_unscoped(order, lobe):
    points, values, _ = franke_draw(8**6)
    model = fit(points, values, order, max_depth=0)
    assert model.n_nodes == 1
    assert model([[4 / 9, 7 / 9, 5 / 9]])[0] == pytest.approx(lobe, abs=1e-3)


def test_leaves_say_why_they_stopped():
    points, values, _ = franke_draw(8**5)
    leaves = fit(points, values, 4, 1e-4).leaves
    assert set(leaves.stop) == {"tolerance", "samples"}
    assert ((leaves.residual <= 1e-4) == (leaves.stop == "tolerance")).all()
    assert set(fit(points, values, 4, 1e-9, max_depth=1).leaves.stop) == {"depth"}


def test_a_leafs_residual_is_the_rms_at_its_samples():
    points, values, _ = franke_draw(8**4)
    model = fit(points, values, 3, 1e-2)
    errors, leaves = model(points) - values, model.leaves
    for bounds, count, residual in zip(
        leaves.bounds, leaves.n_samples, leaves.residual, strict=True
    ):
        inside = ((points >= bounds[::2]) & (points < bounds[1::2])).all(axis=1)
        assert inside.sum() == count
        assert rms(errors[inside]) == pytest.approx(residual)


def test_fewer_samples_than_the_rank_are_refused():
    with pytest.raises(ValueError, match=r"rank 165.*100 samples.*method='blended'"):
        fit(uniform(100), np.ones(100))


@pytest.mark.parametrize(
    "points",
    [
        lattice(30, 30, 3),
        uniform(3000) @ [[1, 0, 0.3], [0, 1, 0.5], [0, 0, 0]],
        uniform(5).repeat(200, 0),
    ],
    ids=["lattice", "tilted plane", "five points"],
)
def test_unsupported_samples_give_finite_values_and_name_the_blended_method(points):
    with pytest.warns(SamplingWarning, match="method='blended'"):
        model = fit(points, wave(points))
    assert np.isfinite(model(uniform(2000, seed=1))).all()
    assert_allclose(model(points), wave(points), atol=1e-4)


def test_samples_that_fill_the_box_give_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed, order in enumerate([2, 4, 6, 8]):
            points = uniform(8**5, seed)
            fit(points, franke3d(points), order)
    assert not caught
