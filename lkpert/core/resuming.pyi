import numpy as np
from numpy.typing import NDArray

from lkpert.core.base import Clock
from lkpert.core.candidates import Candidates
from lkpert.core.search import Search
from lkpert.core.space import Space
from lkpert.core.tour import Tour

def same(tour: object, known: NDArray[np.int64]) -> bool: ...
def moved_rows(offsets: NDArray[np.float64]) -> NDArray[np.int64]: ...

class Resumed:
    search: Search
    order: NDArray[np.int32]
    cities: NDArray[np.int64]
    def __init__(
        self, search: Search, order: NDArray[np.int32], city_of: NDArray[np.int64], node_of: NDArray[np.int32]
    ) -> None: ...
    def follow(self, tour: object) -> bool: ...
    def settle(self, nodes: NDArray[np.int32], clock: Clock) -> int: ...

class Mover:
    space: Space
    lists: Candidates
    def __init__(self, space: Space, lists: Candidates, stretch: float) -> None: ...
    def move(self, tour: Tour, nodes: NDArray[np.int32], offsets: NDArray[np.float64]) -> None: ...
