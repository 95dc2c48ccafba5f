import numpy as np
from numpy.typing import NDArray

from .candidates import Candidates
from .space import Space

def sparse_graph(
    space: Space, candidates: Candidates, links: NDArray[np.int32], start: int, stop: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
def keep_best(
    result: Candidates,
    space: Space,
    plain: Candidates,
    links: NDArray[np.int32],
    nodes: NDArray[np.int32],
    count: int,
    ends: NDArray[np.int32],
    alphas: NDArray[np.float64],
) -> None: ...
