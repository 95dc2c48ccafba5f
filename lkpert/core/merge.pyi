import numpy as np
from numpy.typing import NDArray

from .base import Clock
from .space import Space

def merged(
    space: Space, first: NDArray[np.int32], second: NDArray[np.int32], clock: Clock
) -> NDArray[np.int32]: ...
