import csv
import gzip
import math
import subprocess
import sys

import numpy as np
import pytest

from lkpert import InputError, load, read_tour

HEADER = "NAME : t\nTYPE : TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\n"
BOX = HEADER + "NODE_COORD_SECTION\n1 0 0\n2 30 0\n3 30 40\n4 0 40\nEOF\n"
CORNERS = [[0, 0], [30, 0], [30, 40], [0, 40]]


def explicit(layout, numbers, n=4, kind="TSP"):
    return (
        f"TYPE: {kind}\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"
    )


def test_every_tsplib_file_and_tour_has_its_published_length(tsplib):
    if not (tsplib / "optima.csv").is_file():
        pytest.skip(f"{tsplib} has no optima.csv, the list of published lengths")
    with (tsplib / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    tours = 0
    for row in rows:
        instance = load(tsplib / row["file"])
        assert instance.n == int(row["cities"])
        assert instance.length(np.arange(instance.n)) == int(row["file_order_length"]), row["name"]
        assert instance.symmetric == row["file"].endswith(".tsp")
        # TSPLIB's figure for linhp318 leaves out the fixed edge.
        assert instance.optimum == (45214 if row["name"] == "linhp318" else int(row["optimum"]))
        if (tour := tsplib / f"{row['name']}.opt.tour").exists():
            assert instance.length(read_tour(tour)) == int(row["optimum"]), row["name"]
            tours += 1
    assert (len(rows), tours) == (130, 33)


@pytest.mark.parametrize(
    ("rule", "a", "b", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # 2.5 rounds up, not to even
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("MAN_2D", "0 0", "1.25 -3.25", 5),
        ("MAN_3D", "0 0 0", "1 -2 3", 6),
        ("MAX_2D", "0 0", "1 -4.5", 5),
        ("MAX_3D", "0 0 0", "1 2 -9", 9),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("ATT", "0 0", "10 0", 4),
        ("GEO", "0 0", "0 0.59", int(6378.388 * math.radians(59 / 60) + 1)),  # 59 minutes, no degree
        ("GEOM", "0 0", "0 0.5", int(6378388 * math.radians(0.5) + 1)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rounds away")
def test_distance_rules(write, rule, a, b, distance):
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n1 {a}\n2 {b}\n"
    assert load(write(text)).length([0, 1]) == 2 * distance


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3\n5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layouts(write, layout, numbers):
    matrix = load(write(explicit(layout, numbers))).matrix
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_asymmetric_weights_stay_exact(write):
    def weights(numbers):
        return load(write(explicit("FULL_MATRIX", numbers, 2, "ATSP"))).matrix.tolist()

    assert weights(f"-1 {2**60 + 1}\n7 -1") == [[-1, 2**60 + 1], [7, -1]]
    assert weights("0 2.5\ninf 0") == [[0, 2.5], [math.inf, 0]]


def test_a_matrix_widens_when_a_late_number_needs_it(write):
    matrix = np.random.default_rng(1).integers(1000, 9999, (600, 600)).astype(object)
    matrix[-1, 0] = 0.5
    text = explicit("FULL_MATRIX", " ".join(map(str, matrix.ravel())), 600, "ATSP")
    assert load(write(text)).matrix.tolist() == matrix.tolist()


@pytest.mark.parametrize(
    "content",
    [
        BOX.replace(" : ", ":"),
        BOX.replace(" : ", "\t:  "),
        BOX.lower(),
        BOX.replace("\n", "\r\n"),
        BOX.replace("\n", "\r"),
        BOX.replace("\n", " \n\n  "),
        BOX.replace("EOF\n", ""),
        BOX.replace("TYPE : TSP", "COMMENT : a: b\nCOMMENT : DIMENSION : 9\nTYPE : TSP (M.~Hofmeister)"),
        BOX.replace("DIMENSION : 4", "DIMENSION : 4 cities"),
        BOX.replace("SECTION", "SECTION :"),
        BOX.replace("30", "3.0e+01"),
        BOX.replace("2 30 0\n", "# a remark\n2 30 0 # another\n"),
        HEADER + "NODE_COORD_SECTION\n0 0 0\n1 30 0\n2 30 40\n3 0 40\n",
        HEADER + "NODE_COORD_SECTION\n3 30 40\n1 0 0\n4 0 40\n2 30 0\n",
        BOX.encode("utf-8-sig"),
        BOX.encode("utf-16"),
        BOX.replace("NAME : t", "NAME : Grötschel").encode("cp1252"),
        gzip.compress(BOX.encode()),
    ],
    ids=lambda _: "",
)
def test_spellings_in_the_wild(write, content):
    instance = load(write(content))
    assert (instance.metric, instance.coords.tolist()) == ("euc_2d", CORNERS)


def test_fixed_edges_display_data_and_odd_ids(write):
    text = HEADER + "FIXED_EDGES_SECTION\n70 10\n-1\nNODE_COORD_SECTION\n10 0 0\n70 1 0\n30 1 1\n5 0 1\n"
    instance = load(write(text))
    assert (instance.labels, instance.fixed_edges.tolist()) == ((10, 70, 30, 5), [[0, 1]])
    drawn = explicit("UPPER_ROW", "1 2 3 4 5 6\nDISPLAY_DATA_SECTION\n1 0 0\n2 30 0\n3 30 40\n4 0 40")
    assert load(write(drawn)).display.tolist() == CORNERS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((BOX.replace(": TSP", f": {kind}"), f"line 2.*{kind}") for kind in ("HCP", "SOP", "TOUR")),
        (BOX.replace("EUC_2D", "XRAY1"), "line 4.*XRAY1.*crystallography"),
        (BOX.replace("EDGE_WEIGHT_TYPE : EUC_2D\n", ""), "EDGE_WEIGHT_TYPE is missing"),
        (BOX.replace("DIMENSION : 4\n", ""), "DIMENSION is missing"),
        (BOX.replace("DIMENSION : 4", "DIMENSION : -4"), "line 3"),
        (BOX.replace("DIMENSION : 4", "DIMENSION : 3"), "line 9.*past the 3 cities"),
        (BOX.replace("DIMENSION : 4", "DIMENSION : 9999999"), "line 9.*after 4 cities.*9,999,999"),
        (BOX.replace("DIMENSION : 4", "DIMENSION : 10000001"), "line 3.*limit of 10,000,000"),
        (BOX.replace("TYPE : TSP", "DIMENSION : 5"), "line 3.*already"),
        (BOX[: BOX.index("4 0 40")], "line 8.*truncated"),
        (HEADER, "no NODE_COORD_SECTION"),
        (BOX.replace("3 30 40", "2 30 40"), "line 8.*id 2 is repeated"),
        (BOX.replace("3 30 40", "3 30"), "line 8.*has 2 numbers"),
        (BOX.replace("3 30 40", "3 30 40 50"), "line 8.*has 4 numbers"),
        (BOX.replace("3 30 40", "3 30 4O"), 'line 8.*"4O"'),
        (BOX.replace("3 30 40", "3 nan 40"), "line 8.*finite"),
        (BOX.replace("3 30 40", "C 30 40"), "line 8"),
        (BOX + BOX, "after EOF"),
        (BOX.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n3 9\n-1"), "line 12.*id 9"),
        (BOX.replace("EOF", "FIXED_EDGES_SECTION\n1 2"), "truncated"),
        (explicit("UPPER_ROW", "10 20 30\n40 50"), "line 7.*needs 6 numbers, but there are 5"),
        (explicit("UPPER_ROW", "1 2 3 4 5 6\n7"), "line 7.*more than the 6"),
        (explicit("UPPER_ROW", "1 2 3\n-4 5 6"), "line 7.*-4"),
        (explicit("FULL_MATRIX", "0 1 1 0", 30_000), "needs 900,000,000 numbers"),
        (explicit("FULL_MATRIX", "0 1 1 0", 30_001), "limit of 30,000"),
        (explicit("DIAGONAL", "1"), "line 4.*DIAGONAL"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_faults_are_named_with_file_and_line(write, content, message):
    with pytest.raises(InputError, match=f"bad.tsp.*{message}"):
        load(write(content, "bad.tsp"))


def test_a_file_that_may_be_cut_inside_its_last_number_warns(write):
    with pytest.warns(UserWarning, match="line 9.*last number"):
        assert load(write(BOX[: BOX.index("0\nEOF")])).n == 4


def test_another_metric_drops_the_optimum(tsplib):
    exact = load(tsplib / "berlin52.tsp", metric="euclidean")
    assert exact.optimum is None
    assert exact.length(read_tour(tsplib / "berlin52.opt.tour")) == pytest.approx(7544.3659)
    with pytest.raises(InputError, match="has a matrix"):
        load(tsplib / "gr17.tsp", metric="euclidean")


def test_geo_minutes_become_degrees_under_haversine(write):
    path = write("DIMENSION: 1\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 10.30 -20.45\n")
    assert load(path, metric="haversine").coords[0].tolist() == pytest.approx([10.5, -20.75])


def test_loading_imports_no_heavy_library():
    heavy = {"pandas", "scipy", "requests", "matplotlib", "IPython", "openpyxl"}
    code = f"import sys, lkpert; lkpert.load('towns1500'); print(*{heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
