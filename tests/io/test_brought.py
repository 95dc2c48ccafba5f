"""What people bring that is more or other than a TSP. The files in brought/ are examples of each kind."""

import json
import math
import pickle
import re
import tracemalloc
import warnings
from io import BytesIO
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lkpert import InputError, Instance, load, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BROUGHT = Path(__file__).parent / "brought"
POINTS = [[12, 80], [95, 14], [40, 41], [77, 90], [5, 9]]
NAMES = ("Ash", "Bay", "Cove", "Dale", "Elm End")
TIMES = [
    [0, 63, 69, 89, 59],
    [26, 0, 33, 31, 87],
    [51, 82, 0, 79, 16],
    [33, 37, 31, 0, 28],
    [49, 52, 59, 57, 0],
]
RING = [(1, 2, 7), (2, 3, 12), (3, 4, 9), (4, 5, 21), (5, 1, 14)]
PLACES = [{"name": name, "x": x, "y": y} for name, (x, y) in zip(NAMES, POINTS, strict=True)]


def shortest(instance):
    return round(min(instance.length((0, *rest)) for rest in permutations(range(1, instance.n))), 3)


def lines(form, rows):
    return "".join(form.format(*row) + "\n" for row in rows)


def saved(array, **how):
    np.save(file := BytesIO(), array, **how)
    return file.getvalue()


def loaded_with_one_warning(source, match, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = load(source, **options)
    (warning,) = caught
    assert re.search(match, str(warning.message))
    return instance


@pytest.mark.parametrize(
    ("name", "length", "warning"),
    [
        ("dimacs-arcs.txt", 63, None),
        ("dimacs-unweighted.txt", 8, "no weights"),
        ("unit-square.tsp", 0, 'metric="euclidean"'),
        ("vehicles.atsp", 210, "VEHICLES"),
        ("time-windows.json", 210, "time_windows, num_vehicles"),
        ("diag-minus-one.txt", 210, None),
        ("optimum-last.txt", 210, None),
        ("vroom.json", 210, None),
        ("ragged-last.csv", 331.523, None),
        ("tuples.txt", 334.909, None),
        ("points.npy", 334.909, None),
        ("netgen-clusters.tsp", 335, None),
        ("cvrp.vrp", 335, "CVRP, CAPACITY, DEMAND_SECTION"),
        ("solomon.txt", 334.909, "CAPACITY, demand, ready_time, due_date, service_time"),
    ],
)
def test_the_shortest_tour_of_a_file(name, length, warning):
    instance = loaded_with_one_warning(BROUGHT / name, warning) if warning else load(BROUGHT / name)
    assert shortest(instance) == length


def test_the_cures_for_files_work():
    assert loaded_with_one_warning(BROUGHT / "pandas-header.csv", "header=True").n == 8
    assert shortest(load(BROUGHT / "pandas-header.csv", header=True)) == 334.909
    assert shortest(load(BROUGHT / "unit-square.tsp", metric="euclidean")) == 1.675
    with pytest.raises(InputError, match="not square"):
        load(BROUGHT / "not-square.json")
    with pytest.raises(InputError, match=r"numpy\.load.*solve_many"):
        load(BROUGHT / "batch.npz")


@pytest.mark.parametrize("key", ["durations", "distances", "time_matrix", "travel_times"])
@pytest.mark.parametrize(("rows", "columns"), [(5, 2), (5, 3), (2, 5), (2, 3), (3, 2), (1, 3), (5, 4)])
def test_a_table_that_is_not_square_is_no_list_of_cities(write, key, rows, columns):
    document = {key: [[cell + 0.5 for cell in row[:columns]] for row in TIMES[:rows]]}
    for source in (document, {"result": document}, write(json.dumps(document))):
        with pytest.raises(InputError, match="not square"):
            load(source)


def test_a_labelled_table_that_is_not_square(write):
    with pytest.raises(InputError, match="not square"):
        load(write(pd.DataFrame(TIMES, NAMES, NAMES).iloc[:, 3:].to_csv()))


@pytest.mark.parametrize(
    ("text", "symmetric"),
    [
        ("c a ring\np sp 5 5\n" + lines("a {} {} {}", RING), False),
        ("p edge 5 5\nc\n" + lines("e {} {} {}", RING), True),
        ("Ring road\n" + lines("a,{},{},{}", RING), False),
        ("from,to,duration\n" + lines("{},{},{}s", RING), True),
        ("from,to,km,note\n" + lines("{},{},{}", RING), True),
        (lines("E\t{}\t{}\t{}", RING), True),
    ],
)
def test_ordinary_forms_of_edges(write, text, symmetric):
    instance = load(write(text))
    assert (shortest(instance), instance.labels, instance.symmetric) == (63, (1, 2, 3, 4, 5), symmetric)


def test_edges_that_are_cut_short_or_have_no_weights(write):
    with pytest.raises(InputError, match="truncated"):
        load(write("p sp 5 6\n" + lines("a {} {} {}", RING)))
    assert shortest(loaded_with_one_warning(write("from,to\n" + lines("{},{}", RING)), "no weights")) == 5


@pytest.mark.parametrize(
    ("document", "ignored"),
    [
        ({"locations": POINTS, "time_windows": [[0, 9]] * 5, "demands": [1] * 5}, "time_windows, demands"),
        (
            {"stops": [place | {"timeWindow": [0, 9]} for place in PLACES], "salesmen": 2},
            "timeWindow, salesmen",
        ),
        ({"vehicles": [{"capacity": 4}, {"capacity": 5}], "stops": PLACES}, "vehicles, capacity"),
        ([place | {"demand": 3} for place in PLACES], "demand"),
    ],
)
def test_constraints_are_named_once(write, document, ignored):
    for source in (document, write(json.dumps(document))):
        assert loaded_with_one_warning(source, f": {ignored}$").coords.tolist() == POINTS


def test_constraints_in_columns_and_keywords(write):
    frame = pd.DataFrame(PLACES).assign(demand=2, due_date=9)
    for source in (frame, write(frame.to_csv(index=False))):
        assert loaded_with_one_warning(source, "demand, due_date").labels == NAMES
    text = (BROUGHT / "vehicles.atsp").read_text()
    loaded_with_one_warning(write(text.replace("VEHICLES", "SALESMEN")), "SALESMEN")
    loaded_with_one_warning(write(text.replace("ATSP", "TSPTW")), "TSPTW, VEHICLES")
    assert load(write(text.replace("VEHICLES : 3", "VEHICLES : 1"))).n == 7
    assert load({"Demand Hill": (0, 0), "Fleet": (3, 4)}).length([0, 1]) == 10


NAMED = [(name, *point) for name, point in zip(NAMES, POINTS, strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        *(lines(form, POINTS) for form in ("[{}, {}]", "({},{}),", "{{{}, {}}}", "( {} {} )", "({}; {})")),
        *(lines(form, NAMED) for form in ("{} ({}, {})", "{}: [{}, {}]", "('{}', {}, {})")),
        "x,y\n" + lines("({}, {})", POINTS),
        "cities = [\n" + lines("    ({}, {}),", POINTS) + "]\n",
        "[\n" + lines("    [{}, {}],", POINTS) + "]\n",
        lines("{}, ({}, {})", NAMED),
        json.dumps([{name: [x, y]} for name, x, y in NAMED]),
        str(list(map(tuple, POINTS))),
        str(list(map(list, NAMED))),
        str(dict(zip(NAMES, map(tuple, POINTS), strict=True))),
        str(np.array(POINTS)),
        str(np.array(POINTS, float)),
        repr(np.array(POINTS, float)),
        str(POINTS).replace("[", "{").replace("]", "}"),
        "5\n" + lines("{} {}", POINTS) + "287\n",
        lines("{},{}", POINTS) + "Optimal tour length: 287.5\n",
        "name,x,y,note,floor\n" + lines("{},{},{}", NAMED[:4]) + "Elm End,5,9,ok,3\n",
        saved(np.array(POINTS)),
        saved(np.asfortranarray(POINTS, ">f4")),
        saved(pd.DataFrame(PLACES).to_records(index=False, column_dtypes={"name": "U9"})),
    ],
    ids=lambda text: text[:20] if isinstance(text, str) else "npy",
)
def test_ordinary_forms_of_cities(write, text):
    instance = load(write(text))
    assert (instance.coords.tolist(), instance.labels) == (
        POINTS,
        NAMES if "Ash" in str(text) or "name" in str(text) else None,
    )


MINUS = (np.array(TIMES) - np.eye(5, dtype=int)).tolist()


@pytest.mark.parametrize(
    "content",
    [
        lines("[{}, {}, {}, {}, {}]", TIMES),
        str(np.array(TIMES)),
        lines("{},{},{},{},{}", MINUS),
        lines("{} {} {} {} {}", TIMES) + "190\nEOF\n",
        lines("{} {} {} {} {}", TIMES) + "optimum = 190",
        pd.DataFrame(MINUS, NAMES, NAMES).to_csv() + "190,,,,,\n",
        json.dumps(MINUS),
        json.dumps({"costs": MINUS}),
        saved(np.array(MINUS)),
    ],
    ids=lambda text: text[:20] if isinstance(text, str) else "npy",
)
def test_ordinary_forms_of_a_matrix(write, content):
    instance = load(write(content))
    assert instance.matrix.clip(0).tolist() == TIMES
    assert solve(instance).length == shortest(Instance.from_matrix(TIMES))


@pytest.mark.parametrize("text", ["-1\n5 -1\n7 3 -1\n9 4 6 -1\n", "4\n0\n5 0\n7 3 0\n9 4 6 0\n22\n"])
def test_ordinary_forms_of_a_triangle(write, text):
    assert load(write(text)).matrix.tolist() == [[0, 5, 7, 9], [5, 0, 3, 4], [7, 3, 0, 6], [9, 4, 6, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("{} {}", POINTS) + "60\n", "line 6.*missing cell"),
        ("6\n" + lines("{} {}", POINTS) + "60\n", "declares 6 cities, but 5"),
        (lines("({}, {})", POINTS) + "(60, ", "line 6"),
        *(
            (first + lines("({}, {})", POINTS), "line 1")
            for first in ("(60, 22\n", "60, 22)\n", "(60, n/a)\n", "（60, 22）\n")
        ),
        ("[(12, 80), (95, 14), (40, 4", "."),
        (saved(np.array([{"x": 1}]), allow_pickle=True), "pickled objects are never loaded"),
        (saved(np.array(POINTS))[:-9], "damaged"),
        (saved(np.ones((4, 9, 2))), "solve_many"),
        (pickle.dumps(POINTS), "pickle"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_only_resembles_them_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


def test_a_short_row_that_may_have_lost_a_number_is_named(write):
    assert loaded_with_one_warning(write("id,x,y,load\n1,2,3,4\n2,5,6\n3,7,8,9\n"), "line 3.*short").n == 3


@pytest.mark.parametrize(
    "document",
    [
        {"distance_matrix": TIMES, "names": NAMES, "depot": 0},
        {"data": {"cities": PLACES}, "version": 2},
        {"coords": POINTS, "name": "five"},
        {"distances": {"A": {"B": 1, "C": 2}, "B": {"C": 3}}},
        {"edges": [{"from": a, "to": b, "km": d} for a, b, d in RING]},
        {"type": "MultiPoint", "coordinates": [[131, 31], [130, 32]]},
        [{"name": place["name"], "at": place} for place in PLACES],
        pd.DataFrame(PLACES).to_dict("split"),
        pd.DataFrame(RING, columns=["from", "to", "km"]).to_dict("list"),
    ],
)
def test_a_dictionary_loads_as_its_json_file_does(write, document):
    given, read = load(document), load(write(json.dumps(document)))
    assert (given.fingerprint, given.labels) == (read.fingerprint, read.labels)


def test_a_dictionary_may_hold_arrays():
    assert load({"durations": np.array(TIMES)}).matrix.tolist() == TIMES
    assert load({"coords": np.array(POINTS), "seed": 1}).coords.tolist() == POINTS


def test_a_given_metric_wins():
    frame = pd.DataFrame({"lat": [0, 3], "lon": [0, 4]})
    assert Instance.from_coords(frame, metric="euclidean").length([0, 1]) == 10
    assert Instance.from_coords(frame).metric == "haversine"
    assert load({"distances": TIMES, "coords": POINTS}, metric="euclidean").coords.tolist() == POINTS
    with pytest.raises(InputError, match="does not apply"):
        load({(0, 1): 5}, metric="matrix", decimal=",")
    with pytest.raises(InputError, match="no square matrix"):
        load(pd.DataFrame(PLACES), metric="matrix")
    assert load(pd.DataFrame(TIMES, NAMES, NAMES).reset_index(), metric="matrix").labels == NAMES


@pytest.mark.parametrize("own", [lambda i: {f"k{i}": 1}, lambda i: {"tags": {f"k{i}": "a"}}])
def test_records_with_keys_of_their_own_take_little_memory(write, own):
    path = write(json.dumps([{"x": i, "y": i % 7} | own(i) for i in range(3000)]))
    tracemalloc.start()
    try:
        assert load(path).coords[-1].tolist() == [2999, 3]
        assert tracemalloc.get_traced_memory()[1] < 3000**2  # an eighth of a cell for each record and key
    finally:
        tracemalloc.stop()


def table_of(cell):
    return [[cell(i, j, TIMES[i][j]) for j in range(5)] for i in range(5)]


def google_element(i, j, time):
    return (
        {"status": "ZERO_RESULTS"}
        if (i, j) == (0, 1)
        else {"duration": {"value": time}, "distance": {"value": time}}
    )


def google_route(i, j, time):
    route = {"originIndex": i, "destinationIndex": j, "distanceMeters": time, "duration": f"{time}s"}
    route = {"destinationIndex": j, "condition": "ROUTE_NOT_FOUND"} if (i, j) == (0, 1) else route
    return {key: value for key, value in route.items() if value}


BLOCKED = table_of(lambda i, j, time: None if (i, j) == (0, 1) else time)


@pytest.mark.parametrize(
    "document",
    [
        {
            "origin_addresses": NAMES,
            "destination_addresses": NAMES,
            "rows": [{"elements": row} for row in table_of(google_element)],
        },
        [route for row in table_of(google_route) for route in row],
        {"sources_to_targets": [[{"distance": d, "time": d} for d in row] for row in BLOCKED]},
        {
            "sources_to_targets": {"durations": BLOCKED, "distances": BLOCKED},
            "sources": [{}],
            "targets": [{}],
        },
        {"matrices": {way: {"durations": BLOCKED, "distances": BLOCKED} for way in ("car", "bike")}},
    ],
    ids=["Google", "Google Routes", "Valhalla", "concise Valhalla", "VROOM"],
)
def test_the_advice_for_a_routing_service_works(write, document):
    path = write(json.dumps(document))
    with pytest.raises(InputError) as refusal:
        load(path)
    advice = re.search(r"(?:as in|pass) (.*)", str(refusal.value))[1]
    cures = [advice, *(advice.replace("distanceMeters", "duration"),)]
    for cure in cures:
        matrix = eval(f"load(path, {cure})", {"load": load, "path": path}).matrix
        assert matrix.tolist() == [[math.inf if d is None else d for d in row] for row in BLOCKED]


def test_vroom_puts_the_longitude_first():
    jobs = [{"id": 7, "location": [2.3, 48.8]}, {"id": 9, "location": [2.4, 48.9]}]
    instance = load({"vehicles": [{"id": 1, "start": [2.0, 48.0], "end": [2.0, 48.0]}], "jobs": jobs})
    assert (instance.labels, instance.coords.tolist()) == (
        ("depot 1", 7, 9),
        [[48, 2], [48.8, 2.3], [48.9, 2.4]],
    )


def test_errors_name_cities_by_their_labels():
    frame = pd.DataFrame(TIMES, NAMES, NAMES)
    with pytest.raises(InputError, match='from "Bay" to "Ash" is -26'):
        Instance.from_matrix(frame.replace(26, -26))
    with pytest.warns(UserWarning, match='0 from "Bay" to "Ash"'):
        Instance.from_matrix(frame.replace(26, 0))
    with pytest.raises(InputError, match='"Ash" has more fixed edges'):
        Instance.from_coords(POINTS, labels=NAMES, fixed_edges=[(0, 1), (0, 2), (0, 3)])


def test_a_crs_in_grads_is_not_read_as_degrees():
    geopandas = pytest.importorskip("geopandas")
    frame = geopandas.GeoSeries(geopandas.points_from_xy([2.35, 5.37], [48.85, 43.3]), crs=4326)
    assert np.allclose(load(frame.to_crs(4807)).coords, [[48.85, 2.35], [43.3, 5.37]])


SECONDS = [[0, 171, 300, 95], [180, 0, 120, 210], [310, 125, 0, 260], [90, 200, 250, 0]]


def test_a_matrix_may_carry_one_unit(write):
    rows = [[f"{seconds}s" for seconds in row] for row in SECONDS]
    assert load({"durations": rows}).matrix.tolist() == SECONDS
    assert load(write(pd.DataFrame(rows, list("ABCD"), list("ABCD")).to_csv())).matrix.tolist() == SECONDS
    with pytest.raises(InputError, match='metric="matrix"'):
        load(write(json.dumps(rows)))
    assert load(write(json.dumps(rows)), metric="matrix").matrix.tolist() == SECONDS
    rows[2][1] = "2min"
    with pytest.raises(InputError, match=r'row 3: "2min".*one unit'):
        load({"durations": rows})


@pytest.mark.parametrize(
    "text",
    [
        "[1 2; 3 9; 5 4]",
        "% mm\nxy = [1, 2;\n  3, 9;\n  5, 4];\n",
        "xy = [\n1 2\n3 9\n5 4\n];",
        "[1 2\n 3 9\n 5 4]",
    ],
)
def test_matlabs_brackets(write, text):
    assert load(write(text)).coords.tolist() == [[1, 2], [3, 9], [5, 4]]


def test_no_road_between_two_names_passes_for_a_title(write):
    with pytest.warns(UserWarning, match="no weights"):
        assert load(write("A,B\nB,C\nB,D\n"), metric="shortest_path").length(range(4)) == 6


def test_a_dictionary_of_attributes_is_read_as_its_graph():
    roads = {"A": {"B": {"length": 4, "lanes": 2, "minutes": 1}}, "B": {"C": {"length": 5, "minutes": 2}}}
    assert load(roads, metric="shortest_path").length(range(3)) == 18
    assert load(roads, metric="shortest_path", columns=("from", "to", "minutes")).length(range(3)) == 6


def test_vrooms_shipments_are_places():
    shipment = {"pickup": {"location": [2.1, 48.1]}, "delivery": {"location": [2.2, 48.7]}}
    with pytest.warns(UserWarning, match="shipments"):
        instance = load({"vehicles": [{"id": 1, "start": [2.3, 48.8]}], "shipments": [shipment]})
    assert instance.labels == ("depot 1", "pickup 1", "delivery 1")
    assert instance.coords.tolist() == [[48.8, 2.3], [48.1, 2.1], [48.7, 2.2]]


def test_dimacs_points_are_labelled_by_their_ids(write):
    assert load(write("p aux sp co 3\nv 1 -735 410\nv 2 -730 418\nv 3 -719 404\n")).labels == (1, 2, 3)


def test_brackets_that_went_through_a_spreadsheet(write):
    assert load(write("sep=,\n(1, 2)\n(3, 9)\n(5, 4)\n")).coords.tolist() == [[1, 2], [3, 9], [5, 4]]
    with pytest.raises(InputError, match=r'like "\(1 \| 2\)".*brackets'):
        load(write('"(1","2)"\n"(3","9)"\n"(5","4)"\n'))
