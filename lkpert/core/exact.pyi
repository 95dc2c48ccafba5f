import numpy as np
from numpy.typing import NDArray

from .space import Space

def shortest_tour(space: Space, order: NDArray[np.int32]) -> NDArray[np.int32]: ...
