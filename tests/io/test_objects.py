import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist

from lkpert import InputError, Instance, load

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = math.inf
RING = [[0, 1, X, 4], [1, 0, 2, X], [X, 2, 0, 3], [4, X, 3, 0]]
EDGES = [("A", "B", 1), ("B", "C", 2), ("C", "D", 3), ("A", "D", 4)]
ZEROS = np.where(np.isinf(RING), 0, RING)
POINTS = np.array([[0, 0], [3, 4], [9, 1], [5, 8], [2, 7]])


@pytest.mark.parametrize(
    "distances",
    [
        {"A": {"B": 1, "D": 4}, "B": {"A": 1, "C": 2}, "C": {"B": 2, "D": 3}, "D": {"A": 4, "C": 3}},
        {"A": {"B": 1, "D": 4}, "B": {"C": 2}, "C": {"D": 3}},
        {(a, b): d for a, b, d in EDGES},
    ],
)
def test_dictionaries(distances):
    instance = Instance.from_matrix(distances)
    assert (instance.matrix.tolist(), instance.labels) == (RING, tuple("ABCD"))


def test_a_frame_of_edges():
    assert load(pd.DataFrame(EDGES, columns=["source", "target", "km"])).matrix.tolist() == RING


def test_a_condensed_vector():
    assert np.array_equal(Instance.from_matrix(pdist(POINTS)).matrix, cdist(POINTS, POINTS))
    with pytest.raises(InputError, match="condensed"):
        Instance.from_matrix([1, 2, 3, 4])


def test_an_absent_entry_is_forbidden():
    assert Instance.from_matrix(sparse.csr_array(ZEROS)).matrix.tolist() == RING
    with pytest.warns(UserWarning, match="mirror"):
        Instance.from_matrix(sparse.coo_array(np.triu(ZEROS)))
    with pytest.raises(InputError, match="limit"):
        Instance.from_matrix(sparse.coo_array((10**6, 10**6)))


def test_zero_for_no_edge_is_told_from_twins():
    with pytest.warns(UserWarning, match="write inf"):
        Instance.from_matrix(ZEROS)
    twins = POINTS[[0, 1, 2, 3, 4, 0, 0, 3]]
    assert Instance.from_matrix(cdist(twins, twins).round()).matrix[0, 5] == 0


def test_graphs():
    networkx = pytest.importorskip("networkx")
    graph = networkx.Graph()
    graph.add_weighted_edges_from(EDGES)
    assert (load(graph).matrix.tolist(), load(graph).labels) == (RING, tuple("ABCD"))
    graph = networkx.DiGraph((a, b, {"km": d, "minutes": 9 * d}) for a, b, d in EDGES)
    with pytest.raises(InputError, match=r"km.*minutes"):
        load(graph)
    assert load(graph, metric="matrix", columns=("from", "to", "minutes")).matrix[1].tolist() == [X, 0, 18, X]
    with pytest.warns(UserWarning, match="write inf"):
        Instance.from_matrix(networkx.to_numpy_array(networkx.cycle_graph(6)))


def test_a_geodataframe_goes_by_its_geometry_and_crs():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy([131.4, 130.7, 130.6], [31.9, 32.8, 31.6])
    frame = geopandas.GeoDataFrame(
        {"name": list("ABC"), "x": [1, 2, 3], "y": [4, 5, 6]}, geometry=points, crs=4326
    )
    globe, plane = load(frame), load(frame.to_crs(32652))
    assert (globe.metric, globe.labels, globe.coords[0].tolist()) == (
        "haversine",
        tuple("ABC"),
        [31.9, 131.4],
    )
    assert plane.metric == "euclidean"
    assert plane.length(range(3)) == pytest.approx(1000 * globe.length(range(3)), rel=0.005)
    assert np.allclose(load(frame.to_crs(3857), metric="haversine").coords, globe.coords)
    assert np.array_equal(load(frame.geometry).coords, globe.coords)
    with pytest.raises(InputError, match=r"Polygon.*centroid"):
        load(frame.set_geometry(frame.to_crs(32652).buffer(1)))
