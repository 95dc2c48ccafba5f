import numpy as np
from numpy.typing import NDArray

from lkpert.core.base import Clock
from lkpert.core.search import Search

def same(tour: object, known: NDArray[np.int64]) -> bool: ...
def nodes_at(cities: object, node_of: NDArray[np.int32]) -> NDArray[np.int32] | None: ...

class Resumed:
    search: Search
    order: NDArray[np.int32]
    cities: NDArray[np.int64]
    def __init__(
        self, search: Search, order: NDArray[np.int32], city_of: NDArray[np.int64], node_of: NDArray[np.int32]
    ) -> None: ...
    def follow(self, tour: object) -> bool: ...
    def settle(self, nodes: NDArray[np.int32], clock: Clock, confirm: bool) -> int: ...
