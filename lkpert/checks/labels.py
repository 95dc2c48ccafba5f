"""From labels to positions, and from a position to the name that a message gives it."""

from collections.abc import Hashable, Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any

from lkpert.errors import InputError, quoted, whole_number


def city_name(labels: Sequence[Any] | None, position: int) -> str:
    """A city in a message: by its label if it has one."""
    return f"city {position}" if labels is None else quoted(labels[position])


def cell_name(labels: Sequence[Any] | None, i: int, j: int) -> str:
    """The place of a distance in a matrix, for a message."""
    return f"in row {i}, column {j}" if labels is None else f"from {quoted(labels[i])} to {quoted(labels[j])}"


def find_cities(labels: Sequence[Any], wanted: Sequence[Any], what: str, *, first: int = 0) -> list[int]:
    """The position of each wanted label. Where none is equal, the spelling decides: "7" finds 7.

    `what` is the argument that asks, and `first` is the number that a message gives to the first city.
    """
    found = _places(labels, wanted)
    if not all(found):
        spelt = _places(map(str, labels), [str(label) for label in wanted])
        found = [equal or alike for equal, alike in zip(found, spelt, strict=True)]
    for label, places in zip(wanted, found, strict=True):
        if len(places) > 1:
            both = f"cities {places[0] + first} and {places[1] + first}"
            raise InputError(f"{what} {label} is the label of {both}; give one of those numbers")
        if not places:
            close = get_close_matches(str(label), map(str, labels[:10_000]), 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the labels begin {list(labels[:3])}"
            raise InputError(f"{what} {label} is no city; {hint}")
    return [places[0] for places in found]


def find_city(labels: Sequence[Any] | None, n: int, city: Any, what: str) -> int | None:
    """The position of a city that is given by its label or its position. A whole number is a position."""
    if city is None:
        return None
    if labels is not None and not isinstance(city, Integral):
        return find_cities(labels, [city], what)[0]
    if isinstance(city, str):
        raise InputError(f"{what} is {city!r}, but the cities have no labels; give a 0-based position")
    return whole_number(what, city, 0, n - 1)


def _places(labels: Iterable[Any], wanted: Sequence[Any]) -> list[list[int]]:
    places: dict[Any, list[int]] = {label: [] for label in wanted if isinstance(label, Hashable)}
    for position, label in enumerate(labels):
        if isinstance(label, Hashable) and label in places:
            places[label].append(position)
    return [places[label] if isinstance(label, Hashable) else [] for label in wanted]
