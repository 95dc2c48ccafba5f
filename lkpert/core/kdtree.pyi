import numpy as np
from numpy.typing import NDArray

from .base import Clock

def spatial_order(points: NDArray[np.float64], clock: Clock, leaf: int = 1) -> NDArray[np.int32]: ...
def first_duplicates(points: NDArray[np.float64], clock: Clock) -> NDArray[np.int32]: ...
