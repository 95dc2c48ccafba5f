"""Generate instances whose cities lie in dense clusters that are far apart, as on TSPLIB's `fl` boards.

The generator has three kinds, and the seed decides the size and the layout.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import lkpert

Points = NDArray[np.float64]
Part = Callable[[np.random.Generator], Points]

SIDE = 20_000  # The width and the height of a board.
PITCH = 50  # The usual distance between two holes of one part.


def grid(rng: np.random.Generator, rows: int, columns: int, pitch: float) -> Points:
    """Return a rectangle of holes, of which a few are missing."""
    holes = pitch * np.indices((columns, rows)).reshape(2, -1).T
    return holes[rng.random(len(holes)) > 0.03]


def connector(rng: np.random.Generator) -> Points:
    """Return a long strip of a few dense rows."""
    return grid(rng, rng.integers(2, 8), rng.integers(20, 60), PITCH)


def track(rng: np.random.Generator) -> Points:
    """Return one long row of holes."""
    return grid(rng, 1, rng.integers(20, 160), PITCH * rng.uniform(1, 2))


def chip(rng: np.random.Generator) -> Points:
    """Return a nearly square block of holes."""
    return grid(rng, *rng.integers(5, 18, 2), PITCH)


def blob(rng: np.random.Generator) -> Points:
    """Return holes that are scattered over a small area."""
    return rng.normal(0, rng.uniform(2, 8, 2) * PITCH, (rng.integers(20, 160), 2))


# Each kind lists its parts, and gives the share of the parts that stand upright.
KINDS: dict[str, tuple[list[Part], float]] = {
    "rows": ([connector, track, track, blob], 0.0),
    "mixed": ([connector, track, chip, blob], 0.4),
    "blocks": ([chip, connector, blob], 0.5),
}


def board(kind: str, seed: int) -> lkpert.Instance:
    """Return a board of 1,200 to 4,000 holes, which has a few single holes between its parts."""
    parts, upright = KINDS[kind]
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    size = rng.integers(1200, 3800)
    holes = rng.uniform(0, SIDE, (rng.integers(10, 40), 2))
    while len(holes) < size:
        part = parts[rng.integers(len(parts))](rng)
        part = part[:, ::-1] if rng.random() < upright else part
        holes = np.concatenate([holes, part - part.min(axis=0) + rng.uniform(0, SIDE - np.ptp(part, axis=0))])
    holes = rng.permutation(np.unique(holes.round(), axis=0))
    return lkpert.Instance.from_coords(holes, metric="euc_2d", name=f"{kind}{seed}")
