"""Which sequential exchanges of up to five edges close a tour, and the fewest flips that perform them.

x1 opens the tour into a path, and x2 … xk cut that into k pieces, the last of which holds t1. Each cut
adds a digit to the exchange's code: twice the number of earlier cuts nearer the free end, plus one if
its odd t lies on the free end's side. Piece i has the ends 2i and 2i + 1.
"""

from functools import cache
from itertools import combinations_with_replacement, product

MOST_EDGES = 5

Arrangement = tuple[int, ...]  # the end by which the new path enters each piece but the last
Flips = tuple[tuple[int, int], ...]  # the first and last position of each reversal


def _flips_to(pieces: int) -> dict[Arrangement, Flips]:
    """A breadth-first search over all arrangements."""
    queue = [tuple(range(0, 2 * pieces, 2))]
    found: dict[Arrangement, Flips] = {queue[0]: ()}
    for now in queue:
        for i, j in combinations_with_replacement(range(pieces), 2):
            after = (*now[:i], *(end ^ 1 for end in reversed(now[i : j + 1])), *now[j + 1 :])
            if after not in found:
                found[after] = (*found[now], (i, j))
                queue.append(after)
    return found


def _arrangement(digits: tuple[int, ...]) -> Arrangement:
    """The pieces on the new path; fewer than all if some form a cycle."""
    ranked: list[int] = []
    for cut, digit in enumerate(digits):
        ranked.insert(digit // 2, cut)
    joined, even = {}, 0
    for cut, digit in enumerate(digits):
        left = 2 * ranked.index(cut) + 1
        odd, following = (left, left + 1) if digit % 2 else (left + 1, left)
        joined[even], joined[odd] = odd, even
        even = following
    path, end = [], 2 * len(digits)
    while end in joined:
        end = joined[end] ^ 1
        path.append(end)
    return tuple(reversed(path))


@cache
def patterns() -> list[list[Flips | None]]:
    """For 2 to 5 edges, by code: the flips, or None where the exchange leaves more than one cycle."""
    table = []
    for cuts in range(1, MOST_EDGES):
        flips = _flips_to(cuts)
        codes = product(*(range(2 * i + 2) for i in range(cuts)))
        table.append([flips.get(_arrangement(digits)) for digits in codes])
    return table
