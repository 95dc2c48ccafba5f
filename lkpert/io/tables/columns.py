"""Tell which columns of a table are coordinates, and which label the cities."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lkpert.errors import InputError, quoted
from lkpert.instance import METRICS
from lkpert.io.options import Options
from lkpert.io.tables.notation import DATE_FAULT, MISSING, is_date, is_pair, number, split_pairs

_AXES = {
    "x": "x xcoord xcoordinate coordx xpos posx easting east rechtswert x座標",
    "y": "y ycoord ycoordinate coordy ypos posy northing north hochwert y座標",
    "z": "z zcoord zcoordinate coordz zpos posz z座標",
    "latitude": "lat latitude lattitude latitud latitudine breite breitengrad breedtegraad "
    "широта 緯度 北緯 纬度 위도",
    "longitude": "lon lng long longitude longtitude longitud longitudine länge laenge längengrad "
    "laengengrad lengtegraad долгота 経度 東経 经度 경도",
}
_AXIS_OF = {word: axis for axis, words in _AXES.items() for word in words.split()}
_IDS = re.compile(
    r"(?:(?:stop|city|node|point|site|location|hole) )?(?:id|no|nr|num|number)|index|idx|node|番号|"
)
_KEYS = re.compile(r".* id|unnamed \d+|code|key|i|n")  # they label, but may repeat
_NAMES = re.compile(
    r"(?:.* )?(?:name|label|nom|nombre|nome)|city|town|stop|place|site|location|point|ort|stadt|ville|.*名.?"
)
_STARTS, _ENDS = {"from", "source", "src", "origin"}, {"to", "target", "dst", "dest", "destination"}
_DIGIT = re.compile(r"\W*\d")


class Choice(NamedTuple):
    """Positions of columns."""

    coords: tuple[int, ...]  # x, y and perhaps z; or latitude and longitude
    metric: str
    label: int | None
    unique: int | None  # ids, which must not repeat
    halves: tuple[int, ...]  # where one cell holds both coordinates, which of its numbers each is
    doubt: str  # what to warn of, if the coordinates are a guess


def words_of(name: str) -> list[str]:
    name = re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", name[:200]))  # units
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def axes(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that are named for each axis. "x" outranks "size_x"."""
    exact: dict[str, list[int]] = {}
    partial: dict[str, list[int]] = {}
    for column, words in enumerate(map(words_of, names)):
        if "".join(words) in _AXIS_OF:
            exact.setdefault(_AXIS_OF["".join(words)], []).append(column)
            continue
        found = {_AXIS_OF.get(word.rstrip("0123456789")) for word in words} - {None}
        if len(found) > 1:  # "north latitude", "longitude_x"
            found &= {"latitude", "longitude"}
        if len(found) == 1:
            partial.setdefault(str(found.pop()), []).append(column)
    if "x" in exact:
        partial.pop("z", None)
    return partial | exact


def names_coordinates(names: Sequence[str]) -> bool:
    found = axes(names)
    return {"x", "y"} <= found.keys() or {"latitude", "longitude"} <= found.keys()


def edge_ends(names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns that are named for where an edge starts, and for where it ends."""
    firsts = [next(iter(words_of(name)), "") for name in names]
    return [i for i, w in enumerate(firsts) if w in _STARTS], [i for i, w in enumerate(firsts) if w in _ENDS]


def is_id(name: str) -> bool:
    return _IDS.fullmatch(" ".join(words_of(name))) is not None


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column runs like ids: mostly in steps of one, or through 1 to n in any order."""
    if not all(re.fullmatch(r"\s*[0-9]{1,18}(\.0*(e\+00)?)?\s*", cell) for cell in cells):
        values = [number(cell) for cell in cells]  # numpy.savetxt writes 10 as 1.0e+01
        return values in (list(range(len(cells))), list(range(1, len(cells) + 1)))
    ids = [int(float(cell.strip())) for cell in cells]
    shuffled = min(ids) <= 1 and sorted(ids) == list(range(min(ids), min(ids) + len(ids)))
    return shuffled or (len(ids) > 2 and 2 * sum(b - a == 1 for a, b in pairwise(ids)) >= len(ids) - 1)


def is_numeric(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip().lower() not in MISSING]
    return 0 < len(filled) <= 2 * sum(number(cell) is not None for cell in filled)


def describe(names: Sequence[str] | None, column: int) -> str:
    """A column, for a message."""
    if names and names[column].strip():
        return f"column {quoted(names[column].strip())[1:-1]}"
    n = column + 1
    return f"the {n}{'th' if 11 <= n % 100 <= 13 else {1: 'st', 2: 'nd', 3: 'rd'}.get(n % 10, 'th')} column"


def choose(names: Sequence[str] | None, sample: Sequence[Sequence[str]], options: Options) -> Choice:
    """Decide from the names, if any, and the first cells of each column."""
    titles = [" ".join(words_of(name)) for name in names or ()]
    ids = [i for i, title in enumerate(titles) if _IDS.fullmatch(title) and any(sample[i])]
    ids = [i for i in ids if titles[i] or (i == 0 and counts_rows(sample[0]))]
    keys = [i for i, title in enumerate(titles) if _KEYS.fullmatch(title) and any(sample[i])]
    called = [i for i, title in enumerate(titles) if _NAMES.fullmatch(title) and any(sample[i])]
    called.sort(key=lambda i: (titles[i] not in ("name", "label"), -len(set(sample[i]))))

    numeric = [i for i, cells in enumerate(sample) if i not in ids + keys + called and is_numeric(cells)]
    halves: tuple[int, ...] = ()
    doubt = ""
    if options.columns is not None:
        coords, metric = _given(names, len(sample), options)
    elif names and names_coordinates(names):
        coords, metric = _by_name(names, options.metric)
    elif (pair := _pair_column(sample, alone=len(numeric) < 2)) is not None:
        coords, (halves, metric, doubt) = (pair, pair), _halves(names, pair, sample[pair], options.metric)
    else:
        coords = _by_content(names, sample, numeric, options.metric, has_ids=bool(ids + keys + called))
        metric = options.metric or "euclidean"
        ids += [i for i in numeric if i not in coords]
        if names and not all(titles[i].isdigit() or not titles[i] for i in coords):
            shown = tuple(names[i] for i in coords)
            doubt = (
                f"the columns {_listed(shown)} were taken for coordinates, though their names say nothing "
                f"of position; if that is right, pass columns={shown!r}"
            )

    rest = [i for i, cells in enumerate(sample) if i not in coords and any(cells)]
    texts = [i for i in rest if not is_numeric(sample[i])]
    first = [i for i in rest if i == 0 and (not titles or not titles[0] or counts_rows(sample[0]))]
    label = next((i for i in called + ids * bool(titles) + keys + texts + ids + first if i in rest), None)
    return Choice(coords, metric, label, next((i for i in ids if i in rest), None), halves, doubt)


def _pair_column(sample: Sequence[Sequence[str]], alone: bool) -> int | None:
    """The column with both coordinates in a cell. Beside other numbers, "9, 17" is not enough."""
    pairs = [i for i, cells in enumerate(sample) if 2 * sum(map(is_pair, cells[:50])) > len(cells[:50])]
    pairs = [i for i in pairs if alone or any("." in cell for cell in sample[i])]
    if len(pairs) > 1:
        raise InputError(f"the columns at {pairs} each hold two coordinates; keep one of them")
    return pairs[0] if pairs else None


def _halves(
    names: Sequence[str] | None, column: int, cells: Sequence[str], metric: str | None
) -> tuple[tuple[int, ...], str, str]:
    """The order of a cell's two numbers, their metric, and any doubt about them."""
    title, cells = names[column].lower() if names else "", [cell for cell in cells if is_pair(cell)]
    latitude, longitude = re.search("lat|緯", title), re.search("lo?ng?|経", title)
    named = bool(latitude and longitude)
    swapped = longitude.start() < latitude.start() if latitude and longitude else "p" in cells[0].lower()
    halves = (1, 0) if swapped else (0, 1)
    largest = [max(abs(number(cell) or 0) for cell in split_pairs(cells, [half])) for half in halves]
    plane = re.search(r"\bx\W?y\b", title.replace("_", " "))
    sure, degrees = metric or named or plane, named or (not plane and largest[0] <= 90 and largest[1] <= 180)
    metric = metric or ("haversine" if degrees else "euclidean")
    taken = ("longitude and latitude" if swapped else "latitude and longitude") if degrees else "x and y"
    doubt = (
        f'{describe(names, column)} was taken for {taken}; call it "lat/lon", "lon/lat" or "x/y" to be sure'
    )
    return halves if on_sphere(metric) else (0, 1), metric, "" if sure else doubt


def on_sphere(metric: str | None) -> bool:
    return metric in METRICS and METRICS[metric].radians is not None


def given_columns(names: Sequence[str] | None, width: int, options: Options) -> list[int]:
    chosen = []
    for column in options.columns or ():
        if isinstance(column, str):
            matches = [i for i, name in enumerate(names or ()) if name.strip() == column.strip()]
            matches = matches or [
                i for i, name in enumerate(names or ()) if words_of(name) == words_of(column)
            ]
        else:
            matches = [int(column)] * (0 <= column < width)
        if len(matches) != 1:
            known = f"its columns are {_listed(names)}" if names else "it has no header"
            raise InputError(
                f"{'several columns match' if matches else 'there is no column'} {column!r}: {known}; "
                f"positions run from 0 to {width - 1}"
            )
        chosen += matches
    if len(set(chosen)) < len(chosen):
        raise InputError(f"columns={options.columns!r} names a column twice")
    return chosen


def _given(names: Sequence[str] | None, width: int, options: Options) -> tuple[tuple[int, ...], str]:
    chosen = given_columns(names, width, options)
    found = axes([names[i] for i in chosen]) if names else {}
    geographic = len(chosen) == 2 and found.keys() == {"latitude", "longitude"}
    if geographic and (options.metric is None or on_sphere(options.metric)):
        return (chosen[found["latitude"][0]], chosen[found["longitude"][0]]), options.metric or "haversine"
    return tuple(chosen), options.metric or "euclidean"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:12])) + ", …" * (len(names) > 12)


def _by_name(names: Sequence[str], metric: str | None) -> tuple[tuple[int, ...], str]:
    found = axes(names)
    plane, sphere = {"x", "y"} <= found.keys(), {"latitude", "longitude"} <= found.keys()
    if plane and sphere and metric is None:
        raise InputError(
            'there are both x and y, and latitude and longitude; pass metric="euclidean" or '
            'metric="haversine", or name two with columns='
        )
    if on_sphere(metric) and not sphere:
        x, y = names[found["x"][0]], names[found["y"][0]]
        raise InputError(f"either of x and y may be the latitude; name it first, as in columns={(y, x)!r}")
    if sphere and (metric is None or on_sphere(metric)):
        wanted, metric = ["latitude", "longitude"], metric or "haversine"
    else:
        wanted = ["x", "y", "z"][: 2 + ("z" in found)] if plane else ["longitude", "latitude"]
    for axis in wanted:
        if len(found[axis]) > 1:
            rivals = _listed([names[i] for i in found[axis]])
            raise InputError(f"{rivals} could each be {axis}; name the coordinates with columns=")
    return tuple(found[axis][0] for axis in wanted), metric or "euclidean"


def _by_content(
    names: Sequence[str] | None,
    sample: Sequence[Sequence[str]],
    numeric: list[int],
    metric: str | None,
    has_ids: bool,
) -> tuple[int, ...]:
    if names and (lone := sorted(axes(names).keys() - {"z"})):
        raise InputError(
            f"a column is named for {lone[0]}, but none for the other coordinate among {_listed(names)}; "
            "name both with columns="
        )
    allowed = METRICS[metric or "euclidean"].columns
    counters = [] if has_ids else [i for i in numeric if counts_rows(sample[i])]
    if len(numeric) == 2:
        # After ids and one coordinate, a column with digits in it may be the other one, spoilt.
        rest = [i for i in range(len(sample)) if i not in numeric and any(map(_DIGIT.match, sample[i]))]
        if counters[:1] != [0] or not rest:
            return tuple(numeric)
        numeric = sorted(numeric + rest)
    elif len(numeric) == 3 and allowed == (3,):
        return tuple(numeric)
    elif len(numeric) > 2:
        ids = counters[:1] if counters[:1] == numeric[:1] or len(counters) == 1 else []
        rest = [i for i in numeric if i not in ids]
        fractions = all(any((number(cell) or 0) % 1 for cell in sample[i]) for i in rest)
        if len(rest) == 2 or (
            len(rest) == 3 and 3 in allowed and (allowed == (3,) or (fractions and not names))
        ):
            return tuple(rest)
    if len(numeric) < 2:
        for i, cells in enumerate(sample):
            if any(map(is_date, cells)):
                raise InputError(
                    f"{quoted(next(filter(is_date, cells)))} in {describe(names, i)} {DATE_FAULT}"
                )
        raise InputError("a city needs two coordinates, but there are not two columns of numbers to be them")
    shown = [names[i] if names else i for i in numeric[:4]]
    raise InputError(
        f"it is unclear which of the columns {str(shown)[1:-1]}{', …' * (len(numeric) > 4)} are coordinates; "
        f"name them, as in columns={tuple(shown[-2:])!r}"
        + f" or columns={tuple(shown[-3:])!r}" * (len(shown) > 2)
        + ', or pass metric="matrix" for distances, with columns= too for edges' * (len(numeric) > 2)
    )
