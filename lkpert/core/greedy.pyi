import numpy as np
from numpy.typing import NDArray

from .base import Clock
from .candidates import Candidates
from .space import Space

def greedy_tour(
    space: Space, candidates: Candidates, clock: Clock, sweep: NDArray[np.int32] | None = None
) -> NDArray[np.int32]: ...
