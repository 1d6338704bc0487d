import itertools
import pickle

import hubersdp
import networkx as nx
import numpy as np
import pytest


def test_maxcut_of_a_labelled_cycle():
    graph = nx.cycle_graph("abcde")
    cut = hubersdp.maxcut(graph)
    assert cut.bound == pytest.approx(2.5 * (1 + np.cos(np.pi / 5)), abs=1e-4)
    assert cut.weight == nx.cut_size(graph, cut.side) == 4
    assert hubersdp.maxcut(3 * nx.to_scipy_sparse_array(graph)).weight == 12


def test_a_large_cut_is_held_as_factors():
    cut = pickle.loads(pickle.dumps(hubersdp.maxcut(nx.gnp_random_graph(120, 0.1, seed=1))))
    assert cut.result.factors[0].shape[1] < 30
    assert np.allclose(np.diag(cut.result.x[0]), 1)
    assert 0.87 * cut.bound <= cut.weight <= cut.bound


def test_theta_of_the_petersen_graph():
    graph = nx.petersen_graph()
    for nonnegative in False, True:
        stable = hubersdp.theta(graph, nonnegative=nonnegative)
        assert stable.bound == pytest.approx(4, abs=1e-3)
        assert len(stable.vertices) == 4
        assert graph.subgraph(stable.vertices).number_of_edges() == 0
    assert hubersdp.theta(nx.to_numpy_array(graph), complement=True).bound == pytest.approx(2.5, abs=1e-3)


def test_biq_against_enumeration():
    q = np.random.default_rng(0).integers(-9, 9, (8, 8))
    q += q.T
    least = min(np.dot(x, q @ x) for x in itertools.product((0, 1), repeat=8))
    best = hubersdp.biq(q)
    assert best.bound <= least == best.value == best.x @ q @ best.x


def test_separated_clusters_are_found():
    truth = np.repeat([0, 1, 2], 8)
    points = 10 * np.eye(3)[truth] + np.random.default_rng(0).standard_normal((24, 3))
    groups = hubersdp.cluster(points, 3, nonnegative=True)
    assert np.array_equal(groups.labels, truth)
    assert groups.bound == pytest.approx(groups.value, rel=1e-3)


def test_a_rank_one_tensor_is_recovered():
    array = np.einsum("i,j,k->ijk", [3, 4], [1, 0, 0], [0, 2])
    best = hubersdp.tensor(array)
    assert np.allclose(best.weight * np.einsum("i,j,k->ijk", *best.vectors), array, atol=1e-6)
    assert best.bound == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("graph", lambda: hubersdp.maxcut(nx.DiGraph([(0, 1)]))),
        ("graph", lambda: hubersdp.theta([[0, 1], [0, 0]])),
        ("Q", lambda: hubersdp.biq([[np.inf]])),
        ("points", lambda: hubersdp.cluster([1, 2, 3], 2)),
        ("k", lambda: hubersdp.cluster(np.eye(3), 4)),
        ("array", lambda: hubersdp.tensor(np.full((2, 2, 2), np.nan))),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(ValueError, match=f"^{name}"):
        call()
